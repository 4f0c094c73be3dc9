import { type Columns, EMPTY_BATCH } from '../../data/batch.js';
import { withOwnCallSites } from '../../data/generated.js';
import { Float64List } from '../../data/lists.js';
import { RecordView } from '../../data/packed/record-view.js';
import type { AccumulatorObjects } from '../../kernels/exports.js';
import { PREFETCHED_ROWS, prefetchStates } from '../prefetch.js';
import { flooredLaneStep, type LaneStep, numberLaneStep, rowLaneStep, valueLaneStep } from './lane-steps.js';
import type { ObjectAggregate, Reducer, RowReducer } from './reducer.js';

/** No accumulator has this number. What is added to it is lost. */
export const NO_ACCUMULATOR = 0;

/** Hears that an aggregate has thrown on a row. If it returns, the row is left out. */
export type AddFailure = (columns: Columns, row: number, error: unknown) => void;

interface ObjectLane {
  readonly reducer: ObjectAggregate;
  /** By accumulator. */
  readonly states: unknown[];
  readonly floors?: Float64List | undefined;
}

/** The part of each accumulator that is objects. The kernels own the accumulators, and say what happens to them. */
export class ObjectLanes implements AccumulatorObjects {
  readonly lanes: ObjectLane[] = [];
  /** Numbers the records. */
  arrivals = 0;

  readonly #views: { readonly column: number; readonly view: RecordView }[] = [];
  #columns: Columns = EMPTY_BATCH;
  #addToLanes: LaneStep = () => {};

  constructor(private readonly onThrow: AddFailure) {}

  /** What the rows that are added refer to. */
  set columns(columns: Columns) {
    if (columns === this.#columns) return;
    this.#columns = columns;
    for (const { column, view } of this.#views) view.over(columns.values[column]);
  }

  /** `input` is the column that the reducer reads. Returns the lane's index. */
  define(reducer: Reducer, input: { readonly value: number } | { readonly number: number }): number {
    const states: unknown[] = [undefined];
    // A later lane goes first, so that the user's own, which may throw, come before any other has taken the row.
    this.#addToLanes =
      'value' in input
        ? withOwnCallSites(valueLaneStep)(states, reducer.add, this.#viewOf(input.value, reducer), this.#addToLanes)
        : withOwnCallSites(numberLaneStep)(states, reducer.add, input.number, this.#addToLanes);
    return this.lanes.push({ reducer, states }) - 1;
  }

  /** As `define`, for a reducer that knows its own columns. */
  defineByRow(reducer: RowReducer): number {
    const states: unknown[] = [undefined];
    const { addRow, floor } = reducer;
    const floors = new Float64List();
    this.#addToLanes = floor
      ? withOwnCallSites(flooredLaneStep)(states, addRow, floor, floors, this.#addToLanes)
      : withOwnCallSites(rowLaneStep)(states, addRow, this.#addToLanes);
    return this.lanes.push({ reducer, states, floors: floor && floors }) - 1;
  }

  create(accumulator: number): void {
    for (const { states, reducer, floors } of this.lanes) {
      // Twins may go unused, and an array with wide gaps would turn into a dictionary.
      while (states.length < accumulator) states.push(undefined);
      states[accumulator] = reducer.create();
      if (!floors) continue;
      floors.extend(Math.max(0, accumulator + 1 - floors.length));
      floors.items[accumulator] = Number.NEGATIVE_INFINITY;
    }
  }

  /** Returns whether the row was taken. */
  add(accumulator: number, row: number): boolean {
    const columns = this.#columns;
    try {
      this.#addToLanes(accumulator, columns, row, this.arrivals);
    } catch (error) {
      this.onThrow(columns, row, error);
      return false;
    }
    this.arrivals++;
    return true;
  }

  addRows(words: Int32Array, accumulatorsAt: number, from: number, to: number): void {
    for (let first = from; first < to; first += PREFETCHED_ROWS) {
      const end = Math.min(to, first + PREFETCHED_ROWS);
      for (const { states, floors } of this.lanes)
        if (!floors) prefetchStates(states, words, accumulatorsAt + first, accumulatorsAt + end);
      for (let row = first; row < end; row++)
        if (!this.add(words[accumulatorsAt + row], row)) words[accumulatorsAt + row] = NO_ACCUMULATOR;
    }
  }

  merge(into: number, from: number, skipsTallied: boolean): void {
    for (const { states, reducer } of this.lanes)
      if (!(skipsTallied && reducer.createTally)) states[into] = reducer.merge(states[into], states[from]);
  }

  /** As `merge`, for a `from` that is about to be freed. The smaller state goes into the larger, so few values move. */
  absorb(into: number, from: number): void {
    for (const { states, reducer } of this.lanes) {
      const [kept, taken] = [states[into], states[from]];
      const swaps = reducer.sizeOf !== undefined && reducer.sizeOf(taken) > reducer.sizeOf(kept);
      states[into] = swaps ? reducer.merge(taken, kept) : reducer.merge(kept, taken);
    }
  }

  free(accumulator: number): void {
    for (const { states } of this.lanes) states[accumulator] = undefined;
  }

  resultAt(accumulator: number, lane: number): unknown {
    const { states, reducer } = this.lanes[lane];
    return reducer.result(states[accumulator]);
  }

  #viewOf(column: number, { seen }: Reducer): RecordView {
    const view = new RecordView(seen);
    this.#views.push({ column, view });
    return view;
  }
}
