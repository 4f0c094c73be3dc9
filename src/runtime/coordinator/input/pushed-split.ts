/* Takes the records that the host writes. Every written record passes through `PushedSplit.add`, on the host's thread. */

import { type Batch, batchOf, NO_MARKS, RECORD, TIME } from '../../../data/batch.js';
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
import type { Warn } from '../../../notices.js';
import type { Plan, SourceNode } from '../../../plan/plan.js';
import type { SourceLayout } from '../../../plan/topology.js';
import { START_OF_TIME } from '../../../time/marks.js';
import { lagBehindLargestMs, quietLimitsMsOf } from '../../../time/strategy.js';
import type { Mesh } from '../../../transport/mesh.js';
import type { SavedSplit } from '../../checkpoint/checkpoint.js';
import { deserializeState } from '../../checkpoint/values/reader.js';
import { serializeState } from '../../checkpoint/values/writer.js';
import { pushedLayout, topicOf } from '../../protocol.js';
import type { Deferred } from '../deferred.js';
import { Dealer, type Load } from './dealer.js';
import { Split } from './split.js';

/** What the splits of one pushed source share. */
export class PushedSource {
  readonly codec: FrameCodec;
  readonly dealer: Dealer;
  readonly lagMs: number;
  readonly quietLimitsMs: readonly number[];
  /** Whether each record must come with its time, since nothing else gives it one. */
  readonly needsTimes: boolean;
  readonly keeps: 'never' | 'if-behind' | 'always';
  /** No watermark of this source is higher. */
  ceilingMs = START_OF_TIME;

  constructor(
    plan: Plan,
    readonly id: number,
    readonly node: SourceNode,
    readonly sourceLayout: SourceLayout,
    readonly parallelism: number,
    readonly shapes: ShapeTable,
    readonly warn: Warn,
  ) {
    const { demand, isProjected } = sourceLayout;
    this.codec = new FrameCodec(pushedLayout(node, sourceLayout), shapes);
    this.dealer = new Dealer(plan, id, sourceLayout.dealing, parallelism);
    this.lagMs = lagBehindLargestMs(node.timing?.channel);
    this.quietLimitsMs = quietLimitsMsOf(node.timing?.channel);
    this.needsTimes = node.timing?.time === 'kept';
    this.keeps = isProjected ? demand.record : 'always';
  }
}

