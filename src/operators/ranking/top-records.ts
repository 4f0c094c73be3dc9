/* The aggregate that keeps a window's records with the largest values. A record becomes an object only if it gets in. */

import { TIME } from '../../data/batch.js';
import type { RowReducer } from '../aggregates/reducer.js';
import { insertRanked } from './order.js';

/** Part of the checkpoint format. */
export interface RankedRecord {
  readonly value: number;
  readonly timeMs: number;
  readonly arrival: number;
  readonly record: unknown;
}

/** The name of the aggregate, in the results that a ranking is made from. */
export const RANKED = 'ranked';

/** A record without an event time has NaN, so that arrival alone decides. */
function compareRecords(left: RankedRecord, right: RankedRecord): number {
  return right.value - left.value || left.timeMs - right.timeMs || left.arrival - right.arrival;
}

/** No entry ever changes, so lists can share them. */
export function topRecords(count: number, numberColumn: number, recordColumn: number): RowReducer<RankedRecord[]> {
  return {
    create: () => [],
    addRow(ranked, { numbers, values }, row, arrival) {
      const value = numbers[numberColumn][row];
      if (ranked.length === count ? !(value >= ranked[count - 1].value) : Number.isNaN(value)) return ranked;
      const timeMs = numbers[TIME][row];
      if (ranked.length === count && value === ranked[count - 1].value && timeMs > ranked[count - 1].timeMs)
        return ranked;
      insertRanked(ranked, { value, timeMs, arrival, record: values[recordColumn].at(row) }, count, compareRecords);
      return ranked;
    },
    merge(into, from) {
      for (const entry of from) insertRanked(into, entry, count, compareRecords);
      return into;
    },
    result: (ranked) => ranked.slice(),
  };
}

/** Makes a row for each place in a window's ranking. Checkpoints compare this function's source, so never reword it. */
export function listRanks({ ranked, ...window }: { readonly ranked: readonly RankedRecord[] | null }): object[] {
  return (ranked ?? []).map(({ record }, index) => ({ ...window, rank: index + 1, record }));
}
