// Names the jobs of the operators beyond plain windows, which Tidemark (jobs.ts) and a plain loop (../peers/operators-loop.ts)
// both run.

export const OPERATOR_NAMES = ['as-of', 'deduplicate', 'top records', 'top keys'] as const;
export type OperatorName = (typeof OPERATOR_NAMES)[number];

/** The files of one case. Only `as-of` reads the rates. */
export interface OperatorFiles {
  readonly records: string;
  readonly rates: string;
}

/** The names of a job's cases in the benchmark. The hot ones have one key, and `hot` has ten times the records of `short`. */
export function operatorCaseNamesOf(name: OperatorName): Record<'tidemark' | 'loop' | 'short' | 'hot', string> {
  return { tidemark: name, loop: `${name}, loop`, short: `${name}, one key, a tenth`, hot: `${name}, one key` };
}
