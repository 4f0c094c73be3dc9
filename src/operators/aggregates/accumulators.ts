import type { Columns, ValueColumn } from '../../data/batch.js';
import { Int32List } from '../../data/lists.js';
import type { Kernels } from '../../kernels/kernels.js';
import type { KeyedRows } from '../operator.js';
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
 * lie side by side in the kernels' memory; whatever needs an object has an array of its own.
 */
export class Accumulators {
  readonly readings: readonly Reading[];
  /** Cells in use. */
  size = 0;
  readonly #numberLanes: NumberLane[] = [];
  readonly #objectLanes: ObjectLane[] = [];
  readonly #ops: Int32Array;
  /** Where the cells' numbers start among the kernels' doubles, and how many cells there is room for. */
  #base = 0;
  #capacity = 0;
  #cellCount = NO_CELL + 1;
  readonly #freeCells = new Int32List();
  #arrivals = 0;

  constructor(
    specs: readonly AggregateSpec[],
    private readonly kernels: Kernels,
  ) {
    this.readings = specs.map((spec) => this.#addLanes(spec));
    this.#ops = Int32Array.from(this.#numberLanes, ({ op }) => op);
  }

  allocate(): number {
    const cell = this.#freeCells.length > 0 ? this.#freeCells.pop() : this.#cellCount++;
    if (cell >= this.#capacity) this.#grow();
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
    const { doubles } = this.kernels;
    for (let lane = 0; lane < ops.length; lane++)
      doubles[this.#indexOf(cell) + lane] = ops[lane] < Op.Sum ? 0 : Number.NaN;
    for (let lane = 0; lane < this.#objectLanes.length; lane++) {
      const { states, reducer } = this.#objectLanes[lane];
      states[cell] = reducer.create();
    }
  }

  /** Adds each row to the cell that has been staged for it, a lane at a time. */
  addRows({ batch, staged }: KeyedRows, from: number, to: number): void {
    const { kernels } = this;
    const lanes = this.#numberLanes;
    for (let lane = 0; lane < lanes.length; lane++) {
      const { op, column } = lanes[lane];
      kernels.run.addToLane(
        op,
        (this.#base + lane) * 8,
        lanes.length * 8,
        staged.cells,
        staged.numbers[column],
        from,
        to,
      );
    }
    if (this.#objectLanes.length === 0) return;
    const { words } = kernels;
    for (let row = from; row < to; row++) this.#addToObjects(words[(staged.cells >>> 2) + row], batch, row);
  }

  addRow(cell: number, columns: Columns, row: number): void {
    const { doubles } = this.kernels;
    for (let lane = 0; lane < this.#numberLanes.length; lane++) {
      const { op, column } = this.#numberLanes[lane];
      const input = op === Op.Count ? 0 : columns.numbers[column][row];
      const target = this.#indexOf(cell) + lane;
      doubles[target] = combine(op, doubles[target], op < Op.Sum && !Number.isNaN(input) ? 1 : input);
    }
    this.#addToObjects(cell, columns, row);
  }

  /** Leaves `from` as it is. */
  merge(into: number, from: number): void {
    const ops = this.#ops;
    const { doubles } = this.kernels;
    for (let lane = 0, target = this.#indexOf(into), source = this.#indexOf(from); lane < ops.length; lane++) {
      doubles[target + lane] = combine(ops[lane], doubles[target + lane], doubles[source + lane]);
    }
    for (let lane = 0; lane < this.#objectLanes.length; lane++) {
      const { states, reducer } = this.#objectLanes[lane];
      states[into] = reducer.merge(states[into], states[from]);
    }
  }

  numberAt(cell: number, lane: number): number {
    return this.kernels.doubles[this.#indexOf(cell) + lane];
  }

  resultAt(cell: number, lane: number): unknown {
    const { states, reducer } = this.#objectLanes[lane];
    return reducer.result(states[cell]);
  }

  #indexOf(cell: number): number {
    return this.#base + cell * this.#ops.length;
  }

  #grow(): void {
    const { kernels } = this;
    const [oldBase, oldLength] = [this.#base, this.#capacity * this.#ops.length];
    this.#capacity = Math.max(16, Math.ceil(this.#capacity * 1.5));
    this.#base = kernels.run.allocate(this.#capacity * this.#ops.length * 8) >>> 3;
    kernels.doubles.copyWithin(this.#base, oldBase, oldBase + oldLength);
    kernels.run.free(oldBase * 8);
  }

  #addToObjects(cell: number, columns: Columns, row: number): void {
    for (let lane = 0; lane < this.#objectLanes.length; lane++) {
      const { states, reducer, inputOf } = this.#objectLanes[lane];
      states[cell] = reducer.add(states[cell], inputOf(columns).at(row), this.#arrivals);
    }
    this.#arrivals++;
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
