import { float64At, int32At, nextCapacity, resized, setFloat64, setInt32 } from './memory';
import {
  addRowsToSums,
  addsUpExactly,
  addToRest,
  addToSum,
  addToWhole,
  clearRests,
  defineSum,
  growRests,
  mergeRests,
  readRest,
  readRestError,
  totalOf,
} from './sums';

/*
 * The aggregates of one window or slice of one key are a numbered accumulator:
 *
 *   | the operator's header | a double for each count, sum or extreme: its lane |
 *
 * A sum's lane has only its whole numbers, and ./sums.ts has the others.
 * NaN is "no value yet" in a lane, and "missing" in an input. Aggregates that need an object have it in JavaScript,
 * which hears of all that happens to an accumulator through these calls.
 */
declare function createObjects(accumulator: i32): void;
declare function addToObjects(accumulator: i32, row: i32): bool;
/** Sets the accumulator of a row that is refused to NO_ACCUMULATOR. */
declare function addRowsToObjects(rowAccumulators: usize, from: i32, to: i32): void;
declare function mergeObjects(into: i32, from: i32, skipsTallied: bool): void;
declare function absorbObjects(into: i32, from: i32): void;
declare function freeObjects(accumulator: i32): void;

/** No accumulator has this number, so zeroed memory reads as "none". */
export const NO_ACCUMULATOR = 0;

// As in ../../operators/aggregates/aggregator.ts.
enum Op {
  Count = 0,
  CountPresent = 1,
  Sum = 2,
  Min = 3,
  Max = 4,
}

/** For each lane, its op and the index of the column that it reads. */
let lanes: usize = 0;
/** For each lane that is a sum, its number among the sums. */
let sumOfLane: usize = 0;
let laneCount = 0;
/** Rows are added to this many. A lane after them is only merged. */
let inputLaneCount = 0;
let hasObjects = false;
let headerBytes = 0;
let accumulatorBytes = 0;
let accumulators: usize = 0;
let capacity = 0;
/** With twins, each accumulator comes with the one after it. */
let accumulatorsAtOnce = 1;
let lastNumbered = NO_ACCUMULATOR;
let usedCount = 0;
/** A free accumulator starts with the number of the next one. */
let firstFree = NO_ACCUMULATOR;

export function defineAccumulators(laneSpecs: usize, count: i32, inputCount: i32, withObjects: bool): void {
  lanes = resized(0, count, 8);
  memory.copy(lanes, laneSpecs, count * 8);
  sumOfLane = resized(0, count, 4);
  for (let lane = 0; lane < count; lane++)
    if (int32At(lanes, lane * 2) === Op.Sum) setInt32(sumOfLane, lane, defineSum());
  laneCount = count;
  inputLaneCount = inputCount;
  hasObjects = withObjects;
  accumulatorBytes = max(1, count) * 8;
}

/** Gives every accumulator that many bytes for the operator, which start as 0. Call it before the first accumulator. */
export function extendAccumulators(byteLength: usize): void {
  headerBytes = i32(byteLength);
  accumulatorBytes += headerBytes;
}

/** Gives every accumulator a twin beside it, which has no value until it is cleared. Call it before the first accumulator. */
export function giveAccumulatorsTwins(): void {
  accumulatorsAtOnce = 2;
}

export function twinOf(accumulator: i32): i32 {
  return accumulator + 1;
}

/** Valid until the next accumulator is allocated. */
export function headerOfAccumulator(accumulator: i32): usize {
  return accumulators + usize(accumulator * accumulatorBytes);
}

function lanesOf(accumulator: i32): usize {
  return headerOfAccumulator(accumulator) + headerBytes;
}

export function accumulatorCount(): i32 {
  return usedCount;
}

export function allocateAccumulator(): i32 {
  let accumulator = firstFree;
  if (accumulator === NO_ACCUMULATOR) accumulator = lastNumbered += accumulatorsAtOnce;
  else firstFree = load<i32>(headerOfAccumulator(accumulator));
  if (accumulator + accumulatorsAtOnce > capacity) {
    capacity = nextCapacity(capacity);
    accumulators = resized(accumulators, capacity, accumulatorBytes);
    growRests(capacity);
  }
  usedCount++;
  for (let offset = 0; offset < headerBytes; offset += 8) store<i64>(headerOfAccumulator(accumulator) + offset, 0);
  clearAccumulator(accumulator);
  return accumulator;
}

export function clearAccumulator(accumulator: i32): void {
  for (let lane = 0; lane < laneCount; lane++)
    setFloat64(lanesOf(accumulator), lane, int32At(lanes, lane * 2) < Op.Sum ? 0 : NaN);
  clearRests(accumulator);
  if (hasObjects) createObjects(accumulator);
}

/** Does nothing for NO_ACCUMULATOR. */
export function freeAccumulator(accumulator: i32): void {
  if (accumulator === NO_ACCUMULATOR) return;
  if (hasObjects) for (let each = accumulator; each < accumulator + accumulatorsAtOnce; each++) freeObjects(each);
  store<i32>(headerOfAccumulator(accumulator), firstFree);
  firstFree = accumulator;
  usedCount--;
}

/** For any op but a sum. */
function combine(op: i32, target: usize, other: f64): void {
  const held = load<f64>(target);
  const combined = op < Op.Sum ? held + other : op === Op.Min ? min(held, other) : max(held, other);
  store<f64>(target, F64.isNaN(combined) ? (F64.isNaN(other) ? held : other) : combined);
}

function countIn(target: usize): void {
  store<f64>(target, load<f64>(target) + 1);
}

