import type { Columns } from '../data/batch.js';
import type { KeyColumn } from '../data/key-column.js';
import type { Pointer } from '../kernels/exports.js';
import type { KeyTable } from './key-table.js';

/** Rows in an operator's kernels. */
export interface Staged {
  readonly keyIds: Pointer;
  /** A pointer to each number column. */
  readonly columns: Pointer;
  /** Room for each row's accumulator. */
  readonly accumulators: Pointer;
}

/** For rows that have come without keys. */
export const NOT_STAGED: Staged = { keyIds: 0, columns: 0, accumulators: 0 };

/** Interns the rows' keys, and copies their numbers into the kernels, until those are released. */
export function stageRows(keys: KeyTable, { numbers }: Columns, column: KeyColumn): Staged {
  const { kernels } = keys;
  return {
    keyIds: keys.intern(column),
    columns: kernels.put(Int32Array.from(numbers, (each) => (each ? kernels.put(each) : 0))),
    accumulators: kernels.reserve(column.starts.byteLength),
  };
}
