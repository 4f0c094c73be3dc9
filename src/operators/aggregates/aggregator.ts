import { type Columns, TIME } from '../../data/batch.js';
import { mapIndexes } from '../../data/lists.js';
import type { Kernels } from '../../kernels/kernels.js';
import {
  NO_PAST,
  type OperatorPast,
  type SavedAccumulators,
  type SavedAggregate,
  type SumParts,
} from '../saved-state.js';
import { type AddFailure, ObjectLanes } from './object-lanes.js';
import { quantileReducer } from './quantile.js';
import { asAdded, reducerFor } from './reducers.js';
import { type AggregateSpec, canMerge, canRegroup } from './spec.js';

const Op = { Count: 0, CountPresent: 1, Sum: 2, Min: 3, Max: 4 } as const;
const NO_LANE = -1;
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

function numberLanesOf(reading: Reading): number[] {
  return reading.kind === 'number' ? [reading.lane, reading.divisorLane].filter((lane) => lane !== NO_LANE) : [];
}

/**
 * The state of all aggregates for many windows or slices. Each has a numbered accumulator. An accumulator's counts, sums and extremes
 * lie side by side in the kernels' memory; whatever needs an object has an array of its own.
 */
export class Aggregator {
  readonly readings: readonly Reading[];
  readonly objects: ObjectLanes;
  readonly canRegroup: boolean;
  readonly #numberLanes: { readonly op: number; readonly column: number }[] = [];
  /** Once an aggregate has been added to open windows, a last lane has the earliest run that an accumulator has records of. */
  readonly #firstRunLane: number;
  /** For windows that fire early: a lane that counts the records since they last did. */
  readonly #changeLane: number;
  #spareCount = 0;

