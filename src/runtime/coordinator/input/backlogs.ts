/*
 * Finds the quiet splits that must count again before any record is let in. Backlogs are read one after another, so the
 * first would make all the others late if those stayed idle until their turn.
 */

import type { ByteSplit } from './byte-split.js';

function hasBacklog({ hasEnded, tasks, input }: ByteSplit): boolean {
  return !hasEnded && (tasks.length > 0 || input.hasUncut);
}

/** Those that were quiet at the checkpoint, and have gained records since. */
export function backlogsAtRestart(splits: readonly ByteSplit[]): ByteSplit[] {
  return splits.filter((split) => split.quietMs > 0 && split.quietLimitsMs.length > 0 && hasBacklog(split));
}

/** Those that a look has found grown together, as after the process stood still. One alone returns as any channel does. */
export function backlogsOfIdleLogs(splits: readonly ByteSplit[]): ByteSplit[] {
  const grown = splits.filter(
    (split) => split.input.lookAgain && split.quietMs > split.quietLimitsMs[0] && hasBacklog(split),
  );
  return grown.length > 1 ? grown : [];
}
