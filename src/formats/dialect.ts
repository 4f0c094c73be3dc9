export interface CsvDialect {
  readonly format: 'csv';
  readonly separator: string;
  readonly names: readonly string[];
  /** The columns that records have as numbers. */
  readonly numbers: readonly string[];
}

/** Everything about how one input is written. It is settled once, so that the hot loops decide nothing. */
export type Dialect = CsvDialect | { readonly format: 'jsonl' };