function addInput(op: i32, target: usize, input: f64): void {
  combine(op, target, op === Op.CountPresent ? f64(i32(!F64.isNaN(input))) : input);
}

/** A count's input is 1. */
export function addToLane(accumulator: i32, lane: i32, input: f64): void {
  const op = int32At(lanes, lane * 2);
  const target = lanesOf(accumulator) + (lane << 3);
  if (op === Op.Sum) addToSum(target, accumulator, int32At(sumOfLane, lane), input);
  else addInput(op, target, input);
}

/** `other` is what another accumulator has in the lane. */
function mergeIntoLane(accumulator: i32, lane: i32, other: f64): void {
  const op = int32At(lanes, lane * 2);
  const target = lanesOf(accumulator) + (lane << 3);
  if (op === Op.Sum) addToWhole(target, accumulator, int32At(sumOfLane, lane), other);
  else combine(op, target, other);
}

/** `columns` has a pointer for each number column. */
export function addRow(accumulator: i32, columns: usize, row: i32): void {
  if (hasObjects && !addToObjects(accumulator, row)) return;
  for (let lane = 0; lane < inputLaneCount; lane++) {
    const op = int32At(lanes, lane * 2);
    const target = lanesOf(accumulator) + (lane << 3);
    const input = op === Op.Count ? 1 : float64At(int32At(columns, int32At(lanes, lane * 2 + 1)), row);
    if (op === Op.Count) countIn(target);
    else if (op === Op.Sum && addsUpExactly(load<f64>(target), input)) store<f64>(target, load<f64>(target) + input);
    else addToLane(accumulator, lane, input);
  }
}

/**
 * As `addRow` for each row, with its accumulator from `rowAccumulators`. A lane at a time keeps the loops tight. A partial row is an
 * accumulator from elsewhere, with its lanes in the columns from 1 on.
 */
export function addRows(rowAccumulators: usize, columns: usize, from: i32, to: i32, arePartial: bool): void {
  if (hasObjects && from < to) addRowsToObjects(rowAccumulators, from, to);
  const stride = accumulatorBytes;
  for (let lane = 0; lane < inputLaneCount; lane++) {
    const op = int32At(lanes, lane * 2);
    const inputs: usize = int32At(columns, arePartial ? lane + 1 : int32At(lanes, lane * 2 + 1));
    const base = lanesOf(0) + (lane << 3);
    if (arePartial)
      for (let row = from; row < to; row++) mergeIntoLane(int32At(rowAccumulators, row), lane, float64At(inputs, row));
    // The common ops have loops of their own, in which the op is not looked at for each row.
    else if (op === Op.Count)
      for (let row = from; row < to; row++) countIn(base + int32At(rowAccumulators, row) * stride);
    else if (op === Op.Sum) addRowsToSums(base, stride, int32At(sumOfLane, lane), rowAccumulators, inputs, from, to);
    else
      for (let row = from; row < to; row++)
        addInput(op, base + int32At(rowAccumulators, row) * stride, float64At(inputs, row));
  }
}

function mergeLanes(into: i32, from: i32): void {
  for (let lane = 0; lane < laneCount; lane++) mergeIntoLane(into, lane, float64At(lanesOf(from), lane));
  mergeRests(into, from);
}

/** Leaves `from` as it is. */
export function mergeAccumulators(into: i32, from: i32): void {
  mergeLanes(into, from);
  if (hasObjects) mergeObjects(into, from, false);
}

/** As `mergeAccumulators`, but without the aggregates that keep a tally for each sliding window. */
export function mergeUntallied(into: i32, from: i32): void {
  mergeLanes(into, from);
  if (hasObjects) mergeObjects(into, from, true);
}

/** As `mergeAccumulators`, but it may take the objects of `from` instead of copying them. Free `from` afterwards. */
export function absorbAccumulator(into: i32, from: i32): void {
  mergeLanes(into, from);
  if (hasObjects) absorbObjects(into, from);
}

/** A lane's value, divided by that of `divisorLane` unless that is −1. */
export function readLane(accumulator: i32, lane: i32, divisorLane: i32): f64 {
  const held = float64At(lanesOf(accumulator), lane);
  const number = int32At(lanes, lane * 2) === Op.Sum ? totalOf(held, accumulator, int32At(sumOfLane, lane)) : held;
  return divisorLane < 0 ? number : number / float64At(lanesOf(accumulator), divisorLane);
}

export function readLanes(list: usize, count: i32, lane: i32, divisorLane: i32, target: usize): void {
  for (let index = 0; index < count; index++)
    setFloat64(target, index, readLane(int32At(list, index), lane, divisorLane));
}

/** Writes the three parts of a lane's sums, as three arrays one after the other. */
export function readSumParts(list: usize, count: i32, lane: i32, target: usize): void {
  const sum = int32At(sumOfLane, lane);
  for (let index = 0; index < count; index++) {
    const accumulator = int32At(list, index);
    setFloat64(target, index, float64At(lanesOf(accumulator), lane));
    setFloat64(target, count + index, readRest(accumulator, sum));
    setFloat64(target, 2 * count + index, readRestError(accumulator, sum));
  }
}

/** The accumulator must be new. */
export function writeSumParts(accumulator: i32, lane: i32, whole: f64, rest: f64, error: f64): void {
  writeLane(accumulator, lane, whole);
  if (rest !== 0 || error !== 0) addToRest(accumulator, int32At(sumOfLane, lane), rest, error);
}

export function writeLane(accumulator: i32, lane: i32, number: f64): void {
  setFloat64(lanesOf(accumulator), lane, number);
}
