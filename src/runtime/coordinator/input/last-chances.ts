/*
 * Keeps a written split from counting as quiet only because its writer has not had the thread. If the host pauses for
 * longer than the idleness timeout, every split has been silent for that long, although each may have records ready. So a
 * split's timer stops just short of the timeout until its writer has had a chance. If it has not written by then, the time
 * counts after all.
 *
 * Under the system's clock, a chance is a whole turn of the event loop, in which sockets and files are read. A hand-driven
 * clock must give the same answers every time. There only a writer that is at work gets a chance, until the coordinator's next
 * step or the next flush.
 *
 * A followed log is in the same case, since its files may have grown unseen. Under the system's clock, its chance is one
 * more look at them.
 */

import { setImmediate } from 'node:timers';
import { type Clock, systemClock } from '../../../time/clock.js';
import { PushedSplit } from './pushed-split.js';
import type { Split } from './split.js';

interface Chance {
  /** What the split had when its timer stopped. */
  readonly recordCount: number;
  readonly quietMs: number;
  withheldMs: number;
}

export class LastChances {
  readonly #chances = new Map<Split, Chance>();
  readonly #isHandDriven: boolean;

  /** `onMissed` hears that a split's timer has jumped ahead. */
  constructor(
    clock: Clock,
    private readonly splits: readonly PushedSplit[],
    private readonly onMissed: () => void,
  ) {
    this.#isHandDriven = clock !== systemClock;
  }

  /** Adds to the split's timer, as far as that makes it neither idle nor follow the clock. */
  addQuietTime(split: Split, elapsedMs: number): void {
    const known = this.#chances.get(split);
    if (known && isUnused(known, split)) {
      known.withheldMs += elapsedMs;
      return;
    }
    const limitMs = split.quietLimitsMs.find((each) => each >= split.quietMs) ?? Number.POSITIVE_INFINITY;
    split.quietMs += elapsedMs;
    if (split.quietMs <= limitMs || split.hasEnded) return;
    const look = this.#isHandDriven ? undefined : split.lookAgain();
    if (!(look || (split instanceof PushedSplit && (!this.#isHandDriven || split.isBeingWritten)))) return;
    const chance = { recordCount: split.recordCount, quietMs: limitMs, withheldMs: split.quietMs - limitMs };
    split.quietMs = limitMs;
    this.#chances.set(split, chance);
    if (look) void look.then(() => (split.isHeldBack ? this.#drop(split, chance) : this.#end(split, chance)));
    // The first of the two may come before the event loop has looked for input.
    else if (!this.#isHandDriven) setImmediate(() => setImmediate(() => this.#end(split, chance)));
  }

  /** Call when the host has yielded to the event loop, or has asked for the effects of the clock. */
  noteWritersAtRest(): void {
    if (!this.#isHandDriven) return;
    for (const split of this.splits) split.isBeingWritten = false;
    for (const [split, chance] of this.#chances) this.#end(split, chance);
  }

  /** Returns whether the chance was still open. */
  #drop(split: Split, chance: Chance): boolean {
    return this.#chances.get(split) === chance && this.#chances.delete(split);
  }

  #end(split: Split, chance: Chance): void {
    if (!(this.#drop(split, chance) && isUnused(chance, split))) return;
    split.quietMs += chance.withheldMs;
    this.onMissed();
  }
}

function isUnused(chance: Chance, split: Split): boolean {
  return split.recordCount === chance.recordCount && split.quietMs === chance.quietMs;
}
