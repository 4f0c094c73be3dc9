import type { Columns, ValueColumn } from '../../data/batch.js';
import { Int32List, withRoom } from '../../data/lists.js';
import { quantileReducer } from './quantile.js';
import { type Reducer, reducerFor } from './reducers.js';
import type { AggregateSpec } from './spec.js';

/** No cell has this number, so zeroed memory reads as "none". */
export const NO_CELL = 0;

const Op = { Count: 0, CountPresent: 1, Sum: 2, Min: 3, Max: 4 } as const;
const OP_OF = { sum: Op.Sum, mean: Op.Sum, min: Op.Min, max: Op.Max };

interface NumberLane {
  readonly op: number;
  readonly column: number;
}

interface ObjectLane {
  readonly reducer: Reducer;
  readonly states: unknown[];
  inputOf(columns: Columns): ValueColumn;
}

/** Where an aggregate's result is: in a number lane, perhaps to be divided by another, or in an object lane. */
export type Reading =
  | { readonly kind: 'number'; readonly lane: number; readonly divisorLane: number }
  | { readonly kind: 'object'; readonly lane: number }
  | { readonly kind: 'firing' };

/** NaN is "no value yet" in a state and "missing" in an input, so an aggregate of no values stays NaN. */
function combine(op: number, held: number, other: number): number {
  if (Number.isNaN(other)) return held;
  if (Number.isNaN(held)) return other;
  if (op === Op.Min) return Math.min(held, other);
  return op === Op.Max ? Math.max(held, other) : held + other;
}

/**
 * The state of all aggregates for many windows or slices. Each has a numbered cell. A cell's counts, sums and extremes
 * lie side by side in one typed array; whatever needs an object has an array of its own.
 */
export class Accumulators {
  readonly readings: readonly Reading[];
  /** Cells in use. */
  size = 0;
  readonly #numberLanes: NumberLane[] = [];
  readonly #objectLanes: ObjectLane[] = [];
  readonly #ops: Int32Array;
  #numbers: Float64Array = new Float64Array(64);
  #cellCount = NO_CELL + 1;
  readonly #freeCells = new Int32List();
  #arrivals = 0;
  #oneCell: Int32Array = new Int32Array(16);

  constructor(specs: readonly AggregateSpec[]) {
    this.readings = specs.map((spec) => this.#addLanes(spec));
    this.#ops = Int32Array.from(this.#numberLanes, ({ op }) => op);
  }

  allocate(): number {
    const cell = this.#freeCells.length > 0 ? this.#freeCells.pop() : this.#cellCount++;
    const length = this.#cellCount * this.#ops.length;
    if (length > this.#numbers.length) this.#numbers = withRoom(this.#numbers, length);
    this.size++;
    this.clear(cell);
    return cell;
  }

  free(cell: number): void {
    for (let lane = 0; lane < this.#objectLanes.length; lane++) this.#objectLanes[lane].states[cell] = undefined;
    this.#freeCells.push(cell);
    this.size--;
  }

  clear(cell: number): void {
    const ops = this.#ops;
    for (let lane = 0; lane < ops.length; lane++) {
      this.#numbers[cell * ops.length + lane] = ops[lane] < Op.Sum ? 0 : Number.NaN;
    }
    for (let lane = 0; lane < this.#objectLanes.length; lane++) {
      const { states, reducer } = this.#objectLanes[lane];
      states[cell] = reducer.create();
    }
  }

  /** Adds each row to `cells[row]`, a lane at a time. */
  addRows(cells: Int32Array, columns: Columns, from: number, to: number): void {
    for (let lane = 0; lane < this.#ops.length; lane++) this.#addToLane(lane, cells, columns, from, to);
    for (let lane = 0; lane < this.#objectLanes.length; lane++) {
      const { states, reducer, inputOf } = this.#objectLanes[lane];
      const inputs = inputOf(columns);
      for (let row = from; row < to; row++) {
        states[cells[row]] = reducer.add(states[cells[row]], inputs.at(row), this.#arrivals + row - from);
      }
    }
    this.#arrivals += to - from;
  }

  addRow(cell: number, columns: Columns, row: number): void {
    if (row >= this.#oneCell.length) this.#oneCell = withRoom(this.#oneCell, row + 1);
    this.#oneCell[row] = cell;
    this.addRows(this.#oneCell, columns, row, row + 1);
  }

  /** Leaves `from` as it is. */
  merge(into: number, from: number): void {
    const ops = this.#ops;
    const numbers = this.#numbers;
    for (let lane = 0; lane < ops.length; lane++) {
      const target = into * ops.length + lane;
      numbers[target] = combine(ops[lane], numbers[target], numbers[from * ops.length + lane]);
    }
    for (let lane = 0; lane < this.#objectLanes.length; lane++) {
      const { states, reducer } = this.#objectLanes[lane];
      states[into] = reducer.merge(states[into], states[from]);
    }
  }

  numberAt(cell: number, lane: number): number {
    return this.#numbers[cell * this.#ops.length + lane];
  }

  resultAt(cell: number, lane: number): unknown {
    const { states, reducer } = this.#objectLanes[lane];
    return reducer.result(states[cell]);
  }

  #addToLane(lane: number, cells: Int32Array, columns: Columns, from: number, to: number): void {
    const { op, column } = this.#numberLanes[lane];
    const width = this.#ops.length;
    const numbers = this.#numbers;
    if (op === Op.Count) {
      for (let row = from; row < to; row++) numbers[cells[row] * width + lane]++;
      return;
    }
    const inputs = columns.numbers[column];
    for (let row = from; row < to; row++) {
      const target = cells[row] * width + lane;
      const input = inputs[row];
      numbers[target] = combine(op, numbers[target], op === Op.CountPresent && !Number.isNaN(input) ? 1 : input);
    }
  }

  #addLanes(spec: AggregateSpec): Reading {
    const numberLane = (op: number, column: number): number => this.#numberLanes.push({ op, column }) - 1;
    const objectLane = (reducer: Reducer, inputOf: ObjectLane['inputOf']): Reading => ({
      kind: 'object',
      lane: this.#objectLanes.push({ reducer, states: [undefined], inputOf }) - 1,
    });
    if ('value' in spec) return objectLane(reducerFor(spec), ({ values }) => values[spec.value]);
    if (spec.type === 'quantile')
      return objectLane(quantileReducer(spec.fraction), ({ numbers }) => numbers[spec.number]);
    if ('number' in spec) {
      const lane = numberLane(OP_OF[spec.type], spec.number);
      return {
        kind: 'number',
        lane,
        divisorLane: spec.type === 'mean' ? numberLane(Op.CountPresent, spec.number) : -1,
      };
    }
    return spec.type === 'count'
      ? { kind: 'number', lane: numberLane(Op.Count, 0), divisorLane: -1 }
      : { kind: 'firing' };
  }
}
