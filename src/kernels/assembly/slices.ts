import { addRows, allocateAccumulator, freeAccumulator, NO_ACCUMULATOR } from './accumulators';
import { KeyList } from './key-list';
import { releaseKey, retainKey } from './key-records';
import { float64At, int32At, resized, setInt32 } from './memory';

const FEWEST_BITS = 2;
/** Rows find their accumulators, and then add to them, in blocks that stay in the cache. */
const BLOCK_ROWS = 1024;
const MISSES = memory.data(BLOCK_ROWS * 4, 4);

/** The accumulators of one stretch of time. Its table is open-addressed, with pairs of a key's id and its accumulator. */
@unmanaged
export class Slice {
  startMs: f64;
  endMs: f64;
  /** The watermark from which a record here is a straggler. */
  dueMs: f64;
  table: usize = 0;
  pairCount: i32 = 0;
  size: i32 = 0;

  holds(timeMs: f64): bool {
    return (i32(timeMs >= this.startMs) & i32(timeMs < this.endMs)) !== 0;
  }

  keyAt(pair: i32): i32 {
    return int32At(this.table, pair * 2);
  }

  accumulatorAt(pair: i32): i32 {
    return int32At(this.table, pair * 2 + 1);
  }

  /** The pair that has the key, or else the free one for it. */
  findPair(keyId: i32): i32 {
    // Ids are mostly consecutive, so most find their own place free. Each strides on differently, so runs never pile up.
    const mask = this.pairCount - 1;
    let pair = keyId & mask;
    while (this.keyAt(pair) !== keyId && this.accumulatorAt(pair) !== NO_ACCUMULATOR)
      pair = (pair + (rotl<i32>(keyId * 0x9e3779b9, 16) | 1)) & mask;
    return pair;
  }

  put(keyId: i32, accumulator: i32): void {
    const pair = this.findPair(keyId);
    setInt32(this.table, pair * 2, keyId);
    setInt32(this.table, pair * 2 + 1, accumulator);
  }

  resize(pairCount: i32): void {
    const old = this.table;
    const oldCount = this.pairCount;
    this.table = resized(0, pairCount, 8);
    this.pairCount = pairCount;
    memory.fill(this.table, 0, pairCount << 3);
    for (let pair = 0; pair < oldCount; pair++)
      if (int32At(old, pair * 2 + 1) !== NO_ACCUMULATOR) this.put(int32At(old, pair * 2), int32At(old, pair * 2 + 1));
    heap.free(old);
  }
}

/* The slices in use are found by the slide that a time falls in. A slide can hold two, so a line has two pointers. */
const CACHE_LINES = 64;
const CACHE = memory.data(CACHE_LINES * 8);
/** It holds no time, and stands in the cache where there is no slice. */
const NO_SLICE = memory.data(offsetof<Slice>());
const sorted = new KeyList();
let offsetMs: f64 = 0;
let slidesPerMs: f64 = 0;

export function defineSlices(gridOffsetMs: f64, gridSlidesPerMs: f64): void {
  offsetMs = gridOffsetMs;
  slidesPerMs = gridSlidesPerMs;
  for (let entry = 0; entry < CACHE_LINES * 2; entry++) setInt32(CACHE, entry, i32(NO_SLICE));
}

function lineOf(timeMs: f64): usize {
  // Adding 1.5 × 2^52 leaves a whole number in the low bits, at less cost than a conversion.
  const slide = reinterpret<i64>(floor((timeMs - offsetMs) * slidesPerMs) + 6755399441055744.0);
  return CACHE + ((usize(slide) & (CACHE_LINES - 1)) << 3);
}

export function createSlice(startMs: f64, endMs: f64, dueMs: f64, expectedSize: i32): Slice {
  const slice = new Slice();
  slice.startMs = startMs;
  slice.endMs = endMs;
  slice.dueMs = dueMs;
  slice.resize(1 << max(FEWEST_BITS, 33 - clz(expectedSize)));
  return slice;
}

/** Lets `addToSlices` find the slice for records near `timeMs`. */
export function cacheSlice(slice: Slice, timeMs: f64): void {
  const line = lineOf(timeMs);
  if (load<Slice>(line) !== slice) setInt32(line, 1, int32At(line, 0));
  setInt32(line, 0, changetype<i32>(slice));
}

