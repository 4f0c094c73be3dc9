/* The aggregates of a rolling span whose state is large, and which a record can leave as cheaply as it entered. */

import type { Columns } from '../../data/batch.js';
import { identityOf } from '../aggregates/distinct.js';
import { rankOf } from '../aggregates/quantile.js';
import { isMissing } from '../aggregates/reducer.js';
import type { AggregateSpec } from '../aggregates/spec.js';

/** One aggregate of one key. */
export interface SpanTally {
  readonly result: number | null;
  add(columns: Columns, row: number): void;
  /** The row must have been added. */
  remove(columns: Columns, row: number): void;
}

/** What makes the tally for each key, if the aggregate has one. */
export function tallyMakerOf(spec: AggregateSpec): (() => SpanTally) | undefined {
  if (spec.type === 'distinct') return () => new DistinctTally(spec.value);
  return spec.type === 'quantile' ? () => new QuantileTally(spec.number, spec.fraction) : undefined;
}

class DistinctTally implements SpanTally {
  readonly #counts = new Map<unknown, number>();

  constructor(private readonly column: number) {}

  get result(): number {
    return this.#counts.size;
  }

  add(columns: Columns, row: number): void {
    this.#count(columns, row, 1);
  }

  remove(columns: Columns, row: number): void {
    this.#count(columns, row, -1);
  }

  #count({ values }: Columns, row: number, change: number): void {
    const value = values[this.column].at(row);
    if (isMissing(value)) return;
    const identity = identityOf(value);
    const count = (this.#counts.get(identity) ?? 0) + change;
    if (count > 0) this.#counts.set(identity, count);
    else this.#counts.delete(identity);
  }
}

/** A run is halved when it has this many numbers, so that adding one never moves more. */
const LONGEST_RUN = 256;

/** The span has all its numbers anyway, so this keeps them sorted, and its quantile is exact. */
class QuantileTally implements SpanTally {
  /** All numbers in rising order, cut into runs. No run is empty. */
  readonly #runs: number[][] = [];
  #count = 0;
  /** The run that the last result lay in, and how many numbers come before it. The next result is never far from there. */
  #lastRun = 0;
  #countBefore = 0;

  constructor(
    private readonly column: number,
    private readonly fraction: number,
  ) {}

  get result(): number | null {
    if (this.#count === 0) return null;
    const runs = this.#runs;
    const rank = rankOf(this.fraction, this.#count);
    while (rank <= this.#countBefore) this.#countBefore -= runs[--this.#lastRun].length;
    while (rank > this.#countBefore + runs[this.#lastRun].length) this.#countBefore += runs[this.#lastRun++].length;
    return runs[this.#lastRun][rank - this.#countBefore - 1];
  }

  add({ numbers }: Columns, row: number): void {
    const number = numbers[this.column][row];
    if (Number.isNaN(number)) return;
    const runs = this.#runs;
    if (this.#count++ === 0) runs.push([]);
    const index = this.#runFor(number);
    const run = runs[index];
    run.splice(placeOf(run, number), 0, number);
    if (index < this.#lastRun) this.#countBefore++;
    if (run.length < LONGEST_RUN) return;
    runs.splice(index + 1, 0, run.splice(LONGEST_RUN / 2));
    if (index < this.#lastRun) this.#lastRun++;
  }

  remove({ numbers }: Columns, row: number): void {
    const number = numbers[this.column][row];
    if (Number.isNaN(number)) return;
    const index = this.#runFor(number);
    const run = this.#runs[index];
    run.splice(placeOf(run, number), 1);
    this.#count--;
    if (index < this.#lastRun) this.#countBefore--;
    if (run.length > 0) return;
    this.#runs.splice(index, 1);
    if (index < this.#lastRun) this.#lastRun--;
  }

  /** The first run that reaches up to the number, or else the last. */
  #runFor(number: number): number {
    const runs = this.#runs;
    return firstWhere(runs.length - 1, (index) => runs[index][runs[index].length - 1] >= number);
  }
}

function placeOf(run: readonly number[], number: number): number {
  return firstWhere(run.length, (index) => run[index] >= number);
}

/** The first index that passes the test, or `limit`. All after one that passes must pass too. */
function firstWhere(limit: number, test: (index: number) => boolean): number {
  let low = 0;
  for (let high = limit; low < high; ) {
    const middle = (low + high) >>> 1;
    if (test(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
