import { ownerOf, rankOf } from './key-hash';
import { float64At, int32At, setFloat64, setInt32 } from './memory';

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
  for (let row = 0; row < count; row++) {
    const owner = ownerOf(
      rankOf(words + (int32At(starts, row) << 2), words + (int32At(starts, row + 1) << 2)),
      parallelism,
    );
    store<u8>(owners + row, owner);
    setInt32(ends, owner, int32At(ends, owner) + 1);
  }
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

/** Returns how many words the rows' keys have. */
export function gatherKeys(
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

/** Copies whole vectors, so up to 16 bytes too many. Every allocation has that much slack. */
function copyOver(target: usize, source: usize, byteLength: i32): void {
  v128.store(target, v128.load(source));
  for (let offset = 16; offset < byteLength; offset += 16) v128.store(target + offset, v128.load(source + offset));
}

export function largestOf(numbers: usize, count: i32): f64 {
  let largest = -Infinity;
  for (let row = 0; row < count; row++) if (float64At(numbers, row) > largest) largest = float64At(numbers, row);
  return largest;
}

/**
 * Gives each row of a chunk the watermark that it meets, and a path. Its first part is `arrival` or, where that is NaN,
 * the watermark. `watermarks` gets one more, for after the last row.
 */
export function fillPaths(
  times: usize,
  starts: usize,
  count: i32,
  largestBefore: f64,
  lag: f64,
  arrival: f64,
  base: f64,
  watermarks: usize,
  paths: usize,
): void {
  let largest = largestBefore;
  for (let row = 0; row < count; row++) {
    setFloat64(watermarks, row, largest - lag);
    setFloat64(paths, row * 2, F64.isNaN(arrival) ? largest - lag : arrival);
    setFloat64(paths, row * 2 + 1, base + f64(int32At(starts, row)));
    if (float64At(times, row) > largest) largest = float64At(times, row);
  }
  setFloat64(watermarks, count, largest - lag);
}
