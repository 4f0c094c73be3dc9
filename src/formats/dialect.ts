import type { DateOrder } from '../plan/columns.js';
import type { DecimalMark } from '../plan/plan.js';

/** By the name of a column: its decimal mark. */
export type ColumnMarks = Readonly<Record<string, DecimalMark>>;

/** How an input writes its values. What is left out is not known. */
export interface Conventions {
  /** Set for a table. */
  readonly separator?: string;
  /** Whether the fields are the parts of a line that a pattern has matched. */
  readonly areMatched?: boolean;
  readonly decimal?: DecimalMark | undefined;
  /** Without `decimal`, each number is judged by itself, but none may have another mark than its column has here. */
  readonly columnMarks?: ColumnMarks;
  /** In JSON: the mark that the user has given. It holds only for numbers that are strings, such as `"12,50 €"`. */
  readonly amountDecimal?: DecimalMark | undefined;
  /** The mark of the cells that aggregates only keep. */
  readonly keptDecimal?: DecimalMark | undefined;
  /** Whether a cell that the job's functions get as text looks like a number with a decimal comma. */
  readonly hasDecimalCommas?: boolean;
  /** What a log writes for a number that it does not have. */
  readonly missingText?: string;
  /** The numbers and times that are mostly written in a form that the kernels do not read, such as `$1,200`. */
  readonly unusualFields?: readonly string[];
  readonly dateOrder?: DateOrder | undefined;
  /** Whether text that is not valid UTF-8 is rejected. Otherwise it is read as Windows-1252. */
  readonly isSurelyUtf8?: boolean;
  /** Whether its first bytes were not valid UTF-8, so that all of it is read as Windows-1252. */
  readonly hasFallenBack?: boolean;
  /** Whether its records have been taken out of JSON that is not one a line. */
  readonly wasJsonArray?: boolean;
  /** Whether the records are Kafka's messages, whose chunks come with envelopes. */
  readonly areMessages?: boolean;
}

/** Whether the fields of the records are cells: text that may stand for a number, or for no value. */
export function hasCells({ separator, areMatched = false }: Conventions): boolean {
  return separator !== undefined || areMatched;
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
  /** Those of them that stay doubles even beyond 2^53. */
  readonly roundedNumbers?: readonly string[];
  /** Whether a quote is an ordinary character. */
  readonly ignoresQuotes?: boolean;
  /** Whether any of its first rows has just as many cells as there are names, and so no separator at its end. */
  readonly hasExactRows?: boolean;
  /** Whether lines that start with `#` are comments, one of which has the names. */
  readonly hasComments?: boolean;
}

export interface LinesDialect extends Conventions {
  readonly format: 'lines';
  /** Its named groups are the fields. Without it, the only field is `line`. */
  readonly pattern: RegExp | undefined;
  readonly numbers: readonly string[];
}

/** Everything about how one input is written. It is settled once, so that the hot loops decide nothing. */
export type Dialect = CsvDialect | LinesDialect | (Conventions & { readonly format: 'jsonl' | 'access-log' });

/** The same with every cell left as text, for when the question is how to read their numbers. */
export function withoutNumbers(dialect: Dialect): Dialect {
  return 'numbers' in dialect ? { ...dialect, numbers: [] } : dialect;
}

export function withColumnMarks(dialect: Dialect, marks: ColumnMarks): Dialect {
  return Object.keys(marks).length === 0 ? dialect : { ...dialect, columnMarks: { ...dialect.columnMarks, ...marks } };
}

export interface Layout {
  readonly dialect: Dialect;
  /** What comes before the first record. */
  readonly headerBytes: number;
  readonly headerLines: number;
}
