/*
 * Holds records until the watermark has reached them, and then hands them out in the order of their times. It is what the
 * as-of join, de-duplication, rolling aggregates and process functions in time order have in common.
 *
 * The records of one time are a _moment_. They come by key group and then by arrival, so that the workers' results merge
 * into the order that one worker would give.
 */

import { TIME } from '../data/batch.js';
import { Int32List, itemsAt } from '../data/lists.js';
import { TimeQueue } from '../data/time-queue.js';
import { GroupSorter } from './group-sorter.js';
import type { KeyedRows, OperatorContext, Pending } from './operator.js';
import { RowStore, type StoredInput, WHOLE_RECORDS } from './row-store.js';
import { inParts, type SavedWaiting, type StateListing } from './saved-state.js';
import { requireEventTime } from './windows/record-times.js';

/** A row's tag is its key's id, and below that its side: by default the input that it came by. */
const SIDE_BITS = 2;
const SIDE_MASK = (1 << SIDE_BITS) - 1;
/** The tag of a row that was late, or has been handed out. */
const GONE = -1;

export class TimeBuffer {
  readonly store: RowStore;
  /** How many records wait. */
  size = 0;
  watermarkMs: number;
  /** The time of the open moment, and its rows in order. */
  timeMs = Number.NaN;
  readonly moment = new Int32List();
  /** The key and the side of the row that `takeRow` has last returned. */
  keyId = 0;
  side = 0;
  readonly #queue = new TimeQueue();
  /** By row. */
  readonly #tags = new Int32List();
  readonly #sorter: GroupSorter;
  /** The open moment's rows and keys, before they are sorted. */
  readonly #unsorted = new Int32List();
  readonly #unsortedKeyIds = new Int32List();
  #takenCount = 0;

  constructor(
    private readonly context: OperatorContext,
    inputs: readonly StoredInput[] = WHOLE_RECORDS,
  ) {
    this.store = new RowStore(inputs, context.shapes);
    this.watermarkMs = context.past.watermarkMs;
    this.#sorter = new GroupSorter(context.keys);
  }

  /** The time of the earliest record that waits, or Infinity. */
  get nextMs(): number {
    return this.#queue.nextMs;
  }

  /** Whether the open moment has rows left. */
  get hasRow(): boolean {
    return this.#takenCount < this.moment.length;
  }

  findPending(): Pending | undefined {
    return this.size > 0 ? { due: this.nextMs, isRecord: true } : undefined;
  }

  /** Takes rows in, and reports those that the watermark has reached as late. Returns the first that it has not taken. */
  add(rows: KeyedRows, from: number, to: number, side = rows.input): number {
    const { context, watermarkMs } = this;
    const { keyIds } = rows;
    const timesMs = rows.batch.numbers[TIME];
    let row = from;
    for (; row < to; row++) {
      requireEventTime(timesMs[row]);
      if (timesMs[row] > watermarkMs) this.#enqueue(keyIds[row], side, timesMs[row]);
      else if (context.outflow.isFull) break;
      else {
        context.reportLate(rows, row, watermarkMs);
        this.#tags.push(GONE);
      }
    }
    this.store.add(rows.batch, from, row);
    return row;
  }

  /** Opens the earliest moment, unless the watermark has not reached it. The one before must have no rows left. */
  openMoment(): boolean {
    if (this.size === 0 || this.nextMs > this.watermarkMs) return false;
    const [moment, unsorted, keyIds] = [this.moment, this.#unsorted, this.#unsortedKeyIds];
    this.timeMs = this.nextMs;
    this.#takenCount = moment.length = unsorted.length = keyIds.length = 0;
    this.#queue.takeNext(unsorted);
    const last = unsorted.length - 1;
    if (last === 0) moment.push(unsorted.items[0]);
    else {
      for (let index = last; index >= 0; index--) keyIds.push(this.keyIdOf(unsorted.items[index]));
      this.#sorter.sort(keyIds.items, keyIds.length);
      const { order } = this.#sorter;
      for (let index = 0; index <= last; index++) moment.push(unsorted.items[last - order[index]]);
    }
    return true;
  }

  /** The open moment's next row. It stays in the store, and its key's id stays valid, until the round ends. */
  takeRow(): number {
    const row = this.moment.items[this.#takenCount++];
    this.keyId = this.keyIdOf(row);
    this.side = this.sideOf(row);
    this.#tags.items[row] = GONE;
    this.size--;
    this.context.keys.release(this.keyId);
    return row;
  }

  /** These two are for a row that has not been taken yet. */
  keyIdOf(row: number): number {
    return this.#tags.items[row] >> SIDE_BITS;
  }

  sideOf(row: number): number {
    return this.#tags.items[row] & SIDE_MASK;
  }

  endRound(): void {
    if (!this.store.needsCompacting) return;
    const rows = this.#waitingRows();
    const tags = this.#tags.items;
    this.store.keepOnly(rows);
    this.#queue.clear();
    for (let row = 0; row < rows.length; row++) {
      tags[row] = tags[rows[row]];
      this.#queue.push(this.store.timeAt(row), row);
    }
    this.#tags.length = rows.length;
  }

  listState(): Iterable<StateListing> {
    const rows = this.#waitingRows();
    const select = (indexes: Int32Array): SavedWaiting => {
      const own = itemsAt(rows, indexes);
      return { type: 'waiting', sides: own.map((row) => this.sideOf(row)), rows: this.store.save(own) };
    };
    return inParts({ keyIds: rows.map((row) => this.keyIdOf(row)), select });
  }

  restore({ sides, rows }: SavedWaiting, keyIds: Int32Array): void {
    this.store.restore(rows);
    for (let entry = 0; entry < keyIds.length; entry++) this.#enqueue(keyIds[entry], sides[entry], rows.timesMs[entry]);
  }

  #enqueue(keyId: number, side: number, timeMs: number): void {
    this.#queue.push(timeMs, this.#tags.length);
    this.#tags.push((keyId << SIDE_BITS) | side);
    this.size++;
    this.context.keys.retain(keyId);
  }

  /** In the order of arrival. */
  #waitingRows(): Int32Array {
    const rows = new Int32Array(this.size);
    const tags = this.#tags.items;
    for (let row = 0, count = 0; count < this.size; row++) if (tags[row] !== GONE) rows[count++] = row;
    return rows;
  }
}
