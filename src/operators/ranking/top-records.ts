/* The aggregate that keeps a window's records with the largest values. A record becomes an object only if it gets in. */

import { TIME } from '../../data/batch.js';
import type { RowReducer } from '../aggregates/reducer.js';
import { bestOf, insertRanked } from './order.js';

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
  const floorOf = (ranked: readonly RankedRecord[]): number =>
    ranked.length >= count ? ranked[count - 1].value : Number.NEGATIVE_INFINITY;
  return {
    create: () => [],
    floor: { column: numberColumn, of: floorOf },
    addRow(ranked, { numbers, values }, row, arrival) {
      const [value, timeMs, floor] = [numbers[numberColumn][row], numbers[TIME][row], floorOf(ranked)];
      const losesTie = ranked.length >= count && value === floor && timeMs > ranked[count - 1].timeMs;
      if (value >= floor && !losesTie)
        insertRanked(ranked, { value, timeMs, arrival, record: values[recordColumn].at(row) }, count, compareRecords);
      return ranked;
    },
    merge(into, from) {
      for (const entry of from) insertRanked(into, entry, count, compareRecords);
      return into;
    },
    result: (ranked) => bestOf(ranked, count, compareRecords),
  };
}

interface RankedWindow {
  readonly key?: unknown;
  readonly start: number;
  readonly end: number;
  readonly firing?: unknown;
  /** Null in a window that was open when a changed job began to rank. */
  readonly ranked: readonly RankedRecord[] | null;
}

/** Makes a row for each place in a window's ranking. Spreading the window's fields would be many times slower. */
export function listRanks({ key, start, end, firing, ranked }: RankedWindow): object[] {
  return (ranked ?? []).map(({ record }, index) => {
    const rank = index + 1;
    if (firing !== undefined) return { ...(key !== undefined && { key }), start, end, firing, rank, record };
    return key === undefined ? { start, end, rank, record } : { key, start, end, rank, record };
  });
}
