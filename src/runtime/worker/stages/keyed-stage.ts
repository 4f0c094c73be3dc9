import { RECORD, TIME } from '../../../data/batch.js';
import { FrameCodec } from '../../../data/frame.js';
import { type Ordinals, singleOrdinal } from '../../../data/ordinals.js';
import { PackedRow } from '../../../data/packed/packer.js';
import { selectWords } from '../../../data/word-column.js';
import { assert } from '../../../errors.js';
import { IntervalJoin } from '../../../operators/interval-join.js';
import { KeyTable } from '../../../operators/key-table.js';
import {
  type KeyedOperator,
  type KeyedRows,
  type LateRecord,
  latePort,
  type OperatorContext,
} from '../../../operators/operator.js';
import { type Outlet, RecordOutlet } from '../../../operators/outlet.js';
import { ProcessOperator } from '../../../operators/process.js';
import { stageRows } from '../../../operators/staging.js';
import { partialLayoutOf } from '../../../operators/windows/combiner.js';
import { createWindows } from '../../../operators/windows/create.js';
import { type KeyedNode, labelOf } from '../../../plan/plan.js';
import { END_OF_TIME } from '../../../time/marks.js';
import type { Saver } from '../../checkpoint/checkpoint.js';
import { OperatorError } from '../../failure.js';
import type { Inspector } from '../../inspection.js';
import type { Epoch, NodeReport } from '../../protocol.js';
import { Router } from '../../routing.js';
import type { Consumer, WorkerContext } from '../context.js';
import type { Rejecter } from '../pipeline/rejecter.js';
import { savedStatesOf } from '../saving.js';
import { type Arrival, ReceivingStage } from './receiving-stage.js';

function createOperator(node: KeyedNode, context: OperatorContext): KeyedOperator {
  if (node.kind === 'window') return createWindows(node.spec, context);
  return node.kind === 'join' ? new IntervalJoin(node.spec, context) : new ProcessOperator(node.spec, context);
}

