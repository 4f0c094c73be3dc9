import type { HeapItem } from '../../data/heap.js';
import type { Kernels, Pointer } from '../../kernels/kernels.js';
import { NO_CELL } from '../aggregates/accumulators.js';
import type { Grid } from './grid.js';
import { lastMsOf } from './rules.js';

const FIRST_TABLE_BITS = 2;

/**
 * A stretch of time whose records all belong to the same windows, with a cell for each key that it has seen. The table
 * of those lies in the kernels' memory, where the hot loop finds it through a cache.
 */
export class Slice implements HeapItem {
  heapIndex = -1;
  /** Whether its cells have been handed to the queues of the windows that fire. */
  hasEntered = false;
  size = 0;
  readonly index: number;
  readonly firstWindow: number;
  readonly lastWindow: number;
  /** From this watermark on, a record here is a straggler. */
  readonly dueMs: number;
  readonly startMs: number;
  readonly endMs: number;
  #bits = FIRST_TABLE_BITS;
  #table: Pointer;

  constructor(
    private readonly kernels: Kernels,
    private readonly grid: Grid,
    timeMs: number,
  ) {
    this.index = grid.sliceOf(timeMs);
    this.firstWindow = grid.firstWindowOf(timeMs);
    this.lastWindow = grid.lastWindowOf(timeMs);
    this.dueMs = lastMsOf(grid.endOf(this.firstWindow));
    this.startMs = Math.max(grid.startOf(this.lastWindow), grid.endOf(this.firstWindow - 1));
    this.endMs = Math.min(grid.startOf(this.lastWindow + 1), grid.endOf(this.firstWindow));
    this.#table = kernels.run.growTable(0, this.#bits) >>> 0;
  }

  /** Lets the hot loop find this slice for records near `timeMs`. */
  cache(timeMs: number): void {
    const { offsetMs, slidesPerMs } = this.grid;
    this.kernels.run.cacheSlice(
      timeMs,
      offsetMs,
      slidesPerMs,
      this.startMs,
      this.endMs,
      this.dueMs,
      this.#table,
      this.#bits,
    );
  }

  cellOf(keyId: number): number {
    return this.kernels.words[this.#pairOf(keyId) + 1];
  }

  /** The key must be new here. */
  add(keyId: number, cell: number): void {
    if (++this.size * 2 > 1 << this.#bits) this.#table = this.kernels.run.growTable(this.#table, ++this.#bits) >>> 0;
    const pair = this.#pairOf(keyId);
    const { words } = this.kernels;
    words[pair] = keyId;
    words[pair + 1] = cell;
  }

  eachCell(visit: (keyId: number, cell: number) => void): void {
    for (let pair = this.#table / 4, end = pair + (2 << this.#bits); pair < end; pair += 2) {
      const { words } = this.kernels;
      if (words[pair + 1] !== NO_CELL) visit(words[pair], words[pair + 1]);
    }
  }

  free(): void {
    this.kernels.run.uncacheSlice(this.#table);
    this.kernels.run.free(this.#table);
  }

  #pairOf(keyId: number): number {
    return this.kernels.run.findPair(this.#table, this.#bits, keyId) >>> 2;
  }
}
