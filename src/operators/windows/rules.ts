import type { Columns } from '../../data/batch.js';
import type { SessionAssigner } from './spec.js';

/*
 * Flink's rules for when a window is due and when a record is late. Every kind of window uses these.
 */

/** The last millisecond of a window. It fires when the watermark reaches this, and its results carry this time. */
export function lastMsOf(endMs: number): number {
  return endMs - 1;
}

export function isDue(endMs: number, watermarkMs: number): boolean {
  return lastMsOf(endMs) <= watermarkMs;
}

/** When the watermark reaches this, the window is forgotten and takes no more records. */
export function expiryMsOf(endMs: number, allowedLatenessMs: number): number {
  return lastMsOf(endMs) + allowedLatenessMs;
}

export function hasExpired(endMs: number, allowedLatenessMs: number, watermarkMs: number): boolean {
  return expiryMsOf(endMs, allowedLatenessMs) <= watermarkMs;
}

/** Asked only of a record that no window took. One that falls between two windows in good time is not late. */
export function isLate(timeMs: number, allowedLatenessMs: number, watermarkMs: number): boolean {
  return timeMs + allowedLatenessMs <= watermarkMs;
}

/** Sessions merge even if one only ends where the other starts. */
export function touches(startMs: number, endMs: number, otherStartMs: number, otherEndMs: number): boolean {
  return startMs <= otherEndMs && endMs >= otherStartMs;
}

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
  if (Number.isFinite(timeMs)) return;
  throw new Error(
    'A record without an event time reached an event-time operator. What a processing-time timer emits has none: give it one with assignTimestampsAndWatermarks.',
  );
}
