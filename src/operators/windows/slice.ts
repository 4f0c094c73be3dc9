import type { HeapItem } from '../../data/heap.js';
import { NO_CELL } from '../aggregates/accumulators.js';

/** A stretch of time whose records all belong to the same windows, with a cell for each key that it has seen. */
export class Slice implements HeapItem {
  heapIndex = -1;
  /** Whether its cells have been handed to the queues of the windows that fire. */
  hasEntered = false;
  /** An open-addressed table of pairs: a key's id and its cell. `NO_CELL` marks a free pair. */
  #pairs = new Int32Array(8);
  #shift = 30;
  #size = 0;

  constructor(
    readonly index: number,
    readonly firstWindow: number,
    readonly lastWindow: number,
    /** Once the watermark has made this end due, a record here is a straggler. */
    readonly firstEndMs: number,
  ) {}

  cellOf(keyId: number): number {
    return this.#pairs[this.#find(keyId) + 1];
  }

  /** The key must be new here. */
  add(keyId: number, cell: number): void {
    if (++this.#size * 4 > this.#pairs.length) this.#grow();
    this.#put(keyId, cell);
  }

  eachCell(visit: (keyId: number, cell: number) => void): void {
    const pairs = this.#pairs;
    for (let pair = 0; pair < pairs.length; pair += 2)
      if (pairs[pair + 1] !== NO_CELL) visit(pairs[pair], pairs[pair + 1]);
  }

  #find(keyId: number): number {
    const pairs = this.#pairs;
    // Ids are mostly consecutive, and multiplying by the golden ratio spreads those with hardly a collision.
    let pair = (Math.imul(keyId, 0x9e3779b9) >>> this.#shift) * 2;
    while (pairs[pair] !== keyId && pairs[pair + 1] !== NO_CELL) pair = (pair + 2) & (pairs.length - 1);
    return pair;
  }

  #put(keyId: number, cell: number): void {
    const pair = this.#find(keyId);
    this.#pairs[pair] = keyId;
    this.#pairs[pair + 1] = cell;
  }

  #grow(): void {
    const old = this.#pairs;
    this.#pairs = new Int32Array(old.length * 2);
    this.#shift--;
    for (let pair = 0; pair < old.length; pair += 2) if (old[pair + 1] !== NO_CELL) this.#put(old[pair], old[pair + 1]);
  }
}
