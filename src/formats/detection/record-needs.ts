/* What a job asks of an input, which guides the guesses at how that input is written. */

import type { RecordLimits } from '../../data/limits.js';
import type { Column } from '../../plan/columns.js';
import type { ReadOptions } from '../../plan/plan.js';

export interface RecordNeeds extends RecordLimits {
  readonly options: ReadOptions;
  /** What the job needs of each record. */
  readonly columns: readonly Column[];
  /** What it needs only of the records that pass its filters. */
  readonly filteredColumns: readonly Column[];
  /** Whether its functions may get whole records. */
  readonly feedsFunctions: boolean;
  readonly warn: (message: string) => void;
}

/** The fields that the job reads by name. */
export function fieldsOf({ columns }: RecordNeeds): string[] {
  return [...new Set(columns.flatMap(({ selector }) => (typeof selector === 'string' ? [selector] : [])))];
}
