import { Heap, type HeapItem } from '../../data/heap.js';
import { Float64List, Int32List } from '../../data/lists.js';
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

/** Accumulators, each with its key and its slice's start. They are valid until the next are asked for. */
export interface SliceEntries {
  readonly keyIds: Int32Array;
  readonly accumulators: Int32Array;
  readonly startsMs: Float64Array;
}

const PAIRS_AT_ONCE = 4096;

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

  /** The accumulators of these slices, in their order, about `partSize` at a time. */
  *list(slices: readonly Slice[], partSize: number): Generator<SliceEntries, void> {
    const { kernels } = this;
    const [keyIds, accumulators, startsMs] = [new Int32List(), new Int32List(), new Float64List()];
    const take = (): SliceEntries => ({
      keyIds: keyIds.take(),
      accumulators: accumulators.take(),
      startsMs: startsMs.take(),
    });
    for (const slice of slices) {
      const pairCount = kernels.run.pairCountOfSlice(slice.accumulators);
      for (let from = 0; from < pairCount; from += PAIRS_AT_ONCE) {
        const to = Math.min(pairCount, from + PAIRS_AT_ONCE);
        kernels.scoped(() => {
          const [keysAt, accumulatorsAt] = [kernels.reserve((to - from) * 4), kernels.reserve((to - from) * 4)];
          const count = kernels.run.listPairs(slice.accumulators, from, to, keysAt, accumulatorsAt);
          keyIds.pushAll(kernels.int32(keysAt, count));
          accumulators.pushAll(kernels.int32(accumulatorsAt, count));
          startsMs.pushRepeated(slice.startMs, count);
        });
        if (keyIds.length >= partSize) yield take();
      }
    }
    if (keyIds.length > 0) yield take();
  }

  delete(slice: Slice): void {
    this.byIndex.delete(slice.index);
    this.kernels.run.freeSlice(slice.accumulators);
  }
}
