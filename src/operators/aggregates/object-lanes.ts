import { type Columns, EMPTY_BATCH, type ValueColumn } from '../../data/batch.js';
import type { CellObjects } from '../../kernels/exports.js';
import type { Reducer } from './reducers.js';

interface ObjectLane {
  readonly reducer: Reducer;
  /** By cell. */
  readonly states: unknown[];
  inputOf(columns: Columns): ValueColumn;
}

/** The part of each cell that is objects. The kernels own the cells, and say what happens to them. */
export class ObjectLanes implements CellObjects {
  readonly lanes: ObjectLane[] = [];
  /** What the rows that are added refer to. */
  columns: Columns = EMPTY_BATCH;
  #arrivals = 0;

  /** Returns the lane's index. */
  define(reducer: Reducer, inputOf: ObjectLane['inputOf']): number {
    return this.lanes.push({ reducer, states: [undefined], inputOf }) - 1;
  }

  create(cell: number): void {
    for (const { states, reducer } of this.lanes) {
      // Twins may go unused, and an array with wide gaps would turn into a dictionary.
      while (states.length < cell) states.push(undefined);
      states[cell] = reducer.create();
    }
  }

  add(cell: number, row: number): void {
    for (const { states, reducer, inputOf } of this.lanes)
      states[cell] = reducer.add(states[cell], inputOf(this.columns).at(row), this.#arrivals);
    this.#arrivals++;
  }

  addRows(words: Int32Array, cellsAt: number, from: number, to: number): void {
    for (const { states, reducer, inputOf } of this.lanes) {
      const inputs = inputOf(this.columns);
      for (let row = from; row < to; row++) {
        const cell = words[cellsAt + row];
        states[cell] = reducer.add(states[cell], inputs.at(row), this.#arrivals + row - from);
      }
    }
    this.#arrivals += to - from;
  }

  merge(into: number, from: number): void {
    for (const { states, reducer } of this.lanes) states[into] = reducer.merge(states[into], states[from]);
  }

  free(cell: number): void {
    for (const { states } of this.lanes) states[cell] = undefined;
  }

  resultAt(cell: number, lane: number): unknown {
    const { states, reducer } = this.lanes[lane];
    return reducer.result(states[cell]);
  }
}
