import { type Batch, type Columns, TIME } from '../../data/batch.js';
import { cloneValue } from '../../data/copies.js';
import { assert } from '../../errors.js';
import type { Aggregator } from '../aggregates/aggregator.js';
import type { AggregateSpec } from '../aggregates/spec.js';
import type { OperatorPast, SavedContents, SavedElement } from '../saved-state.js';
import { type Element, LongWindow } from './long-window.js';
import type { EvictorSpec, WindowSpec } from './spec.js';

/** How windows with a trigger hold their records. A window that holds none has no `Contents`. */
export interface ContentsStore<Contents> {
  add(contents: Contents | undefined, batch: Batch, row: number): Contents;
  /** Uses both up. */
  merge(earlier: Contents, later: Contents): Contents;
  /** Leaves `from` as it is. */
  addCopy(contents: Contents | undefined, from: Contents): Contents;
  /** Calls `emit` with an accumulator that has the aggregates, and returns what is left for the next firing. */
  fire(contents: Contents, emit: (accumulator: number) => void): Contents | undefined;
  free(contents: Contents): void;
  save(all: Contents[]): SavedContents;
  restore(saved: SavedContents, index: number): Contents;
}

/** Aggregates each record as it comes, into an accumulator. */
export class AccumulatorStore implements ContentsStore<number> {
  constructor(private readonly aggregator: Aggregator) {}

  add(known: number | undefined, batch: Batch, row: number): number {
    const accumulator = known ?? this.aggregator.allocate();
    this.aggregator.addRow(accumulator, batch, row);
    return accumulator;
  }

  merge(earlier: number, later: number): number {
    this.aggregator.absorb(earlier, later);
    return earlier;
  }

  addCopy(known: number | undefined, from: number): number {
    const accumulator = known ?? this.aggregator.allocate();
    this.aggregator.merge(accumulator, from);
    return accumulator;
  }

  fire(accumulator: number, emit: (accumulator: number) => void): number {
    emit(accumulator);
    return accumulator;
  }

  free(accumulator: number): void {
    this.aggregator.free(accumulator);
  }

  save(accumulators: number[]): SavedContents {
    return this.aggregator.save(Int32Array.from(accumulators));
  }

  restore(saved: SavedContents, index: number): number {
    assert('aggregates' in saved, 'windows without an evictor saved accumulators');
    const accumulator = this.aggregator.allocate();
    this.aggregator.restore(accumulator, saved, index);
    return accumulator;
  }
}

/** A window that has fewer records is aggregated from its records at every firing. */
const FEWEST_FOR_LONG_WINDOW = 64;

/** In an array the records of sessions that have merged may be out of order. */
type Elements = Element[] | LongWindow;

function inArrivalOrder(elements: Elements): Element[] {
  if (elements instanceof LongWindow) return elements.toArray();
  const isSorted = elements.every(({ arrival }, index) => index === 0 || elements[index - 1].arrival <= arrival);
  return isSorted ? elements : elements.sort((left, right) => left.arrival - right.arrival);
}

/** Keeps each record's inputs, so that an evictor can drop some before every firing. */
export class ElementStore implements ContentsStore<Elements> {
  readonly #aggregates: readonly AggregateSpec[];
  readonly #numberColumns: number[];
  readonly #valueColumns: number[];
  /** One row, with the inputs of the element that is being aggregated. */
  readonly #row: Columns = { numbers: [], keys: [], values: [] };
  #rowValues: readonly unknown[] = [];
  #arrivals = 0;

