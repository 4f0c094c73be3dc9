import { Int32List, withRoom } from '../../data/lists.js';
import { type Accumulators, NO_CELL } from '../aggregates/accumulators.js';
import { sortKeyIds } from '../key-order.js';
import type { KeyTable } from '../key-table.js';

const NOT_BUILT = Number.NaN;

/**
 * For each key, the cells of the slices in the window that fires next, oldest first.
 *
 * A window costs a constant number of merges however many slices it has, and nothing is ever subtracted, so sums do not
 * drift. A pivot splits the queue: each cell before it has the aggregate from there up to the pivot (its suffix), and
 * the cells after it share one (the back). The window is the first suffix merged with the back. Both are built again
 * when the pivot moves, once in a window's length, or when a straggler changes a cell.
 */
export class SliceQueues {
  // By key id.
  #heads: Int32Array = new Int32Array(16);
  #tails: Int32Array = new Int32Array(16);
  #backs: Int32Array = new Int32Array(16);
  #pivots: Float64Array = new Float64Array(16);
  // By cell.
  #nexts: Int32Array = new Int32Array(16);
  #suffixes: Int32Array = new Int32Array(16);
  #slices: Float64Array = new Float64Array(16);

  /** The keys with a queue: those that fired last time, in order, and those that have come since. */
  #firedKeys = new Int32List();
  #spareKeys = new Int32List();
  readonly #newKeys = new Int32List();
  readonly #front = new Int32List();

  constructor(
    private readonly accumulators: Accumulators,
    private readonly keys: KeyTable,
  ) {}

  get isEmpty(): boolean {
    return this.#firedKeys.length + this.#newKeys.length === 0;
  }

  enqueue(keyId: number, cell: number, slice: number): void {
    if (keyId >= this.#heads.length || cell >= this.#nexts.length) this.#makeRoom(keyId, cell);
    this.#slices[cell] = slice;
    this.#nexts[cell] = NO_CELL;
    const tail = this.#tails[keyId];
    if (this.#heads[keyId] === NO_CELL) {
      this.#heads[keyId] = this.#tails[keyId] = cell;
      this.#newKeys.push(keyId);
      this.invalidate(keyId);
    } else if (slice > this.#slices[tail]) {
      this.#nexts[tail] = this.#tails[keyId] = cell;
      if (slice >= this.#pivots[keyId]) this.#addToBack(keyId, cell);
      else this.invalidate(keyId);
    } else this.#insert(keyId, cell);
  }

  /** Call when one of the key's queued cells has changed. */
  invalidate(keyId: number): void {
    this.#pivots[keyId] = NOT_BUILT;
  }

  /**
   * Visits every key's aggregate in the order of results, and then drops the slices before `keptSlice`. All slices
   * before `pivotSlice` must have been enqueued, and `keptSlice` must not be after it.
   */
  fire(pivotSlice: number, keptSlice: number, visit: (keyId: number, cell: number) => void): void {
    const fired = this.#firedKeys.take();
    const fresh = sortKeyIds(this.#newKeys.take(), this.keys);
    const remaining = this.#spareKeys;
    const scratch = this.accumulators.allocate();
    for (let old = 0, added = 0; old < fired.length || added < fresh.length; ) {
      const takesOld =
        added === fresh.length || (old < fired.length && this.keys.compare(fired[old], fresh[added]) < 0);
      const keyId = takesOld ? fired[old++] : fresh[added++];
      visit(keyId, this.#aggregate(keyId, pivotSlice, scratch));
      if (this.#dropBefore(keyId, keptSlice)) remaining.push(keyId);
    }
    this.accumulators.free(scratch);
    this.#spareKeys = this.#firedKeys;
    this.#firedKeys = remaining;
  }

  #aggregate(keyId: number, pivotSlice: number, scratch: number): number {
    const head = this.#heads[keyId];
    if (this.#nexts[head] === NO_CELL) return head;
    if (this.#pivots[keyId] !== pivotSlice) this.#build(keyId, pivotSlice);
    const back = this.#backs[keyId];
    if (this.#slices[head] >= pivotSlice) return back;
    if (back === NO_CELL) return this.#suffixes[head];
    this.accumulators.clear(scratch);
    this.accumulators.merge(scratch, this.#suffixes[head]);
    this.accumulators.merge(scratch, back);
    return scratch;
  }

  #build(keyId: number, pivotSlice: number): void {
    const { accumulators } = this;
    this.#pivots[keyId] = pivotSlice;
    this.#freeBack(keyId);
    for (let cell = this.#heads[keyId]; cell !== NO_CELL; cell = this.#nexts[cell]) {
      if (this.#slices[cell] < pivotSlice) this.#front.push(cell);
      else this.#addToBack(keyId, cell);
    }
    for (let later = NO_CELL; this.#front.length > 0; ) {
      const cell = this.#front.pop();
      if (this.#suffixes[cell] === NO_CELL) this.#suffixes[cell] = accumulators.allocate();
      else accumulators.clear(this.#suffixes[cell]);
      accumulators.merge(this.#suffixes[cell], cell);
      if (later !== NO_CELL) accumulators.merge(this.#suffixes[cell], later);
      later = this.#suffixes[cell];
    }
  }

  #addToBack(keyId: number, cell: number): void {
    if (this.#backs[keyId] === NO_CELL) this.#backs[keyId] = this.accumulators.allocate();
    this.accumulators.merge(this.#backs[keyId], cell);
  }

  #freeBack(keyId: number): void {
    if (this.#backs[keyId] !== NO_CELL) this.accumulators.free(this.#backs[keyId]);
    this.#backs[keyId] = NO_CELL;
  }

  #insert(keyId: number, cell: number): void {
    let before = NO_CELL;
    let after = this.#heads[keyId];
    for (; this.#slices[after] < this.#slices[cell]; after = this.#nexts[after]) before = after;
    this.#nexts[cell] = after;
    if (before === NO_CELL) this.#heads[keyId] = cell;
    else this.#nexts[before] = cell;
    this.invalidate(keyId);
  }

  /** Returns whether any cell is left. */
  #dropBefore(keyId: number, keptSlice: number): boolean {
    let head = this.#heads[keyId];
    for (; head !== NO_CELL && this.#slices[head] < keptSlice; head = this.#nexts[head]) {
      if (this.#suffixes[head] !== NO_CELL) this.accumulators.free(this.#suffixes[head]);
      this.#suffixes[head] = NO_CELL;
    }
    this.#heads[keyId] = head;
    if (head === NO_CELL) this.#freeBack(keyId);
    return head !== NO_CELL;
  }

  #makeRoom(keyId: number, cell: number): void {
    this.#heads = withRoom(this.#heads, keyId + 1);
    this.#tails = withRoom(this.#tails, keyId + 1);
    this.#backs = withRoom(this.#backs, keyId + 1);
    this.#pivots = withRoom(this.#pivots, keyId + 1);
    this.#nexts = withRoom(this.#nexts, cell + 1);
    this.#suffixes = withRoom(this.#suffixes, cell + 1);
    this.#slices = withRoom(this.#slices, cell + 1);
  }
}
