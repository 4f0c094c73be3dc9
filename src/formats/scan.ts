/* What a scanner has found in one chunk. */

import type { Columns } from '../data/batch.js';
import type { Arena } from '../transport/buffer-pool.js';

export interface BadRecord {
  readonly start: number;
  /** Counted from 0 at the start of the chunk. */
  readonly line: number;
  readonly reason: string;
  readonly text: string;
}

export interface Scan {
  /** Where each good record starts. */
  readonly starts: Int32Array;
  readonly columns: Columns;
  readonly bad: readonly BadRecord[];
  /** Less than the chunk if its last record goes on in the next. */
  readonly byteCount: number;
  readonly lineCount: number;
  /** Whether any record was read as Windows-1252. */
  readonly hasFallenBack: boolean;
  /** Has the columns' memory. Release it when they are no longer needed. */
  readonly arena: Arena;
}
