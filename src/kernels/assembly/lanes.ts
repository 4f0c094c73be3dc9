import { float64At, int32At } from './memory';

// As in ../../operators/aggregates/accumulators.ts.
enum Op {
  Count = 0,
  CountPresent = 1,
  Sum = 2,
  Min = 3,
  Max = 4,
}

/** Adds each row's input to one number of its cell. NaN is "no value yet" in a cell, and "missing" in an input. */
export function addToLane(
  op: i32,
  lane: usize,
  cellBytes: usize,
  cells: usize,
  inputs: usize,
  from: i32,
  to: i32,
): void {
  for (let row = from; row < to; row++) {
    const target = lane + usize(int32At(cells, row)) * cellBytes;
    const held = load<f64>(target);
    const input = op === Op.Count ? 0 : float64At(inputs, row);
    if (F64.isNaN(input)) continue;
    if (op <= Op.CountPresent) store<f64>(target, held + 1);
    else if (F64.isNaN(held)) store<f64>(target, input);
    else if (op === Op.Sum) store<f64>(target, held + input);
    else store<f64>(target, op === Op.Min ? min(held, input) : max(held, input));
  }
}
