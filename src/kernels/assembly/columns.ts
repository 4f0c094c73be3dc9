import { javaHash, ownersOf } from './key-hash';
import { byteAt, copyOver, float64At, int32At, setFloat64, setInt32 } from './memory';

const LARGEST_EXACT_TERM: f64 = 0x100000000;
const MOST_WORKERS_BY_PASSES = 4;

/**
 * Sorts the row numbers into `rows` by the owners of their keys. `ends` gets where each worker's rows end, and `owners`
 * is room for a byte a row.
 */
export function groupByOwner(
  words: usize,
  starts: usize,
  count: i32,
  parallelism: i32,
  owners: usize,
  rows: usize,
  ends: usize,
): void {
  memory.fill(ends, 0, parallelism << 2);
  // Until the owners are known, `rows` holds the keys' hash codes.
  for (let row = 0; row < count; row++)
    setInt32(rows, row, javaHash(words + (int32At(starts, row) << 2), words + (int32At(starts, row + 1) << 2)));
  for (let row = 0; row < count; row += 4) {
    const four = ownersOf(v128.load(rows + (row << 2)), parallelism);
    const halves = i16x8.narrow_i32x4_u(four, four);
    store<i32>(owners + row, i32x4.extract_lane(i8x16.narrow_i16x8_u(halves, halves), 0));
  }
  if (parallelism <= MOST_WORKERS_BY_PASSES) {
    listByPasses(owners, count, parallelism, rows, ends);
    return;
  }
  for (let row = 0; row < count; row++) setInt32(ends, byteAt(owners + row), int32At(ends, byteAt(owners + row)) + 1);
  for (let worker = 0, start = 0; worker < parallelism; worker++) {
    const size = int32At(ends, worker);
    setInt32(ends, worker, start);
    start += size;
  }
  for (let row = 0; row < count; row++) {
    const owner = load<u8>(owners + row);
    const place = int32At(ends, owner);
    setInt32(rows, place, row);
    setInt32(ends, owner, place + 1);
  }
}

/** Counters in memory would each wait for their own last store, so a few workers are better served by a pass each. */
function listByPasses(owners: usize, count: i32, parallelism: i32, rows: usize, ends: usize): void {
  for (let worker = 0, place = 0; worker < parallelism; worker++) {
    for (let first = 0; first < count; first += 32) {
      const wanted = i8x16.splat(i8(worker));
      const high = i8x16.bitmask(i8x16.eq(v128.load(owners + first, 16), wanted));
      let flags = u32(i8x16.bitmask(i8x16.eq(v128.load(owners + first), wanted)) | (high << 16));
      if (count - first < 32) flags &= (1 << (count - first)) - 1;
      for (; flags !== 0; flags &= flags - 1) setInt32(rows, place++, first + ctz(flags));
    }
    setInt32(ends, worker, place);
  }
}

/** Copies `width` doubles for each of the rows. */
export function gatherNumbers(source: usize, width: i32, rows: usize, count: i32, target: usize): void {
  if (width === 1)
    for (let index = 0; index < count; index++) setFloat64(target, index, float64At(source, int32At(rows, index)));
  else if (width === 2)
    for (let index = 0; index < count; index++)
      v128.store(target + (index << 4), v128.load(source + (int32At(rows, index) << 4)));
  else
    for (let index = 0; index < count; index++)
      copyOver(target + index * width * 8, source + int32At(rows, index) * width * 8, width * 8);
}

/** Copies the words of each of the rows, and returns how many those were. */
export function gatherWords(
  words: usize,
  starts: usize,
  rows: usize,
  count: i32,
  targetWords: usize,
  targetStarts: usize,
): i32 {
  let end = 0;
  for (let index = 0; index < count; index++) {
    const row = int32At(rows, index);
    const start = int32At(starts, row);
    const length = int32At(starts, row + 1) - start;
    setInt32(targetStarts, index, end);
    copyOver(targetWords + (end << 2), words + (start << 2), length << 2);
    end += length;
  }
  setInt32(targetStarts, count, end);
  return end;
}

/** Writes the smallest time, the largest, and the furthest that any is behind one before it. */
export function surveyTimes(times: usize, count: i32, target: usize): void {
  let smallest = Infinity;
  let largest = -Infinity;
  let disorder = -Infinity;
  for (let row = 0; row < count; row++) {
    const time = float64At(times, row);
    if (largest - time > disorder) disorder = largest - time;
    if (time < smallest) smallest = time;
    if (time > largest) largest = time;
  }
  setFloat64(target, 0, smallest);
  setFloat64(target, 1, largest);
  setFloat64(target, 2, disorder);
}

/** Whether each number is missing, or whole and small enough that sums of millions are exact in any order. */
export function addUpExactly(numbers: usize, count: i32): bool {
  let faults = i64x2.splat(0);
  for (let row = 0; row < count; row += 2) {
    const pair = row + 1 < count ? v128.load(numbers + (row << 3)) : f64x2.splat(float64At(numbers, row));
    const sizes = f64x2.abs(pair);
    faults = v128.or(faults, f64x2.gt(sizes, f64x2.pmin(f64x2.trunc(sizes), f64x2.splat(LARGEST_EXACT_TERM))));
  }
  return !v128.any_true(faults);
}

/**
 * Gives each row of a chunk the watermark that it meets, and an ordinal. Its first part is `arrival` or, where that is NaN,
 * the watermark. `watermarks` gets one more, for after the last row.
 */
export function fillOrdinals(
  times: usize,
  starts: usize,
  count: i32,
  largestBefore: f64,
  lag: f64,
  arrival: f64,
  base: f64,
  watermarks: usize,
  ordinals: usize,
): void {
  let largest = largestBefore;
  for (let row = 0; row < count; row++) {
    setFloat64(watermarks, row, largest - lag);
    setFloat64(ordinals, row * 2, F64.isNaN(arrival) ? largest - lag : arrival);
    setFloat64(ordinals, row * 2 + 1, base + f64(int32At(starts, row)));
    if (float64At(times, row) > largest) largest = float64At(times, row);
  }
  setFloat64(watermarks, count, largest - lag);
}
