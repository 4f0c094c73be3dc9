import { withRoom } from '../../data/lists.js';
import { NO_CELL } from '../aggregates/accumulators.js';

/** Each key has a finger for its records, which are near the largest time, and one for its alarms, at the watermark. */
export const Finger = { Records: 1, Alarms: 2 } as const;
const HEAD = 0;
const KEY_FIELDS = 3;

/**
 * Each key's open sessions, as a list in the order of time. A session is known by its cell. A search starts where the
 * last one with the same finger ended, so it is short whenever times come roughly in order, forwards or backwards.
 */
export class SessionLists {
  // By cell.
  starts: Float64Array = new Float64Array(16);
  ends: Float64Array = new Float64Array(16);
  nexts: Int32Array = new Int32Array(16);
  #previous: Int32Array = new Int32Array(16);
  /** By key id: its first session, and its fingers. */
  #byKey: Int32Array = new Int32Array(16 * KEY_FIELDS);

  headOf(keyId: number): number {
    return this.#byKey[keyId * KEY_FIELDS + HEAD];
  }

  /** The key's first session that ends at or after `timeMs` or, if none does, its last. */
  seek(keyId: number, timeMs: number, finger: number): number {
    const place = keyId * KEY_FIELDS + finger;
    let cell = place < this.#byKey.length ? this.#byKey[place] : NO_CELL;
    if (cell === NO_CELL) return cell;
    const { ends, nexts } = this;
    const previous = this.#previous;
    while (ends[cell] < timeMs && nexts[cell] !== NO_CELL) cell = nexts[cell];
    while (previous[cell] !== NO_CELL && ends[previous[cell]] >= timeMs) cell = previous[cell];
    this.#byKey[place] = cell;
    return cell;
  }

  /** `neighbour` is what `seek` gave for `startMs`, and must not touch the new session. */
  insert(keyId: number, cell: number, startMs: number, endMs: number, neighbour: number): void {
    const place = keyId * KEY_FIELDS;
    if (cell >= this.nexts.length || place + KEY_FIELDS > this.#byKey.length) this.#makeRoom(keyId, cell);
    this.starts[cell] = startMs;
    this.ends[cell] = endMs;
    const goesBefore = neighbour !== NO_CELL && this.starts[neighbour] > endMs;
    this.#link(goesBefore ? this.#previous[neighbour] : neighbour, cell);
    this.#link(cell, goesBefore ? neighbour : NO_CELL);
    if (neighbour === NO_CELL) this.#byKey.fill(cell, place, place + KEY_FIELDS);
    else if (this.#previous[cell] === NO_CELL) this.#byKey[place + HEAD] = cell;
  }

  remove(keyId: number, cell: number): void {
    const before = this.#previous[cell];
    const after = this.nexts[cell];
    const byKey = this.#byKey;
    this.#link(before, after);
    for (let place = keyId * KEY_FIELDS, end = place + KEY_FIELDS; place < end; place++)
      if (byKey[place] === cell) byKey[place] = after === NO_CELL ? before : after;
  }

  /** What this writes for `NO_CELL` is never read. */
  #link(before: number, after: number): void {
    this.nexts[before] = after;
    this.#previous[after] = before;
  }

  #makeRoom(keyId: number, cell: number): void {
    this.starts = withRoom(this.starts, cell + 1);
    this.ends = withRoom(this.ends, cell + 1);
    this.nexts = withRoom(this.nexts, cell + 1);
    this.#previous = withRoom(this.#previous, cell + 1);
    this.#byKey = withRoom(this.#byKey, (keyId + 1) * KEY_FIELDS);
  }
}
