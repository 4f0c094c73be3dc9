/* Runs an operator with state by key on this worker's keys. */

import { type Batch, EMPTY_BATCH, RECORD, TIME } from '../../../data/batch.js';
import { compareOrdinals, type Ordinals, ROOT_WIDTH, singleOrdinal } from '../../../data/ordinals.js';
import { PackedRow } from '../../../data/packed/packer.js';
import { assert } from '../../../errors.js';
import { isTrap } from '../../../kernels/kernels.js';
import { KeyTable } from '../../../operators/key-table.js';
import { type KeyedOperator, type KeyedRows, type LateRecord, latePort } from '../../../operators/operator.js';
import { type Outlet, RecordOutlet } from '../../../operators/outlet.js';
import { NO_PAST } from '../../../operators/saved-state.js';
import { EFFECT_WIDTH } from '../../../operators/sequencer.js';
import { NOT_STAGED, stageRows } from '../../../operators/staging.js';
import { portsInUse } from '../../../plan/demand.js';
import { type KeyedNode, labelOf } from '../../../plan/plan.js';
import { END_OF_TIME } from '../../../time/marks.js';
import { Arena } from '../../../transport/buffer-pool.js';
import type { KeyedState, Saver } from '../../checkpoint/checkpoint.js';
import { readOwnPieces, type Writing, writeKeyedState } from '../../checkpoint/key-groups.js';
import type { PieceSink } from '../../checkpoint/pieces.js';
import { deserializeState } from '../../checkpoint/values/reader.js';
import { serializeState } from '../../checkpoint/values/writer.js';
import { OperatorError } from '../../failure.js';
import type { Limit } from '../../flow/progress.js';
import type { Inspector } from '../../inspection.js';
import type { Epoch, NodeReport } from '../../protocol.js';
import type { WorkerContext } from '../context.js';
import type { Rejecter } from '../pipeline/rejecter.js';
import { createOperator } from './create-operator.js';
import type { Arrival } from './inbox.js';
import { ReceivingStage, type Task } from './receiving-stage.js';

