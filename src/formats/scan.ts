/* What a scanner has found in one chunk. */

import type { Columns } from '../data/batch.js';
import type { Notice } from '../notices.js';
import type { Arena } from '../transport/buffer-pool.js';
import type { ColumnMarks } from './dialect.js';

/** A chunk can have half a million, so a bad record is kept only as its place, and is read again when it is rejected. */
export interface BadRecords {
  /** In rising order. */
  readonly starts: Int32Array;
  /** By start, for those that could be read and were refused later. Reading them again would not tell why. */
  readonly reasons: ReadonlyMap<number, string>;
}

export interface Scan {
  /** Where each good record starts. */
  readonly starts: Int32Array;
  readonly columns: Columns;
  readonly bad: BadRecords;
  /** Less than the chunk if its last record goes on in the next. */
  readonly byteCount: number;
  readonly lineCount: number;
  /** Whether any record was read as Windows-1252. */
  readonly hasFallenBack: boolean;
  readonly notices: readonly Notice[];
  /** For each column whose decimal mark the dialect leaves open: that of its first number that has one. */
  readonly columnMarks: ColumnMarks;
  /** Has the columns' memory. Release it when they are no longer needed. */
  readonly arena: Arena;
}
