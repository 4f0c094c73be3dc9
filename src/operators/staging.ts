import type { Batch } from '../data/batch.js';
import type { KeyColumn } from '../data/key-column.js';
import type { KeyTable } from './key-table.js';
import type { KeyedRows } from './operator.js';

/** Interns a batch's keys into `keyIds`, and copies its numbers into the operator's kernels until they are released. */
export function stageRows(
  keys: KeyTable,
  input: number,
  batch: Batch,
  column: KeyColumn,
  keyIds: Int32Array,
): KeyedRows {
  const { kernels } = keys;
  const staged = {
    keyIds: keys.intern(column, keyIds),
    numbers: batch.numbers.map((numbers) => kernels.put(numbers)),
    cells: kernels.reserve(keyIds.byteLength),
    misses: kernels.reserve(keyIds.byteLength + 8),
  };
  return { input, batch, keyIds, staged };
}
