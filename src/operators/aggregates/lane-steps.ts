/*
 * The steps that add one row to the aggregates whose state is an object. There is one for each such aggregate, in a chain.
 *
 * Each is copied by `withOwnCallSites`, so it may use only its parameters: this file imports nothing but types.
 */

import type { Columns, ValueColumn } from '../../data/batch.js';
import type { Float64List } from '../../data/lists.js';
import type { RowReducer } from './reducer.js';

export type LaneStep = (accumulator: number, columns: Columns, row: number, arrival: number) => void;
type Add = (state: unknown, input: unknown, arrival: number) => unknown;

export function valueLaneStep(states: unknown[], add: Add, inputs: ValueColumn, next: LaneStep): LaneStep {
  return (accumulator, columns, row, arrival) => {
    states[accumulator] = add(states[accumulator], inputs.at(row), arrival);
    next(accumulator, columns, row, arrival);
  };
}

export function numberLaneStep(states: unknown[], add: Add, column: number, next: LaneStep): LaneStep {
  return (accumulator, columns, row, arrival) => {
    states[accumulator] = add(states[accumulator], columns.numbers[column][row], arrival);
    next(accumulator, columns, row, arrival);
  };
}

export function rowLaneStep(states: unknown[], addRow: RowReducer['addRow'], next: LaneStep): LaneStep {
  return (accumulator, columns, row, arrival) => {
    states[accumulator] = addRow(states[accumulator], columns, row, arrival);
    next(accumulator, columns, row, arrival);
  };
}

/** As `rowLaneStep`, for a reducer with a floor. `floors` has each accumulator's, as of its last row that was added. */
export function flooredLaneStep(
  states: unknown[],
  addRow: RowReducer['addRow'],
  { column, of: floorOf }: NonNullable<RowReducer['floor']>,
  floors: Float64List,
  next: LaneStep,
): LaneStep {
  return (accumulator, columns, row, arrival) => {
    if (!(columns.numbers[column][row] < floors.items[accumulator])) {
      states[accumulator] = addRow(states[accumulator], columns, row, arrival);
      floors.items[accumulator] = floorOf(states[accumulator]);
    }
    next(accumulator, columns, row, arrival);
  };
}

/** Keeps the number of the record from the user's own function, which may have a use for a third argument. */
export function withTwoArguments(add: (state: unknown, input: unknown) => unknown): Add {
  return (state, input) => add(state, input);
}
