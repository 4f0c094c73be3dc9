import { FILLING, NUMBER_TAG } from './key-hash';
import { byteAt, int32At, setInt32 } from './memory';

/*
 * A scan runs a list of steps for each record. ../../formats/program.ts writes them, and says what the fields mean.
 * Every function that reads text returns the pointer after it, or UNUSUAL, which leaves the record to the general reader.
 */
export const UNUSUAL: usize = 0;

export enum Action {
  Skip = 0,
  Key = 1,
  Number = 2,
  Time = 3,
  Absent = 4,
}

export const STEP_BYTES = 32;

export function actionOf(step: usize): i32 {
  return load<i32>(step);
}

export function rewinds(step: usize): bool {
  return load<i32>(step, 4) !== 0;
}

/** The column's numbers, or its key words. */
export function outputOf(step: usize): usize {
  return load<u32>(step, 8);
}

/** A key column's starts, or for a time column a byte a row that tells whether the time had no offset. */
export function sideOutputOf(step: usize): usize {
  return load<u32>(step, 12);
}

export function digitsBelowMsOf(step: usize): i32 {
  return load<i32>(step, 16);
}

export function literalOf(step: usize): usize {
  return load<u32>(step, 20);
}

export function literalLengthOf(step: usize): i32 {
  return load<i32>(step, 24);
}

export const LINE_FEED: u32 = 10;
export const CARRIAGE_RETURN: u32 = 13;
export const SPACE: u32 = 32;
export const QUOTE: u32 = 34;

export function isLineEnd(byte: u32): bool {
  return byte === LINE_FEED || byte === CARRIAGE_RETURN;
}

export function skipLineEnd(at: usize): usize {
  return load<u16>(at) === ((LINE_FEED << 8) | CARRIAGE_RETURN) ? at + 2 : at + 1;
}

/** A bit for each byte that is a control character or one of the two stops. */
function flagStops(bytes: v128, stop: v128, otherStop: v128): i32 {
  const isControl = i8x16.eq(i8x16.min_u(bytes, i8x16.splat(i8(SPACE - 1))), bytes);
  return i8x16.bitmask(v128.or(isControl, v128.or(i8x16.eq(bytes, stop), i8x16.eq(bytes, otherStop))));
}

/** The line feed after a chunk ends the search at the latest. */
export function findStop(from: usize, stop: v128, otherStop: v128): usize {
  let at = from;
  let flags = flagStops(v128.load(at), stop, otherStop);
  for (; flags === 0; flags = flagStops(v128.load(at), stop, otherStop)) at += 16;
  return at + ctz(flags);
}

export function keyStartOf(step: usize, row: i32): usize {
  return outputOf(step) + (int32At(sideOutputOf(step), row) << 2);
}

/** Completes the key of `row`, whose bytes have been written up to `end`. */
export function endKey(step: usize, row: i32, end: usize): void {
  store<i32>(end, FILLING);
  setInt32(sideOutputOf(step), row + 1, i32((end - outputOf(step) + 3) >> 2));
}

/** Makes the text from `from` up to `to` the key of `row`. */
export function writeTextKey(step: usize, row: i32, from: usize, to: usize): void {
  const start = keyStartOf(step, row);
  v128.store(start, v128.load(from));
  for (let offset: usize = 16; from + offset < to; offset += 16) v128.store(start + offset, v128.load(from + offset));
  endKey(step, row, start + to - from);
}

/** As `writeTextKey`, with one quote for each two. */
export function writeUndoubledKey(step: usize, row: i32, from: usize, to: usize): void {
  let end = keyStartOf(step, row);
  for (let at = from; at < to; at += byteAt(at) === QUOTE ? 2 : 1) store<u8>(end++, byteAt(at));
  endKey(step, row, end);
}

export function writeNumberKey(step: usize, row: i32, key: f64): void {
  const start = keyStartOf(step, row);
  store<i32>(start, NUMBER_TAG);
  // −0 is the same key as 0.
  store<f64>(start, key === 0 ? 0 : key, 4);
  endKey(step, row, start + 12);
}
