import { type Batch, type Columns, TIME } from '../../data/batch.js';
import { cloneValue } from '../../data/copies.js';
import { assert } from '../../errors.js';
import type { Aggregator } from '../aggregates/aggregator.js';
import type { Element, SavedContents } from '../saved-state.js';
import type { EvictorSpec, WindowSpec } from './spec.js';

/** How windows with a trigger hold their records. A window that holds none has no `Contents`. */
export interface ContentsStore<Contents> {
  add(contents: Contents | undefined, batch: Batch, row: number): Contents;
  /** Uses both up. */
  merge(earlier: Contents, later: Contents): Contents;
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
    assert('numbers' in saved, 'windows without an evictor saved accumulators');
    const accumulator = this.aggregator.allocate();
    this.aggregator.restore(accumulator, saved, index);
    return accumulator;
  }
}

/** Keeps each record's inputs, so that an evictor can drop some before every firing. */
export class ElementStore implements ContentsStore<Element[]> {
  readonly #numberColumns: number[];
  readonly #valueColumns: number[];
  #arrivals = 0;

  constructor(
    { aggregates }: WindowSpec,
    private readonly evictor: EvictorSpec,
    private readonly aggregator: Aggregator,
  ) {
    this.#numberColumns = [TIME, ...aggregates.flatMap((spec) => ('number' in spec ? [spec.number] : []))];
    this.#valueColumns = aggregates.flatMap((spec) => ('value' in spec ? [spec.value] : []));
  }

  add(known: Element[] | undefined, batch: Batch, row: number): Element[] {
    const element: Element = { arrival: this.#arrivals++, numbers: [], values: [] };
    for (const column of this.#numberColumns) element.numbers[column] = batch.numbers[column][row];
    for (const column of this.#valueColumns) element.values[column] = batch.values[column].at(row);
    const elements = known ?? [];
    elements.push(element);
    return elements;
  }

  merge(earlier: Element[], later: Element[]): Element[] {
    return earlier.concat(later).sort((left, right) => left.arrival - right.arrival);
  }

  fire(all: Element[], emit: (accumulator: number) => void): Element[] | undefined {
    const kept = this.#evict(all);
    const columns: Columns = { numbers: [], keys: [], values: [] };
    for (const column of this.#numberColumns)
      columns.numbers[column] = Float64Array.from(kept, ({ numbers }) => numbers[column]);
    // Copies, because an aggregate may change a record that the next firing needs again.
    for (const column of this.#valueColumns)
      columns.values[column] = { at: (row) => cloneValue(kept[row].values[column]) };
    const accumulator = this.aggregator.allocate();
    for (let row = 0; row < kept.length; row++) this.aggregator.addRow(accumulator, columns, row);
    emit(accumulator);
    this.aggregator.free(accumulator);
    return kept.length > 0 ? kept : undefined;
  }

  free(): void {}

  save(all: Element[][]): SavedContents {
    return all;
  }

  restore(saved: SavedContents, index: number): Element[] {
    assert(!('numbers' in saved), 'windows with an evictor saved elements');
    for (const { arrival } of saved[index]) this.#arrivals = Math.max(this.#arrivals, arrival + 1);
    return saved[index];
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
