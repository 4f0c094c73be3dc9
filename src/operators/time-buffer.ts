/*
 * Holds records until the watermark has reached them, and then hands them out in the order of their times. It is what the
 * as-of join, de-duplication, rolling aggregates and process functions in time order have in common.
 *
 * The records of one time are a _moment_. They come by key group and then by arrival, so that the workers' results merge
 * into the order that one worker would give.
 */

import { RECORD, TIME } from '../data/batch.js';
import { Int32List, itemsAt } from '../data/lists.js';
import { ENTRY_WORDS, TimeQueue } from '../data/time-queue.js';
import { GroupSorter } from './group-sorter.js';
import type { KeyedRows, OperatorContext, Pending } from './operator.js';
import { PREFETCHED_ROWS, prefetchRows } from './prefetch.js';
import { RowStore, type StoredInput, WHOLE_RECORDS } from './row-store.js';
import { inParts, type SavedWaiting, type StateListing } from './saved-state.js';
import { requireEventTime } from './windows/record-times.js';

/** The words of an entry in the queue. The tag is the key's group, and below that the record's side. */
const ROW = 0;
const KEY_ID = 1;
const TAG = 2;
const SIDE_BITS = 2;
const SIDE_MASK = (1 << SIDE_BITS) - 1;
/** Rows are taken in runs of at most this many, between which late ones may have filled the outflow. */
const ROWS_AT_ONCE = 1024;

/** The records of one time. Each list has an item for each of them, in their order. */
export class Moment {
  timeMs = Number.NaN;
  size = 0;
  /** How many of them the operator has handled. */
  handledCount = 0;
  /** In the buffer's store. They stay there, and the keys' ids stay valid, until the round ends. */
  readonly rows = new Int32List();
  readonly keyIds = new Int32List();
  /** By default the input that the record came by. */
  readonly sides = new Int32List();
}

export class TimeBuffer {
  readonly store: RowStore;
  /** The one that is open. */
  readonly moment = new Moment();
  /** How many records wait, apart from those. */
  size = 0;
  watermarkMs: number;
  readonly #queue = new TimeQueue();
  readonly #sorter = new GroupSorter();
  readonly #groups = new Int32List();

  constructor(
    private readonly context: OperatorContext,
    inputs: readonly StoredInput[] = WHOLE_RECORDS,
  ) {
    this.store = new RowStore(inputs, context.shapes);
    this.watermarkMs = context.past.watermarkMs;
  }

  /** The time of the earliest record that waits, or Infinity. */
  get nextMs(): number {
    return this.#queue.nextMs;
  }

  findPending(): Pending | undefined {
    return this.size > 0 ? { due: this.nextMs, isRecord: true } : undefined;
  }

  /** Takes rows in, and reports those that the watermark has reached as late. Returns the first that it has not taken. */
  add(rows: KeyedRows, from: number, to: number, side = rows.input): number {
    let row = from;
    while (row < to && !this.context.outflow.isFull) {
      const end = Math.min(to, row + ROWS_AT_ONCE);
      this.#addAll(rows, row, end, side);
      row = end;
    }
    return row;
  }

  /** Opens the earliest moment, unless the watermark has not reached it. All of the one before must have been handled. */
  openMoment(): boolean {
    if (this.size === 0 || this.nextMs > this.watermarkMs) return false;
    const { moment } = this;
    const queue = this.#queue;
    moment.timeMs = queue.nextMs;
    queue.takeNext();
    const { words, takenAt, takenCount: count } = queue;
    const order = count > 1 ? this.#orderByGroup(words, takenAt, count) : undefined;
    moment.handledCount = moment.rows.length = moment.keyIds.length = moment.sides.length = 0;
    for (let index = 0; index < count; index++) {
      const at = takenAt + (order ? order[index] : index) * ENTRY_WORDS;
      moment.rows.push(words[at + ROW]);
      moment.keyIds.push(words[at + KEY_ID]);
      moment.sides.push(words[at + TAG] & SIDE_MASK);
      this.context.keys.release(words[at + KEY_ID]);
    }
    moment.size = count;
    this.size -= count;
    return true;
  }

  /** Brings the next few of the open moment's records into the cache, and returns where those end. */
  prefetch(): number {
    const { rows, handledCount, size } = this.moment;
    const end = Math.min(size, handledCount + PREFETCHED_ROWS);
    if (size > 1) prefetchRows(this.store.columns.values[RECORD], rows.items, handledCount, end);
    return end;
  }

  endRound(): void {
    if (!this.store.needsCompacting) return;
    const { words } = this.#queue;
    const places = this.#queue.listPlaces();
    this.store.compact((newNumberOf) => {
      for (let index = 0; index < places.length; index++)
        words[places[index] + ROW] = newNumberOf(words[places[index] + ROW]);
    }, 0);
  }

  listState(): Iterable<StateListing> {
    const { words } = this.#queue;
    const places = this.#queue.listPlaces();
    const select = (indexes: Int32Array): SavedWaiting => {
      const own = itemsAt(places, indexes);
      const rows = this.store.save(own.map((place) => words[place + ROW]));
      return { type: 'waiting', sides: own.map((place) => words[place + TAG] & SIDE_MASK), rows };
    };
    return inParts({ keyIds: places.map((place) => words[place + KEY_ID]), select });
  }

  restore({ sides, rows }: SavedWaiting, keyIds: Int32Array): void {
    const { keys } = this.context;
    const firstRow = this.store.restore(rows);
    for (const [entry, keyId] of keyIds.entries()) {
      keys.retain(keyId);
      this.#queue.push(rows.timesMs[entry], firstRow + entry, keyId, (keys.groupOf(keyId) << SIDE_BITS) | sides[entry]);
    }
    this.size += keyIds.length;
  }

  #addAll(rows: KeyedRows, from: number, to: number, side: number): void {
    const { context, watermarkMs } = this;
    const { kernels } = context.keys;
    const { batch, keyIds, staged } = rows;
    const timesMs = batch.numbers[TIME];
    const shift = this.store.add(batch, from, to) - from;
    kernels.run.retainKeys(staged.keyIds + from * 4, to - from, staged.accumulators + from * 4);
    const groupsAt = staged.accumulators >>> 2;
    let memory = kernels.words;
    for (let row = from; row < to; row++) {
      requireEventTime(timesMs[row]);
      if (timesMs[row] > watermarkMs) {
        this.#queue.push(timesMs[row], row + shift, keyIds[row], (memory[groupsAt + row] << SIDE_BITS) | side);
        this.size++;
        continue;
      }
      context.keys.release(keyIds[row]);
      context.reportLate(rows, row, watermarkMs);
      // The kernels' memory may have grown meanwhile.
      memory = kernels.words;
    }
  }

  #orderByGroup(words: Int32Array, at: number, count: number): Int32Array {
    const groups = this.#groups;
    groups.length = 0;
    for (let index = 0; index < count; index++) groups.push(words[at + index * ENTRY_WORDS + TAG] >> SIDE_BITS);
    this.#sorter.sort(groups.items, count);
    return this.#sorter.order.items;
  }
}
