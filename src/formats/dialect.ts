import type { DateOrder } from '../plan/columns.js';
import type { DecimalMark } from '../plan/plan.js';

/** By the name of a column: its decimal mark. */
export type ColumnMarks = Readonly<Record<string, DecimalMark>>;

/** How an input writes its values. What is left out is not known. */
export interface Conventions {
  /** Set for a table, in which every cell is text. */
  readonly separator?: string;
  readonly decimal?: DecimalMark | undefined;
  /** Without `decimal`, each number is judged by itself, but none may have another mark than its column has here. */
  readonly columnMarks?: ColumnMarks;
  /** The mark of the cells that aggregates only keep. */
  readonly keptDecimal?: DecimalMark | undefined;
  /** Whether a cell that the job's functions get as text looks like a number with a decimal comma. */
  readonly hasDecimalCommas?: boolean;
  readonly dateOrder?: DateOrder | undefined;
  /** Whether text that is not valid UTF-8 is rejected. Otherwise it is read as Windows-1252. */
  readonly isSurelyUtf8?: boolean;
  /** Whether the records are Kafka's messages, whose chunks come with envelopes. */
  readonly hasEnvelopes?: boolean;
}

/**
 * How to read what a function has made of an input's record. It is no cell, and its text may be the input's or the
 * function's own, so where the input has decimal commas only the text itself can tell its mark.
 */
export function afterFunction({ decimal, hasDecimalCommas = false, dateOrder }: Conventions): Conventions {
  return { hasDecimalCommas: hasDecimalCommas || decimal === ',', dateOrder };
}

export interface CsvDialect extends Conventions {
  readonly format: 'csv';
  readonly separator: string;
  readonly names: readonly string[];
  /** The columns that records have as numbers. */
  readonly numbers: readonly string[];
}

/** Everything about how one input is written. It is settled once, so that the hot loops decide nothing. */
export type Dialect = CsvDialect | (Conventions & { readonly format: 'jsonl' | 'access-log' });

export function withColumnMarks(dialect: Dialect, marks: ColumnMarks): Dialect {
  return Object.keys(marks).length === 0 ? dialect : { ...dialect, columnMarks: { ...dialect.columnMarks, ...marks } };
}

export interface Layout {
  readonly dialect: Dialect;
  /** What comes before the first record. */
  readonly headerBytes: number;
  readonly headerLines: number;
}
