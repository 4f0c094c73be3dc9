// Names the everyday jobs, which Tidemark (jobs.ts), a plain loop (../peers/everyday-loop.ts) and Flink
// (test/flink/src/Everyday.java) all run, and says what each reads and does.

export const EVERYDAY_NAMES = ['filter', 'fold', 'distinct', 'state', 'timers', 'json', 'join'] as const;
export type EverydayName = (typeof EVERYDAY_NAMES)[number];

/** CSV rows of `key,ts,value`, or nested events as JSON Lines. */
export type EverydayInput = 'rows' | 'events';

export const EVERYDAY: Readonly<Record<EverydayName, { readonly reads: EverydayInput; readonly does: string }>> = {
  filter: { reads: 'rows', does: 'a filter, then a count and a sum' },
  fold: { reads: 'rows', does: 'every step as a function' },
  distinct: { reads: 'rows', does: 'a count of distinct values' },
  state: { reads: 'rows', does: 'a process function with state' },
  timers: { reads: 'rows', does: 'a process function with timers' },
  json: { reads: 'events', does: 'a filter and a map over nested JSON' },
  join: { reads: 'events', does: 'an interval join of clicks and purchases' },
};

/** The names of a job's three cases in the benchmark. */
export function caseNamesOf(name: EverydayName): { tidemark: string; flink: string; loop: string } {
  return { tidemark: `everyday ${name}`, flink: `everyday ${name}, Flink`, loop: `everyday ${name}, loop` };
}