  constructor(
    { aggregates }: WindowSpec,
    private readonly evictor: EvictorSpec,
    private readonly aggregator: Aggregator,
    private readonly past: OperatorPast,
  ) {
    this.#aggregates = aggregates;
    this.#numberColumns = [TIME, ...aggregates.flatMap((spec) => ('number' in spec ? [spec.number] : []))];
    this.#valueColumns = aggregates.flatMap((spec) => ('value' in spec ? [spec.value] : []));
    for (const column of this.#numberColumns) this.#row.numbers[column] = new Float64Array(1);
    // Copies, because an aggregate may change a record that the next firing needs again.
    for (const column of this.#valueColumns)
      this.#row.values[column] = { at: () => cloneValue(this.#rowValues[column]) };
  }

  add(known: Elements | undefined, batch: Batch, row: number): Elements {
    const element: Element = { arrival: this.#arrivals++, numbers: [], values: [], run: undefined };
    for (const column of this.#numberColumns) element.numbers[column] = batch.numbers[column][row];
    for (const column of this.#valueColumns) element.values[column] = batch.values[column].at(row);
    const elements = known ?? [];
    elements.push(element);
    return elements;
  }

  /** The shorter goes into the longer, so that a long session does not pay for each short one that joins it. */
  merge(earlier: Elements, later: Elements): Elements {
    const [shorter, longer] = earlier.length < later.length ? [earlier, later] : [later, earlier];
    const merged = this.#toArray(longer);
    for (const element of this.#toArray(shorter)) merged.push(element);
    return merged;
  }

  addCopy(known: Elements | undefined, from: Elements): Elements {
    return this.merge(known ?? [], [...inArrivalOrder(from)]);
  }

  fire(all: Elements, emit: (accumulator: number) => void): Elements | undefined {
    const accumulator = this.aggregator.allocate();
    const kept = all instanceof LongWindow ? this.#fireLong(all, accumulator) : this.#fireAnew(all, accumulator);
    emit(accumulator);
    this.aggregator.free(accumulator);
    return kept.length > 0 ? kept : undefined;
  }

  free(elements: Elements): void {
    if (elements instanceof LongWindow) elements.free();
  }

  save(all: Elements[]): SavedContents {
    return all.map((elements) => inArrivalOrder(elements).map(this.#saveElement));
  }

  restore(saved: SavedContents, index: number): Element[] {
    assert(!('aggregates' in saved), 'windows with an evictor saved elements');
    return saved[index].map(this.#restoreElement);
  }

  /** Inputs are saved by aggregate, because a column's number changes with the job. */
  readonly #saveElement = ({ arrival, numbers, values, run }: Element): SavedElement => {
    const inputOf = (spec: AggregateSpec): unknown => {
      if (spec.type === 'top') return [numbers[spec.number], values[spec.value]];
      return 'number' in spec ? numbers[spec.number] : 'value' in spec ? values[spec.value] : undefined;
    };
    return { arrival, timeMs: numbers[TIME], inputs: this.#aggregates.map(inputOf), run };
  };

  readonly #restoreElement = ({ arrival, timeMs, inputs, run = this.past.run }: SavedElement): Element => {
    const element: Element = { arrival, numbers: [], values: [], run };
    for (const column of this.#numberColumns) element.numbers[column] = column === TIME ? timeMs : Number.NaN;
    for (const [aggregate, spec] of this.#aggregates.entries()) {
      const { savedIndex } = this.past.aggregates[aggregate];
      const input = savedIndex === undefined ? undefined : inputs[savedIndex];
      if (spec.type === 'top' && Array.isArray(input))
        [element.numbers[spec.number], element.values[spec.value]] = input;
      else if ('number' in spec && typeof input === 'number') element.numbers[spec.number] = input;
      else if ('value' in spec && input !== undefined) element.values[spec.value] = input;
    }
    this.#arrivals = Math.max(this.#arrivals, arrival + 1);
    return element;
  };

  #fireAnew(all: Element[], accumulator: number): Elements {
    const { aggregator } = this;
    const kept = this.#evict(inArrivalOrder(all));
    for (const element of kept) this.#addElement(accumulator, element);
    const isLong = kept.length >= FEWEST_FOR_LONG_WINDOW && aggregator.canRegroup;
    return isLong ? new LongWindow(kept, aggregator, this.#addElement) : kept;
  }

  #fireLong(window: LongWindow, accumulator: number): Elements {
    window.evict(this.evictor);
    window.addAllTo(accumulator);
    return window.isMostlyGaps ? this.#toArray(window) : window;
  }

  readonly #addElement = (accumulator: number, { arrival, numbers, values, run }: Element): void => {
    for (const column of this.#numberColumns) this.#row.numbers[column][0] = numbers[column];
    this.#rowValues = values;
    // A long window aggregates its records in any order, and `first` and `last` must still know which came when.
    this.aggregator.objects.arrivals = arrival;
    this.aggregator.addRow(accumulator, this.#row, 0);
    if (run !== undefined) this.aggregator.noteRun(accumulator, run);
  };

  /** Uses `elements` up. */
  #toArray(elements: Elements): Element[] {
    this.free(elements);
    return elements instanceof LongWindow ? elements.toArray() : elements;
  }

  #evict(elements: Element[]): Element[] {
    const { evictor } = this;
    if ('count' in evictor) return elements.slice(-evictor.count);
    const largestMs = elements.reduce(
      (largest, { numbers }) => Math.max(largest, numbers[TIME]),
      Number.NEGATIVE_INFINITY,
    );
    return elements.filter(({ numbers }) => !(numbers[TIME] <= largestMs - evictor.spanMs));
  }
}
