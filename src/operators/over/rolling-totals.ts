/*
 * Aggregates over the last span of each key's time. Each key keeps the inputs of the records in its span, and an aggregate
 * goes one of three ways:
 *
 *   merged     counts, sums, extremes and whatever else can be merged: a constant number of steps for each record
 *   tallied    distinct values and quantiles, which records enter and leave (./span-tallies.ts)
 *   replayed   lists, and the user's own that cannot be merged: every record of the span is added again for each result
 *
 * For the merged ones, time is cut into periods as long as the span, so that a span covers the end of one period and the
 * start of the next. With a span of 9 ms, a record at 23 has the span from 14 to 23:
 *
 *   records     12   15   18  |  20   23
 *                    |--------|  |----|
 *                    suffix      prefix
 *
 * The prefix grows with each record. When a key enters a new period, each of its records from the last one gets a suffix: the
 * total from there to that period's end. A result is one suffix merged with the prefix. Nothing is ever subtracted, and
 * periods start at fixed times, so sums neither drift nor depend on when the run began.
 */

import { TIME } from '../../data/batch.js';
import { Int32List, itemsAt } from '../../data/lists.js';
import { assert } from '../../errors.js';
import { Kernels } from '../../kernels/kernels.js';
import { Aggregator } from '../aggregates/aggregator.js';
import type { AddFailure } from '../aggregates/object-lanes.js';
import { type AggregateSpec, canUseSlices } from '../aggregates/spec.js';
import { KeyDeadlines } from '../key-deadlines.js';
import type { OperatorContext } from '../operator.js';
import { type PackedColumns, RowStore } from '../row-store.js';
import { inParts, type SavedEntries, type StateListing } from '../saved-state.js';
import { type SpanTally, tallyMakerOf } from './span-tallies.js';
import { storedInputsOf, type Totals } from './totals.js';

/** One key's records, from the period before the present one on. */
class Span {
  /** Their rows in the store, in the order of time. Those before `first` have left the span. */
  rows: number[] = [];
  first = 0;
  period = Number.NaN;
  /** An accumulator for each of the rows that are of the period before. */
  suffixes: number[] = [];

  constructor(
    public prefix: number,
    readonly tallies: readonly SpanTally[],
  ) {}
}

/** The aggregates that go one way, and the index that each has among all. */
interface Share {
  readonly aggregator: Aggregator;
  readonly indexes: readonly number[];
}

export class RollingTotals implements Totals {
  /** How many records are in spans. */
  size = 0;
  readonly #store: RowStore;
  /** By key id. */
  readonly #spans: (Span | undefined)[] = [];
  readonly #deadlines: KeyDeadlines;
  readonly #merged: Share;
  readonly #replayed: Share | undefined;
  readonly #tallied: readonly { readonly index: number; readonly make: () => SpanTally }[];
  /** A record can be rejected only when it is first added. An aggregate that throws on it later ends the run. */
  #isNew = false;