/** Encodes the records written to one split as they come, so that changing one afterwards changes nothing. */
export class PushedSplit extends Split {
  /** How many records have been written, rejected ones too. */
  writtenCount = 0;
  /** How many wait to be sent. */
  pendingCount = 0;
  /** The host's own note of how far it has written. */
  position: unknown;
  /** Set while its writer waits for room, or for the writers that came before it. */
  turn: Deferred | undefined;
  /** Whether its writer has been at work so lately that it may be about to write again. See ./last-chances.ts. */
  isBeingWritten = false;
  #finalPosition: { readonly position: unknown } | undefined;
  readonly #closeListeners = new Set<(reason: unknown) => void>();
  #closed: { readonly reason: unknown } | undefined;
  readonly #projector: Projector;
  /** The projector's own list if it picks the times, and else those that were given with the records. */
  readonly #times: Float64List;
  readonly #picksTimes: boolean;
  /** Whether records are kept in part or whole, so that their size is not bounded. */
  readonly #keepsValues: boolean;
  /** Rows mostly arrive one after another. For each that does not: its row, and the two parts of its ordinal. */
  readonly #breaks = new Float64List();
  #nextArrival = -1;
  readonly #ordinals = new Float64List();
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
      { limits, warn: shared.warn },
    );
    const pickedTimes = this.#projector.numbers.find(({ column }) => column === shared.node.timing?.time)?.list;
    this.#times = pickedTimes ?? new Float64List();
    this.#picksTimes = pickedTimes !== undefined;
    this.#keepsValues = shared.codec.layout.values.length > 0;
  }

  get recordCount(): number {
    return this.writtenCount;
  }

  get quietLimitsMs(): readonly number[] {
    return this.shared.quietLimitsMs;
  }

  get isLive(): boolean {
    return true;
  }

  override get isHeldBack(): boolean {
    return super.isHeldBack || this.turn !== undefined;
  }

  /** Leaves out the times, numbers and keys. */
  get pendingBytes(): number {
    return this.#keepsValues ? this.#records.wordCount * 4 + this.#projector.valueBytes : 0;
  }

  /** Returns why the record is rejected, if it is. Throws, and keeps nothing, if it cannot cross threads. */
  add(record: unknown, givenTimeMs: number, arrival: number): string | undefined {
    const { shared, pendingCount: row } = this;
    this.writtenCount++;
    this.isBeingWritten = true;
    if (shared.needsTimes && !Number.isFinite(givenTimeMs)) return missingTimeReason(givenTimeMs);
    // The record before may have left a part of itself behind.
    if (this.#isMidRecord) this.#projector.truncate(row);
    this.#isMidRecord = true;
    const reason = this.#projector.pick(record, givenTimeMs);
    if (reason !== undefined) return reason;
    const timeMs = this.#picksTimes ? this.#times.items[row] : Math.floor(givenTimeMs);
    if (shared.keeps !== 'never') this.#keep(record, timeMs);
    if (timeMs - shared.lagMs > shared.ceilingMs) shared.ceilingMs = timeMs - shared.lagMs;
    if (!this.#picksTimes) this.#times.push(timeMs);
    if (arrival !== this.#nextArrival) this.#noteBreak(arrival);
    this.#nextArrival = arrival + 1;
    this.pendingCount = row + 1;
    this.#isMidRecord = false;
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
    return { source, name, quietMs, ...place, position: this.copyPosition(), turn: shared.dealer.router.turn };
  }

  /** Throws if a checkpoint cannot hold it. */
  copyPosition(): unknown {
    const { position } = this.#finalPosition ?? this;
    return deserializeState(serializeState(position, `the position of ${this.name}`));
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
    shared.ceilingMs = Math.max(shared.ceilingMs, saved.largestTimeMs - shared.lagMs);
    shared.dealer.router.turn = (saved.turn ?? 0) % shared.parallelism;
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
  send(mesh: Mesh, load: Load, fed: Set<number>): number {
    const { codec, dealer } = this.shared;
    const batch = this.#takeBatch();
    let byteCount = 0;
    scatter(batch, dealer.deal(batch, this.index, load), codec, (worker, part) => {
      const frame = codec.encode(part, this.index);
      byteCount += frame.length;
      fed.add(worker);
      mesh.send(worker, topicOf(this.source), frame);
    });
    return byteCount;
  }

  #keep(record: unknown, timeMs: number): void {
    const { keeps, ceilingMs } = this.shared;
    this.#records.push(keeps === 'always' || timeMs <= ceilingMs ? record : undefined);
  }

  #noteBreak(arrival: number): void {
    this.#breaks.push(this.pendingCount);
    this.#breaks.push(arrival);
    this.#breaks.push(this.writtenCount - 1);
  }

  #takeBatch(): Batch {
    const count = this.pendingCount;
    this.#projector.truncate(count);
    const columns = this.#projector.take();
    if (!this.#picksTimes) columns.numbers[TIME] = this.#times.take();
    if (this.shared.keeps !== 'never') columns.values[RECORD] = this.#records.take();
    this.#ordinals.extend(count * ROOT_WIDTH);
    const parts = fillOrdinals(this.#ordinals.take(), this.#breaks.take());
    this.pendingCount = 0;
    this.#nextArrival = -1;
    return batchOf({ count, width: ROOT_WIDTH, parts }, NO_MARKS, columns);
  }
}

function missingTimeReason(givenMs: number): string {
  const given = Number.isNaN(givenMs) ? 'none was written with it' : `it was written with ${quoteValue(givenMs)}`;
  return `no time: the strategy has no timestamp assigner, and ${given}`;
}

/** From each break on, both parts count up by one a row. */
function fillOrdinals(parts: Float64Array, breaks: Float64Array): Float64Array {
  for (let at = 0; at < breaks.length; at += 3) {
    const end = at + 3 < breaks.length ? (breaks[at + 3] * ROOT_WIDTH) | 0 : parts.length | 0;
    let [arrival, place] = [breaks[at + 1], breaks[at + 2]];
    for (let part = (breaks[at] * ROOT_WIDTH) | 0; part < end; part += ROOT_WIDTH) {
      parts[part] = arrival++;
      parts[part + 1] = place++;
    }
  }
  return parts;
}
