/*
 * Flink's rules for when a window is due and when a record is late. Every kind of window uses these.
 * The file is both TypeScript and AssemblyScript, so that the kernels have no copy of their own.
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

/**
 * The allowed lateness that a record meets. When a job goes on with a longer one, the windows that it has forgotten
 * already must stay so, or a straggler would fire one again with nothing else in it.
 */
export function latenessAt(watermarkMs: number, allowedLatenessMs: number, forgottenUpToMs: number): number {
  return forgottenUpToMs > watermarkMs - allowedLatenessMs ? watermarkMs - forgottenUpToMs : allowedLatenessMs;
}

/** Asked only of a record that no window took. One that falls between two windows in good time is not late. */
export function isLate(timeMs: number, allowedLatenessMs: number, watermarkMs: number): boolean {
  return timeMs + allowedLatenessMs <= watermarkMs;
}

/** Sessions merge even if one only ends where the other starts. */
export function touches(startMs: number, endMs: number, otherStartMs: number, otherEndMs: number): boolean {
  return startMs <= otherEndMs && endMs >= otherStartMs;
}

/** Whether the watermark can bear on a record at all. A session takes in one that only touches it, hence the 1. */
export function isBehind(timeMs: number, watermarkMs: number): boolean {
  return timeMs <= watermarkMs + 1;
}
