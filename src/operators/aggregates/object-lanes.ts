import { type Columns, EMPTY_BATCH, type ValueColumn } from '../../data/batch.js';
import type { AccumulatorObjects } from '../../kernels/exports.js';
import type { Reducer } from './reducers.js';

/** No accumulator has this number. What is added to it is lost. */
export const NO_ACCUMULATOR = 0;

/** Hears that an aggregate has thrown on a row. If it returns, the row is left out. */
export type AddFailure = (columns: Columns, row: number, error: unknown) => void;

interface ObjectLane {
  readonly reducer: Reducer;
  /** By accumulator. */
  readonly states: unknown[];
  inputOf(columns: Columns): ValueColumn;
}

/** The part of each accumulator that is objects. The kernels own the accumulators, and say what happens to them. */
export class ObjectLanes implements AccumulatorObjects {
  readonly lanes: ObjectLane[] = [];
  /** What the rows that are added refer to. */
  columns: Columns = EMPTY_BATCH;
  /** Numbers the records. */
  arrivals = 0;

  constructor(private readonly onThrow: AddFailure) {}

  /** Returns the lane's index. */
  define(reducer: Reducer, inputOf: ObjectLane['inputOf']): number {
    return this.lanes.push({ reducer, states: [undefined], inputOf }) - 1;
  }

  create(accumulator: number): void {
    for (const { states, reducer } of this.lanes) {
      // Twins may go unused, and an array with wide gaps would turn into a dictionary.
      while (states.length < accumulator) states.push(undefined);
      states[accumulator] = reducer.create();
    }
  }

  /** Returns whether the row was taken. */
  add(accumulator: number, row: number): boolean {
    const { lanes, columns } = this;
    try {
      // Backwards, so that the user's own, which may throw, come before any other has taken the row.
      for (let lane = lanes.length - 1; lane >= 0; lane--) {
        const { states, reducer, inputOf } = lanes[lane];
        states[accumulator] = reducer.add(states[accumulator], inputOf(columns).at(row), this.arrivals);
      }
    } catch (error) {
      this.onThrow(columns, row, error);
      return false;
    }
    this.arrivals++;
    return true;
  }

  addRows(words: Int32Array, accumulatorsAt: number, from: number, to: number): void {
    for (let row = from; row < to; row++)
      if (!this.add(words[accumulatorsAt + row], row)) words[accumulatorsAt + row] = NO_ACCUMULATOR;
  }

  merge(into: number, from: number): void {
    for (const { states, reducer } of this.lanes) states[into] = reducer.merge(states[into], states[from]);
  }

  free(accumulator: number): void {
    for (const { states } of this.lanes) states[accumulator] = undefined;
  }

  resultAt(accumulator: number, lane: number): unknown {
    const { states, reducer } = this.lanes[lane];
    return reducer.result(states[accumulator]);
  }
}