/** Runs an operator with state by key on this worker's keys. */
export class KeyedStage extends ReceivingStage {
  readonly #keys = new KeyTable();
  readonly #outlets = new Map<string, Outlet>();
  readonly #rejecters: Rejecter[];
  readonly #report: NodeReport;
  readonly #operator: KeyedOperator;
  #lastLateMs = END_OF_TIME;
  /** The clock moves before anything else in an epoch. */
  readonly #clockOrdinal: Ordinals = singleOrdinal(
    ...new Array(this.sequencer.ordinalWidth).fill(Number.NEGATIVE_INFINITY),
  );

  constructor(
    context: WorkerContext,
    id: number,
    private readonly node: KeyedNode,
  ) {
    super(context, id, node);
    this.#report = context.reportOf(id);
    this.#report.late = node.edges.map(() => 0);
    this.#rejecters = node.edges.map((_, input) => this.pipeline.rejecterOf(id, input));
    const lateOutlets = node.edges.map((_, input) => this.#outlet(latePort(input)));
    this.#operator = createOperator(node, {
      keys: this.#keys,
      sequencer: this.sequencer,
      shapes: context.shapes,
      timerLagMs: context.timerLagMs,
      outlet: (port) => this.#outlet(port),
      attach: (port, outlet) => this.#attach(port, outlet),
      fail: ({ input, batch }, row, error) =>
        this.#rejecters[input].fail(batch.ordinals, row, batch.values[RECORD]?.at(row), error),
      reportLate: (rows, row, watermarkMs) => this.#reportLate(lateOutlets[rows.input], rows, row, watermarkMs),
    });
    this.#restore();
  }

  override get nextClockMs(): number {
    return Math.min(super.nextClockMs, this.#operator.nextClockMs);
  }

  override inspect(viewOf: Inspector): void {
    super.inspect(viewOf);
    const pending = this.#operator.findPending?.();
    if (pending) viewOf(this.id).pending.push(pending);
  }

  override save(stateOf: Saver): void {
    super.save(stateOf);
    const { keyIds, entries } = this.#operator.save();
    stateOf(this.id).operator = { keys: this.#keys.columnOf(keyIds), entries };
  }

  protected run({ clockMs, isClockStep }: Epoch, arrivals: readonly Arrival[]): void {
    const operator = this.#operator;
    const rows = arrivals.map((arrival) => (arrival.batch.ordinals.count > 0 ? this.#stage(arrival) : undefined));
    try {
      this.sequencer.follow(this.#clockOrdinal, 0);
      operator.onClock?.(clockMs, isClockStep);
      this.merge(arrivals, (arrival, from, to) => {
        const own = rows[arrival];
        if (own) operator.onRows(own, from, to);
      });
    } catch (error) {
      throw error instanceof OperatorError
        ? error
        : new OperatorError(labelOf(this.context.plan, this.id), undefined, error);
    }
    operator.onEpochEnd?.();
    for (const outlet of this.#outlets.values()) outlet.flush();
    for (const rejecter of this.#rejecters) rejecter.flush();
    this.sendMarks();
    // Only now, because results refer to their keys by id until they have been sent.
    this.#keys.sweep();
    this.#keys.kernels.release();
    this.#report.stateSize = operator.stateSize;
    this.#report.keyCount = this.#keys.size;
  }

  protected onWatermark(watermarkMs: number): void {
    if (watermarkMs === END_OF_TIME) this.#operator.onEnd?.();
    this.#operator.onWatermark(watermarkMs);
    this.#report.watermarkMs = watermarkMs;
  }

  /** Records may have followed a watermark that a generator put at the end of time. */
  protected override onEnd(): void {
    this.#operator.onEnd?.();
  }

  protected override takePartials(frame: Uint8Array): void {
    assert(this.node.kind === 'window', 'only windows get partial rows');
    const { batch } = new FrameCodec(partialLayoutOf(this.node.spec, this.#keyIndexOf(0)), this.context.shapes).decode(
      frame,
    );
    this.#operator.onPartials?.(this.#stage({ input: 0, batch }));
  }

  /** Takes, of what every worker saved, the keys that are now this one's. */
  #restore(): void {
    const router = new Router(this.context.parallelism);
    for (const { operator, barriers } of savedStatesOf(this.context, this.id)) {
      assert(operator && barriers, 'every worker saves every operator');
      const entries = router.byKey(operator.keys, operator.keys.starts.length - 1)[this.context.worker];
      const keyIds = this.#keys.kernels.scoped((kernels) =>
        kernels.int32(this.#keys.intern(selectWords(operator.keys, entries)), entries.length).slice(),
      );
      const own = Array.from(entries, (entry, index) => [entry, keyIds[index]] as const);
      this.#operator.restore(operator.entries, own, barriers.watermarkMs);
      this.#report.watermarkMs = barriers.watermarkMs;
    }
  }

  #keyIndexOf(input: number): number {
    const { routing } = this.node.edges[input];
    assert(routing.type === 'key', 'a keyed operator is fed by key');
    return routing.key.index;
  }

  #stage({ input, batch }: Omit<Arrival, 'frame'>): KeyedRows {
    const staged = stageRows(this.#keys, batch, batch.keys[this.#keyIndexOf(input)]);
    const keyIds = this.pipeline.arena.int32(batch.ordinals.count);
    keyIds.set(this.#keys.kernels.int32(staged.keyIds, keyIds.length));
    return { input, batch, keyIds, staged };
  }

  #outlet(port: string): RecordOutlet {
    const known = this.#outlets.get(port);
    return known instanceof RecordOutlet
      ? known
      : this.#attach(port, new RecordOutlet(this.sequencer, this.context.shapes));
  }

  #attach<Kind extends Outlet>(port: string, outlet: Kind): Kind {
    const { sampler } = this.context;
    const consume = this.consumers.get(port);
    const sample: Consumer = (batch) => {
      sampler?.noteResults(this.pipeline.epoch, batch);
      consume?.(batch);
    };
    outlet.consumer = sampler && consume ? sample : consume;
    this.#outlets.set(port, outlet);
    return outlet;
  }

  #reportLate(outlet: RecordOutlet, { input, batch }: KeyedRows, row: number, watermark: number): void {
    this.#report.late[input]++;
    const time = batch.numbers[TIME][row];
    this.#report.mostLateMs = Math.max(this.#report.mostLateMs, watermark - time);
    if (time > this.#lastLateMs) this.#report.lateRises++;
    this.#lastLateMs = time;
    this.context.sampler?.noteLate(this.pipeline.epoch, batch, row);
    if (!outlet.consumer) return;
    this.sequencer.follow(batch.ordinals, row);
    outlet.emitFields(
      { record: new PackedRow(batch.values[RECORD], row), time, watermark } satisfies LateRecord<unknown>,
      time,
    );
  }
}
