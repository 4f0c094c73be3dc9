/*
 * The interval join. Records wait as they arrived, packed, and a pair is made by copying their words. So a record becomes
 * an object only if it has matched and a function then reads the pair.
 */

import { RECORD, TIME } from '../data/batch.js';
import { ExpiryQueue } from '../data/expiry-queue.js';
import { itemsAt, mapIndexes } from '../data/lists.js';
import { PackedValues } from '../data/packed/packed-values.js';
import { PackedRow, Packer } from '../data/packed/packer.js';
import type { WordColumn } from '../data/word-column.js';
import { assert } from '../errors.js';
import { END_OF_TIME } from '../time/marks.js';
import { type KeyedOperator, type KeyedRows, MAIN_PORT, type OperatorContext } from './operator.js';
import type { RecordOutlet } from './outlet.js';
import { inParts, type SavedEntries, type StateListing } from './saved-state.js';
import { TimeLists } from './time-lists.js';
import { requireEventTime } from './windows/record-times.js';

/** A pair matches if the right record's time, less the left one's, is within these bounds, inclusive. */
export interface JoinSpec {
  readonly lowerMs: number;
  readonly upperMs: number;
}

/** The store is rewritten without its expired records once it has doubled, and grown by this many words besides. */
const SPARE_WORDS = 1 << 20;

/** Numbers the two sides of every key. */
const listOf = (keyId: number, side: number): number => keyId * 2 + side;

export class IntervalJoin implements KeyedOperator {
  readonly nextClockMs = END_OF_TIME;
  /** The records that wait, by `listOf`. An item is a row of the store. */
  readonly #waiting: TimeLists;
  /** When each of them expires, with its list. */
  readonly #expiries = new ExpiryQueue();
  /** By side: the bounds on a partner's time, less the record's own. */
  readonly #reach: readonly JoinSpec[];
  readonly #pairs: RecordOutlet;
  #store: Packer;
  /** What the store is next rewritten into. */
  #spareStore: Packer;
  readonly #storedBatches = new Map<WordColumn, number>();
  #mostWords = SPARE_WORDS;
  #watermarkMs: number;
  /** Whether what the watermark has passed is gone. */
  #hasExpired = true;

  constructor(
    spec: JoinSpec,
    private readonly context: OperatorContext,
  ) {
    this.#watermarkMs = context.past.watermarkMs;
    this.#reach = [spec, { lowerMs: -spec.upperMs, upperMs: -spec.lowerMs }];
    this.#waiting = new TimeLists(context.keys.kernels.run);
    this.#pairs = context.outlet(MAIN_PORT);
    this.#store = new Packer(context.shapes);
    this.#spareStore = new Packer(context.shapes);
  }

  get nextWatermarkMs(): number {
    return this.#expiries.nextMs;
  }

  get stateSize(): number {
    return this.#expiries.size;
  }

