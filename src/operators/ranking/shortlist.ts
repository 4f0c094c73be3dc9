/* Keeps, of the results that one worker has fired, only those that can be among their window's best. */

import { type Batch, RECORD, TIME, type ValueColumn } from '../../data/batch.js';
import { isKey, type Key } from '../../data/keys.js';
import { assert } from '../../errors.js';
import { ResultColumn } from '../windows/results.js';
import { bestOf, compareKeys, compareValues, insertRanked, rankedValueOf } from './order.js';

/** How many results of each window are wanted, and the aggregate by which they rank. */
export interface ShortlistSpec {
  readonly count: number;
  readonly by: string;
  /** With early results: the field that marks them. They all go on, since any may be needed when another key's falls. */
  readonly firingName: string | undefined;
}

interface Candidate {
  readonly row: number;
  readonly value: number;
  readonly key: Key;
}

export function fieldOf(result: unknown, name: string): unknown {
  assert(typeof result === 'object' && result !== null, "a window's result is an object");
  return Reflect.get(result, name);
}

export function keyOfResult(result: unknown): Key {
  const key = fieldOf(result, 'key');
  assert(isKey(key), 'only results with keys are ranked');
  return key;
}

function compareCandidates(left: Candidate, right: Candidate): number {
  return compareValues(left.value, right.value) || compareKeys(left.key, right.key);
}

function fieldReaderOf(results: ValueColumn, name: string): (row: number) => unknown {
  if (!(results instanceof ResultColumn)) return (row) => fieldOf(results.at(row), name);
  const field = results.fieldNamed(name);
  return (row) => field[row];
}

/** In rising order. The results of one window have one time, and lie together. */
export function shortlistedRowsOf({ numbers, values }: Batch, { count, by, firingName }: ShortlistSpec): Int32Array {
  const [timesMs, results] = [numbers[TIME], values[RECORD]];
  const valueAt = fieldReaderOf(results, by);
  const firingAt = firingName === undefined ? undefined : fieldReaderOf(results, firingName);
  const rows: number[] = [];
  let best: Candidate[] = [];
  for (let row = 0; row < timesMs.length; row++) {
    const value = rankedValueOf(valueAt(row), by);
    if (firingAt?.(row) === 'early') rows.push(row);
    else if (best.length < count || compareValues(value, best[count - 1].value) <= 0)
      insertRanked(best, { row, value, key: keyOfResult(results.at(row)) }, count, compareCandidates);
    if (timesMs[row + 1] === timesMs[row]) continue;
    for (const candidate of bestOf(best, count, compareCandidates)) rows.push(candidate.row);
    best = [];
  }
  return Int32Array.from(rows).sort();
}
