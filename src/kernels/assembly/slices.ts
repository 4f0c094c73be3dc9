import { float64At, int32At, setInt32 } from './memory';

/*
 * A slice's table is open-addressed, with pairs of a key's id and its cell, which is 0 where the pair is free.
 *
 * The slices in use are found through a small cache, by the slide that a time falls in. A slide can hold two slices, so
 * each line of the cache has two entries:
 *
 *   | start: f64 | end: f64 | due: f64 | table | bits |
 */
const CACHE_LINES = 64;
const ENTRY_BYTES = 32;
const CACHE = memory.data(CACHE_LINES * 2 * ENTRY_BYTES, 16);
const NO_CELL = 0;

function lineOf(time: f64, offset: f64, slidesPerMs: f64): usize {
  return CACHE + usize(i64(floor((time - offset) * slidesPerMs)) & (CACHE_LINES - 1)) * 2 * ENTRY_BYTES;
}

function holds(entry: usize, time: f64): bool {
  return (i32(time >= load<f64>(entry)) & i32(time < load<f64>(entry, 8))) !== 0;
}

/** `due` is the watermark from which a record in the slice is a straggler. */
export function cacheSlice(
  time: f64,
  offset: f64,
  slidesPerMs: f64,
  start: f64,
  end: f64,
  due: f64,
  table: usize,
  bits: i32,
): void {
  const entry = lineOf(time, offset, slidesPerMs);
  if (!holds(entry, time)) memory.copy(entry + ENTRY_BYTES, entry, ENTRY_BYTES);
  store<f64>(entry, start);
  store<f64>(entry, end, 8);
  store<f64>(entry, due, 16);
  store<usize>(entry, table, 24);
  store<i32>(entry, bits, 28);
}

/** Call before a table is freed. */
export function uncacheSlice(table: usize): void {
  for (let entry = CACHE; entry < CACHE + CACHE_LINES * 2 * ENTRY_BYTES; entry += ENTRY_BYTES) {
    if (load<usize>(entry, 24) === table) store<f64>(entry, NaN);
  }
}

/** The pair that has the key, or else the free one for it. */
export function findPair(table: usize, bits: i32, keyId: i32): usize {
  // Ids are mostly consecutive, so most find their own place free. Each strides on differently, so that runs never pile up.
  const mask = (1 << bits) - 1;
  let pair = keyId & mask;
  while (int32At(table, pair * 2) !== keyId && int32At(table, pair * 2 + 1) !== NO_CELL)
    pair = (pair + (((keyId * 0x9e3779b9) >>> (32 - bits)) | 1)) & mask;
  return table + (usize(pair) << 3);
}

/** A new, empty table of 2^`bits` pairs, with those of `old` if there is one, which has half as many and is freed. */
export function growTable(old: usize, bits: i32): usize {
  const table = heap.alloc(8 << bits);
  memory.fill(table, 0, 8 << bits);
  if (old === 0) return table;
  for (let pair = old; pair < old + (4 << bits); pair += 8) {
    if (load<i32>(pair, 4) !== NO_CELL) store<i64>(findPair(table, bits, load<i32>(pair)), load<i64>(pair));
  }
  uncacheSlice(old);
  heap.free(old);
  return table;
}

/**
 * Finds each row's cell. Returns the first row that is a straggler or whose slice is not in the cache, or else `to`.
 * Rows whose key is new in its slice are listed in `misses`, after their count.
 */
export function findCells(
  times: usize,
  keyIds: usize,
  cells: usize,
  misses: usize,
  from: i32,
  to: i32,
  offset: f64,
  slidesPerMs: f64,
  watermark: f64,
): i32 {
  let missCount = 0;
  let row = from;
  for (; row < to; row++) {
    const time = float64At(times, row);
    let entry = lineOf(time, offset, slidesPerMs);
    if (!holds(entry, time)) entry += ENTRY_BYTES;
    if (!holds(entry, time) || load<f64>(entry, 16) <= watermark) break;
    const cell = load<i32>(findPair(load<usize>(entry, 24), load<i32>(entry, 28), int32At(keyIds, row)), 4);
    setInt32(cells, row, cell);
    setInt32(misses, missCount + 1, row);
    missCount += i32(cell === NO_CELL);
  }
  setInt32(misses, 0, missCount);
  return row;
}
