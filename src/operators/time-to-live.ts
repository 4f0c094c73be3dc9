/*
 * Forgets a process function's state for a key that has had no record for a while. Each call first asks whether its key's
 * state has run out, so no answer depends on when the memory is freed, which is for many keys at once.
 */

import { Int32List } from '../data/lists.js';
import { KeyDeadlines, NO_DEADLINE } from './key-deadlines.js';
import type { OperatorContext } from './operator.js';
import type { SavedValues } from './saved-state.js';
import type { TimeDomain } from './timers/time-domain.js';

export interface TimeToLiveSpec {
  readonly lengthMs: number;
  readonly domain: TimeDomain;
}

export class TimeToLive {
  readonly #deadlines: KeyDeadlines;
  /** How far its kind of time had come when all timers up to there had run. */
  #settledMs: number;
  /** Keys with state whose use has no time, as when it was saved without a time to live. Theirs starts when time next moves. */
  readonly #undated = new Int32List();

  constructor(
    private readonly spec: TimeToLiveSpec,
    { keys, past }: OperatorContext,
    private readonly states: { has(keyId: number): boolean; forget(keyId: number): void },
  ) {
    this.#deadlines = new KeyDeadlines(keys, states.forget);
    this.#settledMs = spec.domain === 'event' ? past.watermarkMs : Number.NEGATIVE_INFINITY;
  }

  /** No earlier time of this kind concerns it. */
  nextMsIn(domain: TimeDomain): number {
    if (domain !== this.spec.domain) return Number.POSITIVE_INFINITY;
    // A worker that slept through the first watermark would date its keys by a later one.
    return domain === 'event' && this.#undated.length > 0 ? this.#settledMs : this.#deadlines.nextMs;
  }

  /** The time of a call, from the two that it has. Either may be NaN. */
  timeOf(eventMs: number, clockMs: number): number {
    const timeMs = this.spec.domain === 'event' ? eventMs : clockMs;
    return Number.isNaN(timeMs) ? this.#settledMs : Math.max(timeMs, this.#settledMs);
  }

  hasRunOut(keyId: number, timeMs: number): boolean {
    const deadlineMs = this.#deadlines.msOf(keyId);
    return deadlineMs !== NO_DEADLINE && deadlineMs <= timeMs;
  }

  /** Call when a record has left the key with state, or a timer has given it some. */
  renew(keyId: number, timeMs: number): void {
    if (timeMs > Number.NEGATIVE_INFINITY) this.#deadlines.extend(keyId, timeMs + this.spec.lengthMs);
    else this.#undated.push(keyId);
  }

  /** Call when the key's state is gone. */
  end(keyId: number): void {
    this.#deadlines.delete(keyId);
  }

  /** Call when all timers up to this time have run. */
  settle(domain: TimeDomain, timeMs: number): void {
    if (domain !== this.spec.domain || timeMs <= this.#settledMs) return;
    this.#settledMs = timeMs;
    if (this.#undated.length === 0) return;
    for (const keyId of this.#undated.take())
      if (this.states.has(keyId) && this.#deadlines.msOf(keyId) === NO_DEADLINE) this.renew(keyId, timeMs);
  }

  /** Frees the states that have run out. */
  expire(): void {
    this.#deadlines.expire(this.#settledMs);
  }

  save(keyIds: Int32Array): SavedValues['lastUses'] {
    const { domain, lengthMs } = this.spec;
    return { domain, timesMs: Float64Array.from(keyIds, (keyId) => this.#deadlines.msOf(keyId) - lengthMs) };
  }

  /** When the entry's state was last used, as far as the checkpoint tells. */
  lastUseOf({ lastUses }: SavedValues, entry: number): number {
    const savedMs = lastUses?.domain === this.spec.domain ? lastUses.timesMs[entry] : NO_DEADLINE;
    return savedMs === NO_DEADLINE ? this.#settledMs : savedMs;
  }
}
