/*
 * The keys that de-duplication has lately kept a record of. Records come in the order of time, and a span never grows, so
 * spans end in the order in which they began. A plain queue can therefore free them, without looking a key up.
 */

import { Float64List, indexesWhere, itemsAt } from '../data/lists.js';
import { assert } from '../errors.js';
import { END_OF_TIME, START_OF_TIME } from '../time/marks.js';
import type { KeyTable } from './key-table.js';
import { inParts, type SavedEntries, type StateListing } from './saved-state.js';
import type { History } from './sorting-operator.js';

export class KeptKeys implements History {
  /** By key id: the time of its last kept record. Once its span is over it does no harm, even if another key gets the id. */
  readonly #keptMs = new Float64List();
  /** For each kept record two numbers: its time and its key's id. Those before `#first` are freed. */
  readonly #queue = new Float64List();
  #first = 0;
  #watermarkMs = START_OF_TIME;

  constructor(
    private readonly keys: KeyTable,
    private readonly spanMs: number,
  ) {}

  get size(): number {
    return (this.#queue.length - this.#first) / 2;
  }

  get nextMs(): number {
    return this.size > 0 ? this.#queue.items[this.#first] + this.spanMs : END_OF_TIME;
  }

  /** As `prefetchStates`, for these keys. Call it before `admit`, since it also makes room for them. */
  prepare(keyIds: Int32Array, from: number, to: number): number {
    const keptMs = this.#keptMs;
    let sum = 0;
    for (let index = from; index < to; index++) {
      while (keptMs.length <= keyIds[index]) keptMs.push(START_OF_TIME);
      sum += keptMs.items[keyIds[index]];
    }
    return sum;
  }

  /** Returns false if the record is a duplicate. */
  admit(keyId: number, timeMs: number): boolean {
    if (timeMs - this.#keptMs.items[keyId] <= this.spanMs) return false;
    this.#keptMs.items[keyId] = timeMs;
    this.#queue.push(timeMs);
    this.#queue.push(keyId);
    this.keys.retain(keyId);
    return true;
  }

  expire(watermarkMs: number): void {
    this.#watermarkMs = watermarkMs;
    const queue = this.#queue;
    let first = this.#first;
    for (; first < queue.length && queue.items[first] + this.spanMs <= watermarkMs; first += 2)
      this.keys.release(queue.items[first + 1] | 0);
    this.#first = first;
    if (first === 0 || first * 2 < queue.length) return;
    queue.items.copyWithin(0, first, queue.length);
    queue.length -= first;
    this.#first = 0;
  }

  listState(): Iterable<StateListing> {
    const entries = this.#queue.items.subarray(this.#first, this.#queue.length);
    const isInForce = (entry: number): boolean =>
      entries[entry * 2] === this.#keptMs.items[entries[entry * 2 + 1]] &&
      entries[entry * 2] + this.spanMs > this.#watermarkMs;
    const keyIds = indexesWhere(this.size, isInForce).map((entry) => entries[entry * 2 + 1]);
    const select = (indexes: Int32Array): SavedEntries => ({
      type: 'kept',
      rows: { timesMs: itemsAt(this.#keptMs.items, itemsAt(keyIds, indexes)), inputs: [] },
    });
    return inParts({ keyIds, select });
  }

  /** Restored keys are not in the order of time, so one may be freed up to a span later than it could be. */
  restore(saved: SavedEntries, keyIds: Int32Array): void {
    assert(saved.type === 'kept', 'an operator restores what its kind saved');
    this.prepare(keyIds, 0, keyIds.length);
    for (let entry = 0; entry < keyIds.length; entry++) this.admit(keyIds[entry], saved.rows.timesMs[entry]);
  }
}
