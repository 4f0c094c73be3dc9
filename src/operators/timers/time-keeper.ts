/* An operator's two kinds of time, the watermark and the clock, and the timers that wait for each. */

import { END_OF_TIME } from '../../time/marks.js';
import type { OperatorContext } from '../operator.js';
import type { Outflow } from '../outlet.js';
import type { SavedTimers } from '../saved-state.js';
import { LoopWatch } from './loop-watch.js';
import type { TimeDomain } from './time-domain.js';
import { type OwnerOrder, Timers } from './timers.js';

/** The times that a trigger or a process function can read, and its timers. */
export interface TimerService {
  /** The operator's watermark, which all its keys share. */
  readonly watermark: number;
  /** The run's clock. */
  readonly now: number;
  /** By default in event time. One that a record sets at or before the watermark runs at the next watermark. */
  setTimer(timeMs: number, domain?: TimeDomain): void;
  deleteTimer(timeMs: number, domain?: TimeDomain): void;
}

/** An operator's watermark and clock, with a queue of timers for each. Like an operator, it stops when the outflow is full. */
export class TimeKeeper {
  watermarkMs: number;
  nowMs = Number.NEGATIVE_INFINITY;
  readonly event: Timers;
  readonly processing: Timers;
  readonly #lagMs: number;
  readonly #outflow: Outflow;
  readonly #loops: LoopWatch;
  readonly #runEventTimer: (owner: number, timeMs: number) => void;
  readonly #runProcessingTimer: (owner: number, timeMs: number) => void;

  /** With `areOwnersEndless`, nothing but the user's function ends a chain of timers, as the end of a window would. */
  constructor(
    context: OperatorContext,
    order: OwnerOrder,
    areOwnersEndless: boolean,
    run: (owner: number, timeMs: number, domain: TimeDomain) => void,
  ) {
    this.watermarkMs = context.past.watermarkMs;
    this.event = new Timers(order);
    this.processing = new Timers(order);
    this.#lagMs = context.timerLagMs;
    this.#outflow = context.outflow;
    this.#loops = new LoopWatch(context);
    const runnerFor =
      (domain: TimeDomain, timers: Timers) =>
      (owner: number, timeMs: number): void => {
        context.sequencer.reach(timeMs);
        const isUnbounded = areOwnersEndless && domain === 'event' && this.watermarkMs === END_OF_TIME;
        this.#loops.noteRun(timeMs, timers.size + 1, isUnbounded);
        run(owner, timeMs, domain);
      };
    this.#runEventTimer = runnerFor('event', this.event);
    this.#runProcessingTimer = runnerFor('processing', this.processing);
  }

  get size(): number {
    return this.event.size + this.processing.size;
  }

  get nextClockMs(): number {
    return Math.max(this.processing.nextMs + this.#lagMs, this.nowMs + 1);
  }

  in(domain: TimeDomain = 'event'): Timers {
    if (domain === 'event') return this.event;
    if (domain === 'processing') return this.processing;
    throw new TypeError(`A timer's domain is "event" or "processing", but it was given ${domain}.`);
  }

  /** `owners` has the owner of each entry. */
  saveTimers(owners: Int32Array): SavedTimers {
    return { event: this.event.save(owners), processing: this.processing.save(owners) };
  }

  restoreTimers(owners: Int32Array, { event, processing }: SavedTimers): void {
    this.event.restore(owners, event);
    this.processing.restore(owners, processing);
  }

  advanceWatermark(watermarkMs: number): boolean {
    this.watermarkMs = watermarkMs;
    return this.runEventTimers(watermarkMs);
  }

  runEventTimers(limitMs: number): boolean {
    const isDone = this.event.runUpTo(limitMs, this.#runEventTimer, this.#outflow);
    if (isDone) this.#loops.reset();
    return isDone;
  }

  /** Timers run only when the clock has moved or was stepped, so that the batching of records cannot decide when. */
  advanceClock(nowMs: number, isStep: boolean): boolean {
    if (nowMs <= this.nowMs && !isStep) return true;
    this.nowMs = nowMs;
    return this.runProcessingTimers(nowMs - this.#lagMs);
  }

  runProcessingTimers(limitMs: number): boolean {
    const isDone = this.processing.runUpTo(limitMs, this.#runProcessingTimer, this.#outflow);
    if (isDone) this.#loops.reset();
    return isDone;
  }
}
