import { deserialize } from 'node:v8';
import { type Batch, NO_MARKS, RECORD, TIME } from '../../../data/batch.js';
import { FrameCodec } from '../../../data/frame.js';
import type { RecordLimits } from '../../../data/limits.js';
import { Float64List } from '../../../data/lists.js';
import { ROOT_WIDTH } from '../../../data/ordinals.js';
import { Packer } from '../../../data/packed/packer.js';
import type { ShapeTable } from '../../../data/packed/shape-table.js';
import { quoteValue } from '../../../data/quote-value.js';
import { scatter } from '../../../data/scatter.js';
import { UsageError } from '../../../errors.js';
import { Projector } from '../../../formats/projector.js';
import type { SourceNode } from '../../../plan/plan.js';
import { homeOf, type SourceLayout } from '../../../plan/topology.js';
import { START_OF_TIME } from '../../../time/marks.js';
import { lagBehindLargestMs } from '../../../time/strategy.js';
import type { Mesh } from '../../../transport/mesh.js';
import type { SavedSplit } from '../../checkpoint/checkpoint.js';
import { serializeState } from '../../checkpoint/encoding.js';
import { pushedLayout, topicOf } from '../../protocol.js';
import { Router } from '../../routing.js';
import { Split } from './split.js';

/** What the splits of one pushed source share. */
export class PushedSource {
  readonly codec: FrameCodec;
  readonly router: Router;
  readonly lagMs: number;
  /** Whether each record must come with its time, since nothing else gives it one. */
  readonly needsTimes: boolean;
  readonly keeps: 'never' | 'if-behind' | 'always';
  /** No watermark of this source is higher. */
  ceilingMs = START_OF_TIME;

  constructor(
    readonly id: number,
    readonly node: SourceNode,
    readonly sourceLayout: SourceLayout,
    readonly parallelism: number,
    readonly shapes: ShapeTable,
  ) {
    const { demand, isProjected } = sourceLayout;
    this.codec = new FrameCodec(pushedLayout(sourceLayout), shapes);
    this.router = new Router(parallelism);
    this.lagMs = lagBehindLargestMs(node.timing?.channel);
    this.needsTimes = node.timing?.time === 'kept';
    this.keeps = isProjected ? demand.record : 'always';
  }
}

/** Encodes the records written to one split as they come, so that changing one afterwards changes nothing. */
export class PushedSplit extends Split {
  /** How many records have been written, rejected ones too. */
  writtenCount = 0;
  /** The host's own note of how far it has written. */
  position: unknown;
  #finalPosition: { readonly position: unknown } | undefined;
  readonly #closeListeners = new Set<(reason: unknown) => void>();
  #closed: { readonly reason: unknown } | undefined;
  readonly #projector: Projector;
  /** Where the projector has the times, if it picks them. */
  readonly #pickedTimes: Float64List | undefined;
  readonly #ordinals = new Float64List();
  readonly #times = new Float64List();
  #isMidRecord = false;
  readonly #records: Packer;