  constructor(
    specs: readonly AggregateSpec[],
    readonly kernels: Kernels,
    onThrow: AddFailure = () => {},
    private readonly past: OperatorPast = NO_PAST,
    tracksChanges = false,
  ) {
    this.objects = new ObjectLanes(onThrow);
    this.canRegroup = specs.every(canRegroup);
    const builtIn = specs.map((spec, index) => (spec.type === 'custom' ? undefined : this.#addLanes(spec, index)));
    this.readings = specs.map((spec, index) => builtIn[index] ?? this.#addLanes(spec, index));
    this.#changeLane = tracksChanges ? this.#numberLanes.push({ op: Op.Count, column: TIME }) - 1 : NO_LANE;
    const inputCount = this.#numberLanes.length;
    const hasAdded = past.aggregates.some(({ addedInRun }) => addedInRun > 0);
    this.#firstRunLane = hasAdded ? inputCount : NO_LANE;
    const lanes = [...this.#numberLanes, ...(hasAdded ? [{ op: Op.Min, column: TIME }] : [])];
    const laneSpecs = kernels.put(Int32Array.from(lanes.flatMap(({ op, column }) => [op, column])));
    kernels.run.defineAccumulators(laneSpecs, lanes.length, inputCount, Number(this.objects.lanes.length > 0));
    kernels.accumulatorObjects = this.objects;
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
    const { run } = this.kernels;
    for (let lane = 0; lane < this.#numberLanes.length; lane++)
      if (this.#numberLanes[lane].op === Op.Sum) magnitude += magnitudeOfTerm(run.readLane(accumulator, lane, NO_LANE));
    return run.hasRest(accumulator) ? Number.POSITIVE_INFINITY : magnitude;
  }

  /** As `magnitudeOf`, for one record's numbers by column. */
  magnitudeOfInputs(numbers: readonly number[]): number {
    let magnitude = this.canRegroup ? 0 : Number.POSITIVE_INFINITY;
    for (const { op, column } of this.#numberLanes) if (op === Op.Sum) magnitude += magnitudeOfTerm(numbers[column]);
    return magnitude;
  }

  /** Returns whether the row was taken. */
  addRow(accumulator: number, columns: Columns, row: number): boolean {
    this.objects.columns = columns;
    if (!this.objects.add(accumulator, row)) return false;
    for (let lane = 0; lane < this.#numberLanes.length; lane++) {
      const { op, column } = this.#numberLanes[lane];
      this.kernels.run.addToLane(accumulator, lane, op === Op.Count ? 1 : columns.numbers[column][row]);
    }
    return true;
  }

  /** One aggregate's result, for whoever reads them one by one. A `firing` has none. */
  resultOf(accumulator: number, aggregate: number): unknown {
    const reading = this.readings[aggregate];
    if (reading.kind === 'firing') return undefined;
    if (reading.kind === 'object') return this.objects.resultAt(accumulator, reading.lane);
    const number = this.kernels.run.readLane(accumulator, reading.lane, reading.divisorLane);
    return Number.isNaN(number) ? null : number;
  }

  /** Whether the accumulator has been restored, or has had a record, since this was last asked. It must track changes. */
  takeChange(accumulator: number): boolean {
    const { run } = this.kernels;
    if (run.readLane(accumulator, this.#changeLane, NO_LANE) === 0) return false;
    run.writeLane(accumulator, this.#changeLane, 0);
    return true;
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

  /** Notes that the accumulator has records of an earlier run. */
  noteRun(accumulator: number, run: number): void {
    if (this.#firstRunLane !== NO_LANE) this.kernels.run.addToLane(accumulator, this.#firstRunLane, run);
  }

  /** Whether the accumulator has records from before the aggregate was added to the job, so that its value is not whole. */
  isPartial(accumulator: number, aggregate: number): boolean {
    if (this.#firstRunLane === NO_LANE) return false;
    const firstRun = this.kernels.run.readLane(accumulator, this.#firstRunLane, NO_LANE);
    return firstRun < this.past.aggregates[aggregate].addedInRun;
  }

  /** Whether `isPartial` can be true of the aggregate. */
  wasAdded(aggregate: number): boolean {
    return this.past.aggregates[aggregate]?.addedInRun > 0;
  }

  /**
   * These accumulators, whose inputs must have been whole, as rows with a column for each number lane. That is one set of
   * rows, unless a sum has outgrown a double. A second set then adds what it lacks.
   */
  partialsOf(accumulators: Int32Array): Float64Array[][] {
    const parts = this.#numberLanes.map((_, lane) => this.#sumPartsOf(accumulators, lane));
    const first = parts.map((sums, lane) => sums?.wholes ?? this.#readLane(accumulators, lane));
    if (!parts.some(Boolean)) return [first];
    const nothing = new Float64Array(accumulators.length).fill(Number.NaN);
    return [first, parts.map((sums) => sums?.rests.map((rest) => rest || Number.NaN) ?? nothing)];
  }

  save(accumulators: Int32Array): SavedAccumulators {
    const saveAggregate = (reading: Reading): SavedAggregate => {
      if (reading.kind !== 'object') {
        const sumParts = reading.kind === 'number' && this.#sumPartsOf(accumulators, reading.lane);
        const numbers = numberLanesOf(reading).map((lane) => this.#readLane(accumulators, lane));
        return { numbers, ...(sumParts && { sumParts }) };
      }
      const { states, reducer } = this.objects.lanes[reading.lane];
      const { save = unchanged } = reducer;
      return { objects: mapIndexes(accumulators, (accumulator) => save(states[accumulator])) };
    };
    return {
      aggregates: this.readings.map(saveAggregate),
      arrivals: this.objects.arrivals,
      firstRuns: this.#firstRunLane === NO_LANE ? undefined : this.#readLane(accumulators, this.#firstRunLane),
    };
  }

  /** The accumulator must be new. An aggregate that was not saved stays empty in it. */
  restore(accumulator: number, { aggregates, arrivals, firstRuns }: SavedAccumulators, index: number): void {
    for (let aggregate = 0; aggregate < this.readings.length; aggregate++) {
      const { savedIndex } = this.past.aggregates[aggregate];
      if (savedIndex !== undefined)
        this.#restoreAggregate(accumulator, this.readings[aggregate], aggregates[savedIndex], index);
    }
    if (this.#changeLane !== NO_LANE) this.kernels.run.writeLane(accumulator, this.#changeLane, 1);
    this.noteRun(accumulator, firstRuns?.[index] || this.past.run);
    this.objects.arrivals = Math.max(this.objects.arrivals, arrivals);
  }

  #restoreAggregate(accumulator: number, reading: Reading, saved: SavedAggregate, index: number): void {
    if (reading.kind === 'firing') return;
    if ('numbers' in saved) {
      // The lanes of one aggregate lie side by side.
      for (let part = 0; part < saved.numbers.length; part++)
        this.kernels.run.writeLane(accumulator, reading.lane + part, saved.numbers[part][index]);
      if (this.#numberLanes[reading.lane].op === Op.Sum)
        this.#restoreSum(accumulator, reading.lane, saved.numbers[0][index], saved.sumParts, index);
      return;
    }
    const { states, reducer } = this.objects.lanes[reading.lane];
    const { restore = unchanged } = reducer;
    states[accumulator] = restore(saved.objects[index]);
  }

  #restoreSum(accumulator: number, lane: number, total: number, parts: SumParts | undefined, index: number): void {
    const { run } = this.kernels;
    if (parts) run.writeSumParts(accumulator, lane, parts.wholes[index], parts.rests[index], parts.errors[index]);
    else if (!(Number.isSafeInteger(total) || Number.isNaN(total))) run.writeSumParts(accumulator, lane, 0, total, 0);
  }

  /** Nothing if the lane is no sum, or if these accumulators have only whole parts in it. */
  #sumPartsOf(accumulators: Int32Array, lane: number): SumParts | undefined {
    if (this.#numberLanes[lane].op !== Op.Sum || !this.kernels.run.hasRestTable()) return undefined;
    const count = accumulators.length;
    return this.kernels.scoped((kernels) => {
      const [list, target] = [kernels.put(accumulators), kernels.reserve(count * 24)];
      kernels.run.readSumParts(list, count, lane, target);
      const [wholes, rests, errors] = [0, 1, 2].map((part) =>
        kernels.float64(target + part * count * 8, count).slice(),
      );
      return rests.some(Boolean) || errors.some(Boolean) ? { wholes, rests, errors } : undefined;
    });
  }

  #readLane(accumulators: Int32Array, lane: number): Float64Array {
    return this.kernels.scoped((kernels) => {
      const [list, target] = [kernels.put(accumulators), kernels.reserve(accumulators.length * 8)];
      kernels.run.readLanes(list, accumulators.length, lane, NO_LANE, target);
      return kernels.float64(target, accumulators.length).slice();
    });
  }

  #addLanes(spec: AggregateSpec, aggregate: number): Reading {
    const { objects } = this;
    const numberLane = (op: number, column: number): number => this.#numberLanes.push({ op, column }) - 1;
    if ('value' in spec) {
      const reducer = reducerFor(spec);
      if ('addRow' in reducer) return { kind: 'object', lane: objects.defineByRow(reducer) };
      const lane = objects.define(this.wasAdded(aggregate) ? asAdded(reducer, canMerge(spec)) : reducer, spec);
      return { kind: 'object', lane };
    }
    if (spec.type === 'quantile') {
      const lane = objects.define(quantileReducer(spec.fraction), spec);
      return { kind: 'object', lane };
    }
    if ('number' in spec) {
      const lane = numberLane(OP_OF[spec.type], spec.number);
      const divisorLane = spec.type === 'mean' ? numberLane(Op.CountPresent, spec.number) : NO_LANE;
      return { kind: 'number', lane, divisorLane };
    }
    return spec.type === 'count'
      ? { kind: 'number', lane: numberLane(Op.Count, TIME), divisorLane: NO_LANE }
      : { kind: 'firing' };
  }
}