  constructor(
    aggregates: readonly AggregateSpec[],
    private readonly spanMs: number,
    onThrow: AddFailure,
    { keys, shapes, past }: OperatorContext,
  ) {
    this.#store = new RowStore(storedInputsOf(aggregates, past), shapes);
    this.#deadlines = new KeyDeadlines(keys, (keyId) => this.#forget(keyId));
    this.#tallied = aggregates.flatMap((spec, index) => {
      const make = tallyMakerOf(spec);
      return make ? [{ index, make }] : [];
    });
    const rejectOrThrow: AddFailure = (columns, row, error) => {
      if (!this.#isNew) throw error;
      onThrow(columns, row, error);
    };
    const shareOf = (test: (spec: AggregateSpec) => boolean, kernels: Kernels): Share => ({
      aggregator: new Aggregator(aggregates.filter(test), kernels, rejectOrThrow),
      indexes: aggregates.flatMap((spec, index) => (test(spec) ? [index] : [])),
    });
    const isReplayed = (spec: AggregateSpec): boolean => spec.type === 'list' || !canUseSlices(spec);
    this.#merged = shareOf((spec) => !(isReplayed(spec) || tallyMakerOf(spec)), keys.kernels);
    this.#replayed = aggregates.some(isReplayed) ? shareOf(isReplayed, new Kernels()) : undefined;
  }

  get nextMs(): number {
    return this.#deadlines.nextMs;
  }

  add(keyId: number, columns: PackedColumns, row: number): boolean {
    const span = this.#spanAt(keyId, columns.numbers[TIME][row]);
    this.#isNew = true;
    const isTaken =
      this.#canReplay(columns, row) && this.#addTo(this.#merged, span.prefix, columns, row, span.rows.length);
    this.#isNew = false;
    if (isTaken) this.#keep(span, this.#store.add(columns, row, row + 1));
    return isTaken;
  }

  read(keyId: number, values: unknown[]): void {
    const span = this.#spans[keyId];
    assert(span, 'a key with a result has a span');
    const { rows, first, suffixes, prefix, tallies } = span;
    const { aggregator } = this.#merged;
    const whole = aggregator.allocate();
    if (first < suffixes.length) aggregator.merge(whole, suffixes[first]);
    aggregator.merge(whole, prefix);
    this.#readAndFree(this.#merged, whole, values);
    for (let each = 0; each < tallies.length; each++) values[this.#tallied[each].index] = tallies[each].result;
    if (!this.#replayed) return;
    const replay = this.#replayed.aggregator.allocate();
    for (let index = first; index < rows.length; index++)
      this.#addTo(this.#replayed, replay, this.#store.columns, rows[index], index);
    this.#readAndFree(this.#replayed, replay, values);
  }

  expire(watermarkMs: number): void {
    this.#deadlines.expire(watermarkMs);
    if (!this.#store.needsCompacting) return;
    this.#store.compact((newNumberOf) => {
      for (const span of this.#spans)
        for (let index = span?.first ?? 0; span && index < span.rows.length; index++)
          span.rows[index] = newNumberOf(span.rows[index]);
    }, this.#spans.length);
  }

  /** Only the inputs are saved. Adding them again gives the very same totals. */
  listState(): Iterable<StateListing> {
    const [keyIds, rows] = [new Int32List(), new Int32List()];
    for (const [keyId, span] of this.#spans.entries()) {
      for (const row of span?.rows.slice(span.first) ?? []) {
        keyIds.push(keyId);
        rows.push(row);
      }
    }
    const select = (indexes: Int32Array): SavedEntries => ({
      type: 'kept',
      rows: this.#store.save(itemsAt(rows.items, indexes)),
    });
    return inParts({ keyIds: keyIds.take(), select });
  }

  restore(saved: SavedEntries, keyIds: Int32Array): void {
    assert(saved.type === 'kept', 'an operator restores what its kind saved');
    const firstRow = this.#store.restore(saved.rows);
    for (let entry = 0; entry < keyIds.length; entry++) {
      const span = this.#spanAt(keyIds[entry], saved.rows.timesMs[entry]);
      this.#addTo(this.#merged, span.prefix, this.#store.columns, firstRow + entry, span.rows.length);
      this.#keep(span, firstRow + entry);
    }
  }

  /** The key's span, moved on so that it ends at this time. */
  #spanAt(keyId: number, timeMs: number): Span {
    while (this.#spans.length <= keyId) this.#spans.push(undefined);
    this.#spans[keyId] ??= new Span(
      this.#merged.aggregator.allocate(),
      this.#tallied.map(({ make }) => make()),
    );
    const span = this.#spans[keyId];
    this.#deadlines.extend(keyId, timeMs + this.spanMs);
    for (; span.first < span.rows.length; span.first++, this.size--) {
      const row = span.rows[span.first];
      if (this.#store.timeAt(row) >= timeMs - this.spanMs) break;
      for (const tally of span.tallies) tally.remove(this.#store.columns, row);
    }
    // Both ends of a span are in it, so it is 1 ms longer than its length says.
    const period = Math.floor(timeMs / (this.spanMs + 1));
    if (period !== span.period) this.#enterPeriod(span, period);
    return span;
  }

  #enterPeriod(span: Span, period: number): void {
    const { aggregator } = this.#merged;
    this.#freeAccumulators(span);
    const rows = span.rows.slice(span.first);
    const suffixes = rows.map(() => aggregator.allocate());
    for (let index = rows.length - 1; index >= 0; index--) {
      this.#addTo(this.#merged, suffixes[index], this.#store.columns, rows[index], index);
      if (index + 1 < rows.length) aggregator.merge(suffixes[index], suffixes[index + 1]);
    }
    span.rows = rows;
    span.first = 0;
    span.period = period;
    span.suffixes = suffixes;
    span.prefix = aggregator.allocate();
  }

  #keep(span: Span, row: number): void {
    span.rows.push(row);
    for (const tally of span.tallies) tally.add(this.#store.columns, row);
    this.size++;
  }

  /** Tries the row on the replayed aggregates, while it can still be rejected. */
  #canReplay(columns: PackedColumns, row: number): boolean {
    if (!this.#replayed) return true;
    const trial = this.#replayed.aggregator.allocate();
    const isTaken = this.#addTo(this.#replayed, trial, columns, row, 0);
    this.#replayed.aggregator.free(trial);
    return isTaken;
  }

  /** `place` is the row's among those of its span. Suffixes are made backwards, and `first` and `last` must still know the order. */
  #addTo({ aggregator }: Share, accumulator: number, columns: PackedColumns, row: number, place: number): boolean {
    aggregator.objects.arrivals = place;
    return aggregator.addRow(accumulator, columns, row);
  }

  #readAndFree({ aggregator, indexes }: Share, accumulator: number, values: unknown[]): void {
    for (let own = 0; own < indexes.length; own++) values[indexes[own]] = aggregator.resultOf(accumulator, own);
    aggregator.free(accumulator);
  }

  #freeAccumulators({ suffixes, prefix }: Span): void {
    const { aggregator } = this.#merged;
    for (const suffix of suffixes) aggregator.free(suffix);
    aggregator.free(prefix);
  }

  #forget(keyId: number): void {
    const span = this.#spans[keyId];
    assert(span, 'a key with a deadline has a span');
    this.#freeAccumulators(span);
    this.size -= span.rows.length - span.first;
    this.#spans[keyId] = undefined;
  }
}
