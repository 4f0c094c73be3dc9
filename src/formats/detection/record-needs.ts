/* What a job asks of an input, which guides the guesses at how that input is written. */

import type { RecordLimits } from '../../data/limits.js';
import type { Notice } from '../../notices.js';
import { type Column, namesOf } from '../../plan/columns.js';
import type { ReadOptions } from '../../plan/plan.js';
import { seenByColumns } from '../../plan/seen-fields.js';

export interface RecordNeeds extends RecordLimits {
  readonly options: ReadOptions;
  /** What the job needs of each record. */
  readonly columns: readonly Column[];
  /** What it needs only of the records that pass its filters. */
  readonly filteredColumns: readonly Column[];
  /** Whether its functions, or operators after the first, may get whole records. */
  readonly feedsFunctions: boolean;
  /** Whether the input is only to be shown, so that no job says which fields matter. */
  readonly isPreview?: boolean;
  readonly warn: (message: string) => void;
  /** For a warning that many files of a source may share, and that is given for the first of them. */
  readonly onNotice: (notice: Notice, inputName: string) => void;
}

/** The fields that the job reads by name. */
export function fieldsOf({ columns }: RecordNeeds): string[] {
  return [...new Set(columns.flatMap(namesOf))];
}

/**
 * The fields that the job takes event times from, and no key. A time in nanoseconds is as long as an id, but a function
 * calculates with it, which it could not with a bigint.
 */
export function timeFieldsOf({ columns, filteredColumns }: RecordNeeds): string[] {
  const fieldsOfType = (type: Column['type']): string[] =>
    [...columns, ...filteredColumns].flatMap((column) =>
      column.type === type ? [...(seenByColumns([column])?.keys() ?? [])] : [],
    );
  const keys = fieldsOfType('key');
  return fieldsOfType('time').filter((field) => !keys.includes(field));
}
