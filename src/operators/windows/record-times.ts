import type { Columns } from '../../data/batch.js';
import type { SessionAssigner } from './spec.js';

/** The end of the session that a record would have by itself. */
export function sessionEndOf(assigner: SessionAssigner, { numbers }: Columns, row: number, timeMs: number): number {
  if ('gapMs' in assigner) return timeMs + assigner.gapMs;
  const gapMs = numbers[assigner.gapOf][row];
  if (gapMs > 0) return timeMs + Math.ceil(gapMs);
  throw new RangeError(
    `A session's gap must be longer than 0, but for the record at ${timeMs} the function gave ${gapMs}.`,
  );
}

export function requireEventTime(timeMs: number): void {
  if (Math.abs(timeMs) <= Number.MAX_SAFE_INTEGER) return;
  if (Number.isFinite(timeMs))
    throw new RangeError(`A record's event time, ${timeMs}, is too large to be exact. Set timers in milliseconds.`);
  throw new Error(
    'A record without an event time reached an event-time operator. What a processing-time timer emits has none: give it one with assignTimestampsAndWatermarks.',
  );
}
