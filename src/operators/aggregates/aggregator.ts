import { type Columns, TIME } from '../../data/batch.js';
import type { Kernels } from '../../kernels/kernels.js';
import type { SavedAccumulators } from '../saved-state.js';
import { type AddFailure, ObjectLanes } from './object-lanes.js';
import { quantileReducer } from './quantile.js';
import { reducerFor } from './reducers.js';
import { type AggregateSpec, canRegroup } from './spec.js';

const Op = { Count: 0, CountPresent: 1, Sum: 2, Min: 3, Max: 4 } as const;
const unchanged = (state: unknown): unknown => state;
const OP_OF = { sum: Op.Sum, mean: Op.Sum, min: Op.Min, max: Op.Max };

/** NaN stands for a missing value, which adds nothing. */
function magnitudeOfTerm(term: number): number {
  return Number.isInteger(term) ? Math.abs(term) : Number.isNaN(term) ? 0 : Number.POSITIVE_INFINITY;
}

/** Where an aggregate's result is: in a number lane, perhaps to be divided by another, or in an object lane. */
export type Reading =
  | { readonly kind: 'number'; readonly lane: number; readonly divisorLane: number }
  | { readonly kind: 'object'; readonly lane: number }
  | { readonly kind: 'firing' };

/**
 * The state of all aggregates for many windows or slices. Each has a numbered accumulator. An accumulator's counts, sums and extremes
 * lie side by side in the kernels' memory; whatever needs an object has an array of its own.
 */
export class Aggregator {
  readonly readings: readonly Reading[];
  readonly objects: ObjectLanes;
  readonly canRegroup: boolean;
  readonly #numberLanes: { readonly op: number; readonly column: number }[] = [];
  #spareCount = 0;

  constructor(
    specs: readonly AggregateSpec[],
    readonly kernels: Kernels,
    onThrow: AddFailure = () => {},
  ) {
    this.objects = new ObjectLanes(onThrow);
    this.canRegroup = specs.every(canRegroup);
    const builtIn = specs.map((spec) => (spec.type === 'custom' ? undefined : this.#addLanes(spec)));
    this.readings = specs.map((spec, index) => builtIn[index] ?? this.#addLanes(spec));
    const lanes = Int32Array.from(this.#numberLanes.flatMap(({ op, column }) => [op, column]));
    kernels.run.defineAccumulators(kernels.put(lanes), this.#numberLanes.length, Number(this.objects.lanes.length > 0));
    kernels.accumulatorObjects = this.objects;
  }

  get laneCount(): number {
    return this.#numberLanes.length;
  }

  /** Accumulators in use, without the spare ones. */
  get size(): number {
    return this.kernels.run.accumulatorCount() - this.#spareCount;
  }

  allocate(): number {
    return this.kernels.run.allocateAccumulator();
  }

  free(accumulator: number): void {
    this.kernels.run.freeAccumulator(accumulator);
  }

  /** A spare accumulator only saves working out again what others hold, so it does not count as state. */
  allocateSpare(): number {
    this.#spareCount++;
    return this.allocate();
  }

  freeSpare(accumulator: number): void {
    this.#spareCount--;
    this.free(accumulator);
  }

  /**
   * Parts whose magnitudes add up to a safe integer give the same results however they are grouped, since no addition
   * rounds. The magnitude is infinite if a sum is not whole, or if some aggregate cannot be regrouped at all.
   */
  magnitudeOf(accumulator: number): number {
    let magnitude = this.canRegroup ? 0 : Number.POSITIVE_INFINITY;
    for (let lane = 0; lane < this.#numberLanes.length; lane++)
      if (this.#numberLanes[lane].op === Op.Sum)
        magnitude += magnitudeOfTerm(this.kernels.run.readLane(accumulator, lane, -1));
    return magnitude;
  }

  /** As `magnitudeOf`, for one record's numbers by column. */
  magnitudeOfInputs(numbers: readonly number[]): number {
    let magnitude = this.canRegroup ? 0 : Number.POSITIVE_INFINITY;
    for (const { op, column } of this.#numberLanes) if (op === Op.Sum) magnitude += magnitudeOfTerm(numbers[column]);
    return magnitude;
  }

  addRow(accumulator: number, columns: Columns, row: number): void {
    this.objects.columns = columns;
    if (!this.objects.add(accumulator, row)) return;
    for (let lane = 0; lane < this.#numberLanes.length; lane++) {
      const { op, column } = this.#numberLanes[lane];
      this.kernels.run.addToLane(accumulator, lane, op === Op.Count ? 1 : columns.numbers[column][row]);
    }
  }

  /** Leaves `from` as it is. */
  merge(into: number, from: number): void {
    this.kernels.run.mergeAccumulators(into, from);
  }

  /** Frees `from`. */
  absorb(into: number, from: number): void {
    this.kernels.run.absorbAccumulator(into, from);
    this.free(from);
  }

  save(accumulators: Int32Array): SavedAccumulators {
    const numbers = this.kernels.scoped((kernels) => {
      const [list, target] = [kernels.put(accumulators), kernels.reserve(accumulators.length * 8)];
      return this.#numberLanes.map((_, lane) => {
        kernels.run.readLanes(list, accumulators.length, lane, -1, target);
        return kernels.float64(target, accumulators.length).slice();
      });
    });
    const { lanes, arrivals } = this.objects;
    return {
      numbers,
      objects: lanes.map(({ states, reducer: { save = unchanged } }) =>
        Array.from(accumulators, (accumulator) => save(states[accumulator])),
      ),
      arrivals,
    };
  }

  restore(accumulator: number, { numbers, objects, arrivals }: SavedAccumulators, index: number): void {
    for (const [lane, column] of numbers.entries()) this.kernels.run.writeLane(accumulator, lane, column[index]);
    for (const [
      lane,
      {
        states,
        reducer: { restore = unchanged },
      },
    ] of this.objects.lanes.entries())
      states[accumulator] = restore(objects[lane][index]);
    this.objects.arrivals = Math.max(this.objects.arrivals, arrivals);
  }

  #addLanes(spec: AggregateSpec): Reading {
    const { objects } = this;
    const numberLane = (op: number, column: number): number => this.#numberLanes.push({ op, column }) - 1;
    if ('value' in spec) return { kind: 'object', lane: objects.define(reducerFor(spec), spec) };
    if (spec.type === 'quantile') {
      const lane = objects.define(quantileReducer(spec.fraction), spec);
      return { kind: 'object', lane };
    }
    if ('number' in spec) {
      const lane = numberLane(OP_OF[spec.type], spec.number);
      const divisorLane = spec.type === 'mean' ? numberLane(Op.CountPresent, spec.number) : -1;
      return { kind: 'number', lane, divisorLane };
    }
    return spec.type === 'count'
      ? { kind: 'number', lane: numberLane(Op.Count, TIME), divisorLane: -1 }
      : { kind: 'firing' };
  }
}
