import { performance } from 'node:perf_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Doorbell } from './doorbell.js';

/** A thread that has been parked for this long has been back in its event loop. */
const SURE_TURN_MS = 0.5;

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
    if (parked) {
      const parkedAtMs = performance.now();
      await parked;
      // A wake-up that follows at once may come without a turn of the loop in between.
      if (performance.now() - parkedAtMs >= SURE_TURN_MS) turnStartMs = performance.now();
    }
    if (performance.now() - turnStartMs < turnMs) continue;
    await nextTurn();
    turnStartMs = performance.now();
  }
}
