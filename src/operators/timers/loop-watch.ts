/*
 * Warns of timers that keep setting timers which are due at once. After the end of the input every timer is due, so one that
 * always sets the next runs for ever, as in Flink. Before that, so does one that sets itself at its own time or earlier. Whether
 * the user's function will stop cannot be known, so this only warns, and never changes a result.
 */

import { performance } from 'node:perf_hooks';
import type { OperatorContext } from '../operator.js';

/** A streak is suspect when it has this many runs, and this many for each timer that was waiting when it began. */
const LONG_STREAK = { runs: 100_000, runsPerTimer: 100 };
/** Or when it has lasted this long, if the timers are slow or many. */
const SLOW_STREAK = { durationMs: 2000, runsPerTimer: 10 };
const RUNS_BETWEEN_CHECKS = 32;

const AFTER_THE_END =
  'The input has ended, so every timer is due at once, and the run may never finish. Set no timer when the watermark is Infinity, as in: if (context.watermark !== Infinity) context.setTimer(next).';
const IN_ONE_PLACE =
  'They set them at their own time or earlier, so each is due at once, and the run may never go on. Set the next timer for a later time.';

/** A streak is timers that run one after another, while those that wait do not grow fewer and no limit comes nearer. */
export class LoopWatch {
  #runCount = 0;
  #timersAtStart = 0;
  #latestMs = Number.NEGATIVE_INFINITY;
  #startMs = 0;

  constructor(private readonly context: Pick<OperatorContext, 'label' | 'warn'>) {}

  /** Call when all timers that were due have run. */
  reset(): void {
    this.#runCount = 0;
  }

  /** `timerCount` includes the one that runs. With `isUnbounded`, a timer at any later time would be due too. */
  noteRun(timeMs: number, timerCount: number, isUnbounded: boolean): void {
    const isProgress = timerCount * 2 <= this.#timersAtStart || (timeMs > this.#latestMs && !isUnbounded);
    if (this.#runCount === 0 || isProgress) {
      this.#runCount = 0;
      this.#timersAtStart = timerCount;
      this.#latestMs = timeMs;
    }
    if (++this.#runCount % RUNS_BETWEEN_CHECKS === 0 && this.#isSuspect()) {
      const { label, warn } = this.context;
      const subject = `The timers of "${label}" keep setting new timers.`;
      warn({ topic: subject, text: `${subject} ${isUnbounded ? AFTER_THE_END : IN_ONE_PLACE}` });
      this.reset();
    }
  }

  #isSuspect(): boolean {
    const runsPerTimer = this.#runCount / this.#timersAtStart;
    if (this.#runCount === RUNS_BETWEEN_CHECKS) this.#startMs = performance.now();
    if (runsPerTimer >= LONG_STREAK.runsPerTimer && this.#runCount >= LONG_STREAK.runs) return true;
    return runsPerTimer >= SLOW_STREAK.runsPerTimer && performance.now() - this.#startMs >= SLOW_STREAK.durationMs;
  }
}