export class KeyedStage extends ReceivingStage {
  readonly #keys = new KeyTable();
  readonly #outlets = new Map<string, Outlet>();
  readonly #rejecters: Rejecter[];
  readonly #report: NodeReport;
  readonly #operator: KeyedOperator;
  /** The arrivals that the operator has begun with in this round. */
  readonly #staged = new Map<Arrival, KeyedRows>();
  readonly #arena = new Arena();
  readonly #portsInUse = portsInUse(this.context.plan, this.id);
  #isClockStep = false;
  #lastLateMs = END_OF_TIME;
  /** The clock moves before anything else in an epoch. */
  readonly #clockOrdinal: Ordinals = singleOrdinal(
    ...new Array(this.sequencer.ordinalWidth).fill(Number.NEGATIVE_INFINITY),
  );
  /** After all that the clock has made earlier operators put out, and before the epoch's first record. */
  readonly #afterClockOrdinal: Ordinals = singleOrdinal(
    ...Array.from({ length: this.sequencer.ordinalWidth - EFFECT_WIDTH }, (_, part) =>
      part < ROOT_WIDTH ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY,
    ),
  );
  #owesAfterClock = false;

  constructor(
    context: WorkerContext,
    id: number,
    private readonly node: KeyedNode,
  ) {
    super(context, id, node);
    this.#report = context.reportOf(id);
    this.#report.late = node.edges.map(() => 0);
    this.#rejecters = node.edges.map((_, input) => this.pipeline.rejecterOf(id, input));
    const lateOutlets = node.edges.map((_, input) =>
      this.#portsInUse.includes(latePort(input)) ? this.#outlet(latePort(input)) : undefined,
    );
    const past = context.inherited[id]?.past ?? NO_PAST;
    this.#report.watermarkMs = past.watermarkMs;
    this.#operator = createOperator(node, {
      label: labelOf(context.plan, id),
      warn: (notice) => {
        context.warn(notice);
        // Timers that loop never let the worker empty its queues, so each repeat helps the first notice on.
        context.mesh.flush();
      },
      keys: this.#keys,
      sequencer: this.sequencer,
      outflow: this.outflow,
      shapes: context.shapes,
      past,
      timerLagMs: context.timerLagMs,
      outlet: (port) => this.#outlet(port),
      attach: (port, outlet) => this.#outlets.set(port, outlet),
      fail: ({ input, batch }, row, error) => {
        // Every worker has a broadcast record, and it must be rejected only once.
        const isCopy = node.edges[input].routing.type === 'broadcast' && context.worker > 0;
        if (!isCopy) this.#rejecters[input].fail(batch.ordinals, row, batch.values[RECORD]?.at(row), error);
      },
      failWaiting: (input, record, error) => this.#rejecters[input].fail(this.sequencer.next, 0, record, error),
      reportLate: (rows, row, watermarkMs) => this.#reportLate(lateOutlets[rows.input], rows, row, watermarkMs),
      reportMiss: (timeMs, watermarkMs) => {
        this.#report.hasMiss = true;
        // A session that ends at the record's own time would take it in, and is forgotten 1 ms before that.
        this.#report.mostLateMs = Math.max(this.#report.mostLateMs, watermarkMs - timeMs + 1);
      },
    });
    const broadcast = context.inherited[id]?.broadcast;
    if (broadcast) this.#operator.broadcast = deserializeState(broadcast);
  }

  override get nextClockMs(): number {
    return Math.min(super.nextClockMs, this.#operator.nextClockMs);
  }

  override get silentUntilMs(): number {
    return Math.min(super.silentUntilMs, this.#operator.nextClockMs);
  }

  onRows(arrival: Arrival, from: number, to: number): number {
    return this.#operator.onRows(this.#staged.get(arrival) ?? this.#stage(arrival), from, to);
  }

  override inspect(viewOf: Inspector): void {
    super.inspect(viewOf);
    const pending = this.#operator.findPending?.();
    if (pending) viewOf(this.id).pending.push(pending);
  }

  override async restore(): Promise<void> {
    const { checkpoints, inherited } = this.context;
    const saved = inherited[this.id]?.keyed;
    if (!(checkpoints && saved)) return;
    for await (const { keys, entries } of readOwnPieces(checkpoints.directory, saved.extents, this.context))
      this.#operator.restore(entries, this.#keys.idsOf(keys));
    this.#reportSize();
  }

  override save(stateOf: Saver): void {
    super.save(stateOf);
    const { broadcast } = this.#operator;
    if (this.context.worker === 0 && broadcast !== undefined)
      stateOf(this.id).broadcast = serializeState(
        broadcast,
        `the broadcast of "${labelOf(this.context.plan, this.id)}"`,
      );
  }

  override writeState(pieces: PieceSink): Writing<KeyedState> {
    return writeKeyedState(this.#keys, this.#operator.listState(), pieces, labelOf(this.context.plan, this.id));
  }

  protected override onEpoch({ clockMs, isClockStep }: Epoch): void {
    this.sequencer.follow(this.#clockOrdinal, 0);
    this.#isClockStep = isClockStep;
    if (this.#operator.onClock) this.later(this.#moveClock, clockMs);
    this.#owesAfterClock = this.#operator.afterClock !== undefined;
  }

  protected override advance(limit: Limit): boolean {
    try {
      if (this.#owesAfterClock && !(limit && compareOrdinals(limit, 0, this.#afterClockOrdinal, 0) < 0)) {
        if (!super.advance(this.#afterClockOrdinal)) return false;
        this.#owesAfterClock = false;
        this.sequencer.follow(this.#afterClockOrdinal, 0);
        this.perform(this.#afterClock, 0);
      }
      return super.advance(limit);
    } catch (error) {
      // Running out of memory is no function's fault.
      if (error instanceof OperatorError || isTrap(error)) throw error;
      throw new OperatorError(labelOf(this.context.plan, this.id), undefined, error);
    }
  }

  protected override onWatermark(watermarkMs: number): void {
    if (this.isSparse) this.#callWorkersDueAt(watermarkMs);
    if (watermarkMs === END_OF_TIME) this.onEnd();
    this.perform(this.#raiseWatermark, watermarkMs);
    this.#report.watermarkMs = watermarkMs;
  }

  /** Records may have followed a watermark that a generator put at the end of time. */
  protected override onEnd(): void {
    this.perform(this.#end, END_OF_TIME);
  }

  protected override takePartials(arrival: Arrival): void {
    assert(this.#operator.onPartials, 'rows are combined only for an operator that takes partial ones');
    this.#operator.onPartials(this.#stage(arrival));
  }

  protected takeRows(port: string): Batch {
    const batch = this.#outlets.get(port)?.take() ?? EMPTY_BATCH;
    this.context.sampler?.noteResults(this.pipeline.outbox.epoch, batch);
    return batch;
  }

  protected override afterSending(): void {
    for (const [port, outlet] of this.#outlets) if (!this.#portsInUse.includes(port)) outlet.take();
    for (const rejecter of this.#rejecters) rejecter.flush();
  }

  protected override endRound(): void {
    const operator = this.#operator;
    operator.onRoundEnd?.();
    // Only now, because results refer to their keys by id until they have been sent.
    this.#keys.sweep();
    this.#keys.kernels.release();
    this.#arena.release();
    if (this.#staged.size > 0) this.#staged.clear();
    this.#reportSize();
    this.context.roster.setDue(this.id, this.context.worker, operator.nextWatermarkMs);
  }

  readonly #raiseWatermark: Task = (watermarkMs) => this.#operator.onWatermark(watermarkMs);
  readonly #afterClock: Task = () => this.#operator.afterClock?.() ?? true;
  readonly #end: Task = () => this.#operator.onEnd?.() ?? true;

  readonly #moveClock: Task = (nowMs) => {
    const isDone = this.#operator.onClock?.(nowMs, this.#isClockStep) ?? true;
    this.#isClockStep = true;
    return isDone;
  };

  /** Every worker has the same watermark, so this one can tell for those that sleep. */
  #callWorkersDueAt(watermarkMs: number): void {
    const { roster, audience, parallelism } = this.context;
    for (let worker = 0; worker < parallelism; worker++)
      if (roster.dueMsOf(this.id, worker) <= watermarkMs) audience.call(worker, this.pipeline.outbox.epoch);
  }

  #reportSize(): void {
    this.#report.stateSize = this.#operator.stateSize;
    this.#report.keyCount = this.#keys.size;
  }

  #stage(arrival: Arrival): KeyedRows {
    const { input, batch } = arrival;
    const { routing } = this.node.edges[input];
    const staged = routing.type === 'key' ? stageRows(this.#keys, batch, batch.keys[routing.key.index]) : NOT_STAGED;
    const keyIds = this.#arena.int32(batch.ordinals.count);
    if (staged === NOT_STAGED) keyIds.fill(0);
    else keyIds.set(this.#keys.kernels.int32(staged.keyIds, keyIds.length));
    const rows = { input, batch, keyIds, staged };
    this.#staged.set(arrival, rows);
    return rows;
  }

  #outlet(port: string): RecordOutlet {
    const known = this.#outlets.get(port);
    if (known instanceof RecordOutlet) return known;
    const outlet = new RecordOutlet(this.sequencer, this.outflow, this.context.shapes);
    this.#outlets.set(port, outlet);
    return outlet;
  }

  #reportLate(outlet: RecordOutlet | undefined, { input, batch }: KeyedRows, row: number, watermark: number): void {
    this.#report.late[input]++;
    const time = batch.numbers[TIME][row];
    this.#report.mostLateMs = Math.max(this.#report.mostLateMs, watermark - time);
    if (time > this.#lastLateMs) this.#report.lateRises++;
    this.#lastLateMs = time;
    this.context.sampler?.noteLate(this.pipeline.outbox.epoch, batch, row, {
      node: this.id,
      input,
      watermarkMs: watermark,
    });
    if (!outlet) return;
    this.sequencer.follow(batch.ordinals, row);
    outlet.emitFields(
      { record: new PackedRow(batch.values[RECORD], row), time, watermark } satisfies LateRecord<unknown>,
      time,
    );
  }
}
