import { UsageError } from '../errors.js';

/** Where a run reads the time. Only the host's thread does, and the workers are told its readings. */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  /** Calls back once, at about `timeMs`. Returns a function that cancels the call. */
  wakeAt(timeMs: number, callback: () => void): () => void;
}

export const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** It uses the global timers, so that a test's fake timers move it together with `Date`. */
export const systemClock: Clock = {
  now: () => Date.now(),
  wakeAt(timeMs, callback) {
    const timer = setTimeout(callback, Math.min(Math.max(0, timeMs - Date.now()), LONGEST_TIMEOUT_MS));
    return () => clearTimeout(timer);
  },
};

/** A clock that moves only when told to, for tests and replays. */
export class ManualClock implements Clock {
  #nowMs: number;
  readonly #alarms = new Set<{ timeMs: number; callback: () => void }>();

  constructor(startMs = 0) {
    this.#nowMs = startMs;
  }

  now(): number {
    return this.#nowMs;
  }

  wakeAt(timeMs: number, callback: () => void): () => void {
    const alarm = { timeMs, callback };
    this.#alarms.add(alarm);
    if (timeMs <= this.#nowMs) void Promise.resolve().then(() => this.#ringAlarms());
    return () => this.#alarms.delete(alarm);
  }

  /** Moves the clock forward to `timeMs`. */
  advanceTo(timeMs: number): void {
    if (!(timeMs >= this.#nowMs))
      throw new UsageError(`A clock only moves forward: it is at ${this.#nowMs}, not before ${timeMs}.`);
    this.#nowMs = timeMs;
    this.#ringAlarms();
  }

  #ringAlarms(): void {
    for (const alarm of [...this.#alarms])
      if (alarm.timeMs <= this.#nowMs && this.#alarms.delete(alarm)) alarm.callback();
  }
}

/**
 * As in Flink, a timer waits until its millisecond is over, or a record from the rest of it would find its window fired
 * and open it again. A hand-driven clock runs the timers of the time that it is set to, as Flink's test harness does.
 */
export function timerLagMsOf(clock: Clock): number {
  return clock instanceof ManualClock ? 0 : 1;
}