  constructor(
    readonly shared: PushedSource,
    index: number,
    name: string,
    limits: RecordLimits,
  ) {
    super(shared.id, index, name);
    this.#records = new Packer(shared.shapes, limits);
    this.#projector = new Projector(
      shared.sourceLayout.isProjected ? shared.sourceLayout.demand.columns : [],
      shared.shapes,
      {},
      limits,
    );
    this.#pickedTimes = this.#projector.numbers.find(({ column }) => column === shared.node.timing?.time)?.list;
  }

  get recordCount(): number {
    return this.writtenCount;
  }

  get isLive(): boolean {
    return true;
  }

  get pendingCount(): number {
    return this.#times.length;
  }

  get pendingBytes(): number {
    return this.#records.wordCount * 4 + this.#projector.valueBytes;
  }

  /** Returns why the record is rejected, if it is. Throws, and keeps nothing, if it cannot cross threads. */
  add(record: unknown, givenTimeMs: number, arrival: number): string | undefined {
    const { shared } = this;
    const place = this.writtenCount++;
    if (shared.needsTimes && !Number.isFinite(givenTimeMs)) {
      const given = Number.isNaN(givenTimeMs)
        ? 'none was written with it'
        : `it was written with ${quoteValue(givenTimeMs)}`;
      return `no time: the strategy has no timestamp assigner, and ${given}`;
    }
    const row = this.#times.length;
    // The record before may have left a part of itself behind.
    if (this.#isMidRecord) this.#projector.truncate(row);
    this.#isMidRecord = true;
    const reason = this.#projector.pick(record, givenTimeMs);
    if (reason !== undefined) return reason;
    const timeMs = this.#pickedTimes ? this.#pickedTimes.items[row] : Math.floor(givenTimeMs);
    if (shared.keeps !== 'never')
      this.#records.push(shared.keeps === 'always' || timeMs <= shared.ceilingMs ? record : undefined);
    if (timeMs - shared.lagMs > shared.ceilingMs) shared.ceilingMs = timeMs - shared.lagMs;
    this.#isMidRecord = false;
    this.#times.push(timeMs);
    this.#ordinals.push(arrival);
    this.#ordinals.push(place);
    return undefined;
  }

  /** Its largest time is that of its whole source, which is all that is known here. */
  save(): SavedSplit {
    const { source, name, quietMs, hasEnded, shared } = this;
    const place = {
      byteCount: 0,
      lineCount: this.writtenCount,
      largestTimeMs: shared.ceilingMs + shared.lagMs,
      hasEnded,
    };
    return { source, name, quietMs, ...place, position: this.copyPosition(), turn: shared.router.turn };
  }

  /** Throws if a checkpoint cannot hold it. */
  copyPosition(): unknown {
    const { position } = this.#finalPosition ?? this;
    return deserialize(serializeState(position, `the position of ${this.name}`));
  }

  /** Call when writes begin to be refused. A position that is set after that covers a record that never got in. */
  freezePosition(): void {
    this.#finalPosition = { position: this.copyPosition() };
  }

  override restore(saved: SavedSplit): void {
    super.restore(saved);
    const { shared } = this;
    this.writtenCount = saved.lineCount;
    this.position = saved.position;
    shared.ceilingMs = saved.largestTimeMs - shared.lagMs;
    shared.router.turn = (saved.turn ?? 0) % shared.parallelism;
  }

  get endedError(): UsageError {
    const state = this.#finalPosition && !this.hasEnded ? 'is suspended' : 'has ended';
    return new UsageError(`The input ${this.name} ${state}, so nothing more can be written to it.`);
  }

  /** Calls back once nothing more can be written. Returns a function that cancels the call. */
  whenClosed(listener: (reason: unknown) => void): () => void {
    if (this.#closed) listener(this.#closed.reason);
    else this.#closeListeners.add(listener);
    return () => this.#closeListeners.delete(listener);
  }

  close(reason: unknown): void {
    this.#closed ??= { reason };
    for (const listener of this.#closeListeners) listener(reason);
    this.#closeListeners.clear();
  }

  /** Deals the pending records out to the workers. Adds those that get any to `fed`, and returns the bytes. */
  send(mesh: Mesh, fed: Set<number>): number {
    const count = this.#times.length;
    this.#projector.truncate(count);
    const batch: Batch = {
      ...this.#projector.take(),
      ordinals: { count, width: ROOT_WIDTH, parts: this.#ordinals.take() },
      marks: NO_MARKS,
    };
    batch.numbers[TIME] = this.#times.take();
    if (this.shared.keeps !== 'never') batch.values[RECORD] = this.#records.take();
    let byteCount = 0;
    for (const [worker, part] of scatter(
      this.shared.codec.pack(batch),
      this.#route(batch),
      this.shared.codec.layout,
    ).entries()) {
      if (part.ordinals.count === 0) continue;
      const frame = this.shared.codec.encode(part, this.index);
      byteCount += frame.length;
      fed.add(worker);
      mesh.post(worker, topicOf(this.source), frame);
    }
    return byteCount;
  }

  #route({ ordinals: { count }, keys }: Batch): Int32Array[] {
    const { router, parallelism, sourceLayout } = this.shared;
    const { dealing } = sourceLayout;
    if (dealing.type === 'key') return router.byKey(keys[dealing.key.index], count);
    if (dealing.type === 'split') return router.allTo(homeOf(this.source, this.index, parallelism), count);
    return dealing.type === 'turn' ? router.inTurn(count) : router.inRuns(count);
  }
}
