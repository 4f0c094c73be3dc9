import { Heap, type HeapItem } from '../../data/heap.js';
import type { Pointer } from '../../kernels/exports.js';
import type { Kernels } from '../../kernels/kernels.js';
import { lastMsOf } from '../../kernels/window-rules.js';
import { START_OF_TIME } from '../../time/marks.js';
import type { Staged } from '../staging.js';
import type { Grid } from './grid.js';

/** A stretch of time whose records all belong to the same windows. The kernels have its accumulators, one for each key. */
export class Slice implements HeapItem {
  heapIndex = -1;
  /** Whether its first window has fired. */
  hasEntered = false;
  readonly index: number;
  readonly firstWindow: number;
  readonly lastWindow: number;
  /** From this watermark on, a record here is a straggler. */
  readonly dueMs: number;
  readonly startMs: number;
  readonly accumulators: Pointer;

  constructor(kernels: Kernels, grid: Grid, timeMs: number, expectedKeyCount: number) {
    this.index = grid.sliceOf(timeMs);
    this.firstWindow = grid.firstWindowOf(timeMs);
    this.lastWindow = grid.lastWindowOf(timeMs);
    this.dueMs = lastMsOf(grid.endOf(this.firstWindow));
    this.startMs = Math.max(grid.startOf(this.lastWindow), grid.endOf(this.firstWindow - 1));
    const endMs = Math.min(grid.startOf(this.lastWindow + 1), grid.endOf(this.firstWindow));
    this.accumulators = kernels.run.createSlice(this.startMs, endMs, this.dueMs, expectedKeyCount);
  }
}

export function oldestFirst(): Heap<Slice> {
  return new Heap((left, right) => left.index < right.index);
}

/** The slices of one grid that have records. */
export class Slices {
  readonly byIndex = new Map<number, Slice>();

  constructor(
    private readonly kernels: Kernels,
    private readonly grid: Grid,
    private readonly onCreated: (slice: Slice) => void,
  ) {
    kernels.run.defineSlices(grid.offsetMs, grid.slidesPerMs);
  }

  /** The time must be in a window. */
  at(timeMs: number): Slice {
    const index = this.grid.sliceOf(timeMs);
    let slice = this.byIndex.get(index);
    if (slice) return slice;
    const before = this.byIndex.get(index - 1);
    slice = new Slice(this.kernels, this.grid, timeMs, before ? this.kernels.run.sizeOfSlice(before.accumulators) : 0);
    this.byIndex.set(index, slice);
    this.onCreated(slice);
    return slice;
  }

  /** Adds rows that are ahead of the watermark, so that none is late or fires anything. */
  addAhead(
    { columns, keyIds, accumulators }: Staged,
    times: Float64Array,
    from: number,
    to: number,
    arePartial: boolean,
  ): void {
    const { run } = this.kernels;
    const add = (first: number): number =>
      run.addToSlices(columns, keyIds, accumulators, first, to, START_OF_TIME, Number(arePartial));
    for (let row = add(from); row < to; row = add(row)) {
      const isInGap = times[row] >= this.grid.endOf(this.grid.lastWindowOf(times[row]));
      if (isInGap) row++;
      else run.cacheSlice(this.at(times[row]).accumulators, times[row]);
    }
  }

  /** Every accumulator of the slices, with its key and its slice's start. */
  list(slices: readonly Slice[]): {
    keyIds: Int32Array;
    accumulators: Int32Array;
    startsMs: Float64Array;
  } {
    return this.kernels.scoped((kernels) => {
      const sizes = slices.map((slice) => kernels.run.sizeOfSlice(slice.accumulators));
      const count = sizes.reduce((sum, size) => sum + size, 0);
      const [keyIds, accumulators] = [kernels.reserve(count * 4), kernels.reserve(count * 4)];
      const startsMs = new Float64Array(count);
      let first = 0;
      for (const [index, slice] of slices.entries()) {
        kernels.run.listSlice(slice.accumulators, keyIds + first * 4, accumulators + first * 4, 0);
        startsMs.fill(slice.startMs, first, first + sizes[index]);
        first += sizes[index];
      }
      return {
        keyIds: kernels.int32(keyIds, count).slice(),
        accumulators: kernels.int32(accumulators, count).slice(),
        startsMs,
      };
    });
  }

  delete(slice: Slice): void {
    this.byIndex.delete(slice.index);
    this.kernels.run.freeSlice(slice.accumulators);
  }
}
