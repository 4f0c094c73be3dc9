import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Doorbell } from './doorbell.js';

/**
 * Repeats `step` until `isDone`, and parks after any pass in which it made no progress. The event loop gets a turn at
 * least every `turnMs`, if the steps are that short. Ring the bell after changing anything that a step looks at.
 */
export async function pump(
  bell: Doorbell,
  turnMs: number,
  step: (seenRings: number) => boolean,
  isDone: () => boolean,
): Promise<void> {
  let turnStartMs = performance.now();
  while (!isDone()) {
    const seenRings = bell.rings;
    const parked = step(seenRings) || isDone() ? undefined : bell.waitForRing(seenRings);
    if (parked) await parked;
    // A wake-up may come without a turn of the loop in between, so only an explicit turn counts as one.
    if (performance.now() - turnStartMs < turnMs) continue;
    await nextTurn();
    turnStartMs = performance.now();
  }
}
