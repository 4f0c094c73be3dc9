/* What running and rolling aggregates have in common. */

import type { AggregateSpec } from '../aggregates/spec.js';
import type { PackedColumns, StoredInput } from '../row-store.js';
import type { OperatorPast } from '../saved-state.js';
import type { History } from '../sorting-operator.js';

/** The aggregates of every key, as of its latest record. */
export interface Totals extends History {
  /** Records come in the order of time. Returns false if an aggregate has thrown on the row, which is then left out. */
  add(keyId: number, columns: PackedColumns, row: number): boolean;
  /** Sets a value for each aggregate. The key must have a record. */
  read(keyId: number, values: unknown[]): void;
}

/** The columns that the aggregates read, for a store that has `firstIndex` other inputs before them. */
export function storedInputsOf(
  aggregates: readonly AggregateSpec[],
  past: OperatorPast,
  firstIndex = 0,
): StoredInput[] {
  return aggregates.map((spec, index) => ({
    ...('number' in spec && { number: spec.number }),
    ...('value' in spec && { value: spec.value }),
    savedIndex: firstIndex + (past.aggregates[index]?.savedIndex ?? index),
  }));
}
