import { float64At, int32At, resized } from './memory';

/*
 * Sums that do not lose what each addition rounds away. A sum has three parts, which are added up when it is read:
 *
 *   whole   the whole numbers below 2^53. They add up exactly, so it makes no difference that a combiner has added some early.
 *   rest    all other numbers, which are always added in the order of the input
 *   error   what the additions to the rest have rounded away (Knuth's two-sum)
 *
 * The whole part is the accumulator's lane, and NaN there is "no value yet". The other two lie in a table apart, which is
 * made when the first sum needs it, so that an operator that only sees whole numbers has none.
 */

/** Up to here a double holds every whole number. */
const EXACT_LIMIT: f64 = 9007199254740992;
const REST_BYTES = 16;

/** Tells JavaScript of an input so large that it may have been rounded before it came. */
declare function onHugeTerm(sum: i32): void;

/** For each accumulator, the rest and the error of each of its sums. */
let table: usize = 0;
let sumCount = 0;
let capacity = 0;

/** Returns the number of one more sum that every accumulator has. Call it before the first accumulator. */
export function defineSum(): i32 {
  return sumCount++;
}

export function hasRestTable(): bool {
  return table !== 0;
}

/** Call whenever there is room for more accumulators. */
export function growRests(accumulatorCapacity: i32): void {
  capacity = accumulatorCapacity;
  if (hasRestTable()) table = resized(table, capacity, sumCount * REST_BYTES);
}

export function clearRests(accumulator: i32): void {
  if (hasRestTable()) for (let sum = 0; sum < sumCount; sum++) v128.store(restOf(accumulator, sum), f64x2.splat(0));
}

function restOf(accumulator: i32, sum: i32): usize {
  return table + usize(accumulator * sumCount + sum) * REST_BYTES;
}

function createTable(): void {
  table = resized(0, capacity, sumCount * REST_BYTES);
  memory.fill(table, 0, usize(capacity * sumCount) * REST_BYTES);
}

export function readRest(accumulator: i32, sum: i32): f64 {
  return hasRestTable() ? load<f64>(restOf(accumulator, sum)) : 0;
}

export function readRestError(accumulator: i32, sum: i32): f64 {
  return hasRestTable() ? load<f64>(restOf(accumulator, sum), 8) : 0;
}

/** Whether any of the accumulator's sums is more than its whole part. */
export function hasRest(accumulator: i32): bool {
  for (let sum = 0; sum < sumCount; sum++)
    if (readRest(accumulator, sum) !== 0 || readRestError(accumulator, sum) !== 0) return true;
  return false;
}

/** What `left + right` has lost by being rounded to `rounded`. It is NaN if that has overflowed. */
function errorOf(left: f64, right: f64, rounded: f64): f64 {
  const rightPart = rounded - left;
  return left - (rounded - rightPart) + (right - rightPart);
}

/** `termError` is the error that the term has gathered, if it is itself a rest. */
export function addToRest(accumulator: i32, sum: i32, term: f64, termError: f64): void {
  if (!hasRestTable()) createTable();
  addToRestAt(restOf(accumulator, sum), term, termError);
}

function addToRestAt(rest: usize, term: f64, termError: f64): void {
  const held = load<f64>(rest);
  const rounded = held + term;
  const error = errorOf(held, term, rounded);
  // After an overflow the sum stays infinite, since NaN would read as "no value".
  if (F64.isNaN(error)) store<f64>(rest, F64.isNaN(rounded) ? term : rounded);
  else {
    store<f64>(rest, rounded);
    store<f64>(rest, load<f64>(rest, 8) + (error + termError), 8);
  }
}

/** Adds a whole number or NaN to the whole part, which lies at `whole`. */
export function addToWhole(whole: usize, accumulator: i32, sum: i32, term: f64): void {
  const held = load<f64>(whole);
  const rounded = held + term;
  if (abs(rounded) < EXACT_LIMIT) store<f64>(whole, rounded);
  else if (F64.isNaN(held)) store<f64>(whole, term);
  else if (!F64.isNaN(term)) {
    store<f64>(whole, rounded);
    addToRest(accumulator, sum, errorOf(held, term, rounded), 0);
  }
}

/** Whether the term can simply be added to the whole part. It cannot if either is NaN. */
export function addsUpExactly(held: f64, term: f64): bool {
  return trunc(term) === term && abs(held) + abs(term) < EXACT_LIMIT;
}

/** Adds an input of any kind. */
export function addToSum(whole: usize, accumulator: i32, sum: i32, term: f64): void {
  if (trunc(term) === term && abs(term) < EXACT_LIMIT) addToWhole(whole, accumulator, sum, term);
  else if (!F64.isNaN(term)) {
    if (abs(term) >= EXACT_LIMIT) onHugeTerm(sum);
    if (F64.isNaN(load<f64>(whole))) store<f64>(whole, 0);
    addToRest(accumulator, sum, term, 0);
  }
}

/**
 * As `addToSum` for each row. The whole part of accumulator 0 is at `wholes`, and each next one `stride` bytes on. A call in a
 * loop would push its variables out of the registers, so the usual rows have loops without any.
 */
export function addRowsToSums(
  wholes: usize,
  stride: i32,
  sum: i32,
  rowAccumulators: usize,
  terms: usize,
  from: i32,
  to: i32,
): void {
  for (let row = from; row < to; row++) {
    row = addUsualRows(wholes, stride, hasRestTable() ? restOf(0, sum) : 0, rowAccumulators, terms, row, to);
    if (row === to) return;
    const accumulator = int32At(rowAccumulators, row);
    addToSum(wholes + accumulator * stride, accumulator, sum, float64At(terms, row));
  }
}

/** Returns the first row that is huge, or makes a sum so, or is a fraction while `rests` is 0 for want of a table. */
function addUsualRows(
  wholes: usize,
  stride: i32,
  rests: usize,
  rowAccumulators: usize,
  terms: usize,
  from: i32,
  to: i32,
): i32 {
  const restStride = sumCount * REST_BYTES;
  for (let row = from; row < to; row++) {
    const accumulator = int32At(rowAccumulators, row);
    const whole = wholes + accumulator * stride;
    const term = float64At(terms, row);
    const held = load<f64>(whole);
    if (trunc(term) === term) {
      if (abs(held) + abs(term) < EXACT_LIMIT) store<f64>(whole, held + term);
      else if (F64.isNaN(held) && abs(term) < EXACT_LIMIT) store<f64>(whole, term);
      else return row;
    } else if (!F64.isNaN(term)) {
      if (rests === 0) return row;
      if (F64.isNaN(held)) store<f64>(whole, 0);
      addToRestAt(rests + accumulator * restStride, term, 0);
    }
  }
  return to;
}

export function mergeRests(into: i32, from: i32): void {
  if (!hasRestTable()) return;
  for (let sum = 0; sum < sumCount; sum++) addToRest(into, sum, readRest(from, sum), readRestError(from, sum));
}

/** The sum, given its whole part. */
export function totalOf(whole: f64, accumulator: i32, sum: i32): f64 {
  const rest = readRest(accumulator, sum);
  const restError = readRestError(accumulator, sum);
  if (rest === 0 && restError === 0) return whole;
  const rounded = whole + rest;
  const error = errorOf(whole, rest, rounded);
  return F64.isNaN(error) ? rounded : rounded + (error + restError);
}