  onRows(rows: KeyedRows, from: number, to: number): number {
    const { input: side, batch, keyIds } = rows;
    const firstStored = this.#firstStoredOf(rows);
    let row = from;
    for (; row < to && !this.context.outflow.isFull; row++) {
      const timeMs = batch.numbers[TIME][row];
      requireEventTime(timeMs);
      // Unlike a window, a join takes a record whose time equals the watermark.
      if (timeMs < this.#watermarkMs) {
        this.context.reportLate(rows, row, this.#watermarkMs);
        continue;
      }
      if (timeMs === this.#watermarkMs) this.#expire();
      this.#keep(side, keyIds[row], timeMs, firstStored + row);
      this.context.sequencer.follow(batch.ordinals, row);
      this.#match(side, keyIds[row], timeMs, firstStored + row);
    }
    return row;
  }

  onWatermark(watermarkMs: number): boolean {
    this.#watermarkMs = watermarkMs;
    this.#hasExpired = false;
    return true;
  }

  onRoundEnd(): void {
    this.#expire();
    this.#storedBatches.clear();
    if (this.#store.wordCount > this.#mostWords) this.#rewriteStore();
  }

  listState(): Iterable<StateListing> {
    const waiting = this.#waiting;
    const records = new PackedValues(this.#store, this.context.shapes);
    const [lists, places] = [new Int32Array(this.stateSize), new Int32Array(this.stateSize)];
    for (let list = 0, count = 0; list < waiting.listLimit; list++) {
      for (let place = waiting.firstOf(list); place !== waiting.endOf(list); place = waiting.nextAfter(place)) {
        lists[count] = list;
        places[count++] = place;
      }
    }
    const select = (indexes: Int32Array): SavedEntries => ({
      type: 'records',
      sides: itemsAt(lists, indexes).map((list) => list & 1),
      timesMs: Float64Array.from(indexes, (index) => waiting.timeAt(places[index])),
      records: mapIndexes(indexes, (index) => records.at(waiting.itemAt(places[index]))),
    });
    return inParts({ keyIds: lists.map((list) => list >> 1), select });
  }

  restore(saved: SavedEntries, keyIds: Int32Array): void {
    assert(saved.type === 'records', 'an operator restores what its kind saved');
    for (let entry = 0; entry < keyIds.length; entry++) {
      this.#store.push(saved.records[entry]);
      this.#keep(saved.sides[entry], keyIds[entry], saved.timesMs[entry], this.#store.count - 1);
    }
  }

  /**
   * Only a record right at the watermark could match one that has expired. So this waits for such a record or for the
   * round's end, and then does the work of many watermarks at once, which is much faster.
   */
  #expire(): void {
    if (!this.#hasExpired) this.#expiries.expire(this.#watermarkMs, this.#dropFirst);
    this.#hasExpired = true;
  }

  /** A list's records expire in its own order. */
  readonly #dropFirst = (list: number): void => {
    if (this.#waiting.dropFirst(list)) this.context.keys.release(list >> 1);
  };

  /** Copies a whole batch's records into the store at once, and returns the row that the first has there. */
  #firstStoredOf({ batch, keyIds }: KeyedRows): number {
    const records = batch.values[RECORD];
    const known = this.#storedBatches.get(records);
    if (known !== undefined) return known;
    const first = this.#store.count;
    this.#store.pushAll(records);
    this.#waiting.prefetchPairs(keyIds);
    this.#storedBatches.set(records, first);
    return first;
  }

  #keep(side: number, keyId: number, timeMs: number, stored: number): void {
    const list = listOf(keyId, side);
    if (this.#waiting.isEmpty(list)) this.context.keys.retain(keyId);
    this.#waiting.insert(list, timeMs, stored);
    this.#expiries.push(timeMs + Math.max(0, this.#reach[side].upperMs), list);
  }

  #match(side: number, keyId: number, timeMs: number, stored: number): void {
    const waiting = this.#waiting;
    const partners = listOf(keyId, 1 - side);
    const { lowerMs, upperMs } = this.#reach[side];
    const end = waiting.endOf(partners);
    for (
      let place = waiting.placeAfter(partners, timeMs + lowerMs - 1);
      place !== end && waiting.timeAt(place) <= timeMs + upperMs;
      place = waiting.nextAfter(place)
    ) {
      const own = new PackedRow(this.#store, stored);
      const other = new PackedRow(this.#store, waiting.itemAt(place));
      const key = this.context.keys.keyOf(keyId);
      const time = Math.max(timeMs, waiting.timeAt(place));
      this.#pairs.emitFields({ key, time, left: side === 0 ? own : other, right: side === 0 ? other : own }, time);
    }
  }

  #rewriteStore(): void {
    const [waiting, old, store] = [this.#waiting, this.#store, this.#spareStore];
    store.count = 0;
    for (let list = 0; list < waiting.listLimit; list++) {
      for (let place = waiting.firstOf(list); place !== waiting.endOf(list); place = waiting.nextAfter(place)) {
        store.pushRow(old, waiting.itemAt(place));
        waiting.setItem(place, store.count - 1);
      }
    }
    [this.#store, this.#spareStore] = [store, old];
    // The walk over the lists must be paid for too.
    this.#mostWords = 2 * store.wordCount + SPARE_WORDS + waiting.listLimit;
  }
}
