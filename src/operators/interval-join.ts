import { RECORD, TIME } from '../data/batch.js';
import { cloneValue } from '../data/copies.js';
import { assert } from '../errors.js';
import { END_OF_TIME, START_OF_TIME } from '../time/marks.js';
import { type KeyedOperator, type KeyedRows, MAIN_PORT, type OperatorContext } from './operator.js';
import type { OwnEntries, SavedEntries, SavedState } from './saved-state.js';
import { type TimerOwner, Timers } from './timers.js';
import { requireEventTime } from './windows/record-times.js';

/** A pair matches if the right record's time, less the left one's, is within these bounds, inclusive. */
export interface JoinSpec {
  readonly lowerMs: number;
  readonly upperMs: number;
}

/** One key's records of one side, by time and then by arrival. Its `order` is the side. */
interface Buffer extends TimerOwner {
  readonly times: number[];
  readonly records: unknown[];
  /** Those before this have expired. They are cut off only now and then, since that moves all the others. */
  first: number;
}

function indexAfter({ times, first }: Buffer, timeMs: number): number {
  let low = first;
  for (let high = times.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (times[middle] <= timeMs) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class IntervalJoin implements KeyedOperator {
  readonly nextClockMs = END_OF_TIME;
  stateSize = 0;
  /** By side and key id. */
  readonly #buffers = [new Map<number, Buffer>(), new Map<number, Buffer>()];
  /** By side: the bounds on a partner's time, less the record's own. */
  readonly #reach: readonly JoinSpec[];
  readonly #expiries: Timers<Buffer>;
  #watermarkMs = START_OF_TIME;

  constructor(
    spec: JoinSpec,
    private readonly context: OperatorContext,
  ) {
    this.#reach = [spec, { lowerMs: -spec.upperMs, upperMs: -spec.lowerMs }];
    this.#expiries = new Timers(context);
  }

  onRows(rows: KeyedRows, from: number, to: number): void {
    const { input: side, batch, keyIds } = rows;
    for (let row = from; row < to; row++) {
      const timeMs = batch.numbers[TIME][row];
      requireEventTime(timeMs);
      // Unlike a window, a join takes a record whose time equals the watermark.
      if (timeMs < this.#watermarkMs) {
        this.context.reportLate(rows, row, this.#watermarkMs);
        continue;
      }
      const record = batch.values[RECORD].at(row);
      this.#keep(side, keyIds[row], timeMs, record);
      this.context.sequencer.follow(batch.ordinals, row);
      this.#match(side, keyIds[row], timeMs, record);
    }
  }

  onWatermark(watermarkMs: number): void {
    this.#watermarkMs = watermarkMs;
    this.#expiries.runUpTo(watermarkMs, (buffer, expiryMs) => {
      const first = indexAfter(buffer, expiryMs - this.#lifeMs(buffer.order));
      this.stateSize -= first - buffer.first;
      buffer.first = first;
      if (first * 2 < buffer.times.length) return;
      buffer.times.splice(0, first);
      buffer.records.splice(0, first);
      buffer.first = 0;
      if (buffer.times.length > 0) return;
      this.#buffers[buffer.order].delete(buffer.keyId);
      this.context.keys.release(buffer.keyId);
    });
  }

  save(): SavedState {
    const all = this.#buffers.flatMap((side) => [...side.values()]);
    const buffers = all.map(({ order, times, records, first }) => ({
      side: order,
      times: times.slice(first),
      records: records.slice(first),
    }));
    return { keyIds: Int32Array.from(all, ({ keyId }) => keyId), entries: { type: 'buffers', buffers } };
  }

  restore(saved: SavedEntries, own: OwnEntries, watermarkMs: number): void {
    assert(saved.type === 'buffers', 'an operator restores what its kind saved');
    this.#watermarkMs = watermarkMs;
    for (const [entry, keyId] of own) {
      const { side, times, records } = saved.buffers[entry];
      for (const [index, timeMs] of times.entries()) this.#keep(side, keyId, timeMs, records[index]);
    }
  }

  #lifeMs(side: number): number {
    return Math.max(0, this.#reach[side].upperMs);
  }

  #keep(side: number, keyId: number, timeMs: number, record: unknown): void {
    let buffer = this.#buffers[side].get(keyId);
    if (!buffer) {
      buffer = { keyId, order: side, times: [], records: [], first: 0 };
      this.#buffers[side].set(keyId, buffer);
      this.context.keys.retain(keyId);
    }
    const index = indexAfter(buffer, timeMs);
    buffer.times.splice(index, 0, timeMs);
    buffer.records.splice(index, 0, record);
    this.#expiries.set(buffer, timeMs + this.#lifeMs(side));
    this.stateSize++;
  }

  #match(side: number, keyId: number, timeMs: number, record: unknown): void {
    const partners = this.#buffers[1 - side].get(keyId);
    if (!partners) return;
    const { lowerMs, upperMs } = this.#reach[side];
    const key = this.context.keys.keyOf(keyId);
    for (let index = indexAfter(partners, timeMs + lowerMs - 1); partners.times[index] <= timeMs + upperMs; index++) {
      // Copies, because what follows in the job may change a pair, and both records may match again.
      const [own, other] = [cloneValue(record), cloneValue(partners.records[index])];
      const time = Math.max(timeMs, partners.times[index]);
      this.context
        .outlet(MAIN_PORT)
        .emit({ key, time, left: side === 0 ? own : other, right: side === 0 ? other : own }, time);
    }
  }
}
