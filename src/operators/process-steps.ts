/*
 * The loop that calls a process function for each record.
 *
 * It is copied by `withOwnCallSites`, so it may use only its parameters: this file imports nothing but types.
 */

import type { ValueColumn } from '../data/batch.js';
import type { Ordinals } from '../data/ordinals.js';
import type { KeyedRows } from './operator.js';
import type { Outflow } from './outlet.js';

/** Returns the first row that it has not taken. */
export type RecordLoop = (
  rows: KeyedRows,
  records: ValueColumn,
  times: Float64Array,
  from: number,
  to: number,
) => number;

interface Calls {
  /** Makes the row's key the present one. */
  readonly enter: (keyId: number, timeMs: number, ordinals: Ordinals, row: number) => void;
  readonly leave: () => void;
  /** Throws if the function has returned a promise. */
  readonly refuse: (returned: unknown) => void;
  readonly fail: (rows: KeyedRows, row: number, error: unknown) => void;
  readonly outflow: Outflow;
}

export function recordLoop<Context>(
  onRecord: (record: unknown, context: Context) => unknown,
  context: Context,
  { enter, leave, refuse, fail, outflow }: Calls,
): RecordLoop {
  return (rows, records, times, from, to) => {
    const { keyIds } = rows;
    const { ordinals } = rows.batch;
    for (let row = from; row < to; row++) {
      enter(keyIds[row], times[row], ordinals, row);
      try {
        const returned = onRecord(records.at(row), context);
        if (returned !== undefined) refuse(returned);
      } catch (error) {
        fail(rows, row, error);
      }
      leave();
      if (outflow.isFull) return row + 1;
    }
    return to;
  };
}
