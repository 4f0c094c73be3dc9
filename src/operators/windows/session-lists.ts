import { withRoom } from '../../data/lists.js';
import { NO_CELL } from '../aggregates/accumulators.js';

/**
 * Each key's open sessions, as a list in the order of time. A session is known by its cell. A search starts from the
 * session that the key last used, so it is short whenever records come roughly in order, forwards or backwards.
 */
export class SessionLists {
  // By cell.
  starts: Float64Array = new Float64Array(16);
  ends: Float64Array = new Float64Array(16);
  nexts: Int32Array = new Int32Array(16);
  #previous: Int32Array = new Int32Array(16);
  // By key id.
  #fingers: Int32Array = new Int32Array(16);

  /** The key's first session that ends at or after `timeMs` or, if none does, its last. */
  seek(keyId: number, timeMs: number): number {
    let cell = keyId < this.#fingers.length ? this.#fingers[keyId] : NO_CELL;
    if (cell === NO_CELL) return cell;
    const { ends, nexts } = this;
    const previous = this.#previous;
    while (ends[cell] < timeMs && nexts[cell] !== NO_CELL) cell = nexts[cell];
    while (previous[cell] !== NO_CELL && ends[previous[cell]] >= timeMs) cell = previous[cell];
    this.#fingers[keyId] = cell;
    return cell;
  }

  /** `neighbour` is what `seek` gave for `startMs`, and must not touch the new session. */
  insert(keyId: number, cell: number, startMs: number, endMs: number, neighbour: number): void {
    if (cell >= this.nexts.length || keyId >= this.#fingers.length) this.#makeRoom(keyId, cell);
    this.starts[cell] = startMs;
    this.ends[cell] = endMs;
    const goesBefore = neighbour !== NO_CELL && this.starts[neighbour] > endMs;
    this.#link(goesBefore ? this.#previous[neighbour] : neighbour, cell);
    this.#link(cell, goesBefore ? neighbour : NO_CELL);
    this.#fingers[keyId] = cell;
  }

  remove(keyId: number, cell: number): void {
    const [before, after] = [this.#previous[cell], this.nexts[cell]];
    this.#link(before, after);
    if (this.#fingers[keyId] === cell) this.#fingers[keyId] = after === NO_CELL ? before : after;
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
    this.#fingers = withRoom(this.#fingers, keyId + 1);
  }
}