/** Frees its accumulators too, and releases their keys. */
export function freeSlice(slice: Slice): void {
  for (let entry = 0; entry < CACHE_LINES * 2; entry++)
    if (int32At(CACHE, entry) === changetype<i32>(slice)) setInt32(CACHE, entry, i32(NO_SLICE));
  for (let pair = 0; pair < slice.pairCount; pair++) {
    if (slice.accumulatorAt(pair) === NO_ACCUMULATOR) continue;
    freeAccumulator(slice.accumulatorAt(pair));
    releaseKey(slice.keyAt(pair));
  }
  heap.free(slice.table);
  heap.free(changetype<usize>(slice));
}

export function sizeOfSlice(slice: Slice): i32 {
  return slice.size;
}

export function accumulatorInSlice(slice: Slice, keyId: i32): i32 {
  return slice.accumulatorAt(slice.findPair(keyId));
}

/** The key must be new there. Returns its accumulator. */
export function addAccumulatorToSlice(slice: Slice, keyId: i32): i32 {
  if (++slice.size * 2 > slice.pairCount) slice.resize(slice.pairCount * 2);
  const accumulator = allocateAccumulator();
  slice.put(keyId, accumulator);
  retainKey(keyId);
  return accumulator;
}

/** Lists the slice's keys and their accumulators, in the order of results. */
export function listSlice(slice: Slice, keyIds: usize, accumulators: usize): void {
  sorted.length = 0;
  for (let pair = 0; pair < slice.pairCount; pair++)
    if (slice.accumulatorAt(pair) !== NO_ACCUMULATOR) sorted.push(slice.keyAt(pair));
  sorted.sort(0);
  for (let index = 0; index < sorted.length; index++) {
    setInt32(keyIds, index, sorted.at(index));
    setInt32(accumulators, index, accumulatorInSlice(slice, sorted.at(index)));
  }
}

export function pairCountOfSlice(slice: Slice): i32 {
  return slice.pairCount;
}

/** As `listSlice` in no order, for a stretch of the slice's table. Returns how many it has listed. */
export function listPairs(slice: Slice, fromPair: i32, toPair: i32, keyIds: usize, accumulators: usize): i32 {
  let count = 0;
  for (let pair = fromPair; pair < toPair; pair++) {
    if (slice.accumulatorAt(pair) === NO_ACCUMULATOR) continue;
    setInt32(keyIds, count, slice.keyAt(pair));
    setInt32(accumulators, count++, slice.accumulatorAt(pair));
  }
  return count;
}

/**
 * Adds rows to their accumulators, whose numbers it notes in `accumulators`. Returns the first row that is a straggler or whose slice
 * is not in the cache, or else `to`.
 */
export function addToSlices(
  columns: usize,
  keyIds: usize,
  accumulators: usize,
  from: i32,
  to: i32,
  watermarkMs: f64,
  arePartial: bool,
): i32 {
  let row = from;
  for (let end = from; row === end && end < to; ) {
    const start = row;
    end = min(to, start + BLOCK_ROWS);
    row = findAccumulators(int32At(columns, 0), keyIds, accumulators, start, end, watermarkMs);
    addRows(accumulators, columns, start, row, arePartial);
  }
  return row;
}

/** The slice in the cache that holds the time, if any does. */
function sliceNear(timeMs: f64): Slice {
  const line = lineOf(timeMs);
  return load<Slice>(line).holds(timeMs) ? load<Slice>(line) : load<Slice>(line, 4);
}

function findAccumulators(times: usize, keyIds: usize, accumulators: usize, from: i32, to: i32, watermarkMs: f64): i32 {
  // First only each key's own place is looked at. Nothing here branches on what it finds, so the cache misses overlap.
  let missCount = 0;
  let end = from;
  for (; end < to; end++) {
    const slice = sliceNear(float64At(times, end));
    if (!slice.holds(float64At(times, end)) || slice.dueMs <= watermarkMs) break;
    const keyId = int32At(keyIds, end);
    const pair = keyId & (slice.pairCount - 1);
    const accumulator = slice.accumulatorAt(pair) & -i32(slice.keyAt(pair) === keyId);
    setInt32(accumulators, end, accumulator);
    setInt32(MISSES, missCount, end);
    missCount += i32(accumulator === NO_ACCUMULATOR);
  }
  for (let miss = 0; miss < missCount; miss++) {
    const row = int32At(MISSES, miss);
    const slice = sliceNear(float64At(times, row));
    const accumulator = accumulatorInSlice(slice, int32At(keyIds, row));
    setInt32(
      accumulators,
      row,
      accumulator === NO_ACCUMULATOR ? addAccumulatorToSlice(slice, int32At(keyIds, row)) : accumulator,
    );
  }
  return end;
}
