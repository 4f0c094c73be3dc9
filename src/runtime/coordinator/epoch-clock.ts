import type { Clock } from '../../time/clock.js';
import { END_OF_TIME } from '../../time/marks.js';
import type { Split } from './split.js';

/** The one place where a run reads its clock. It never goes back, and its idleness timers stop under back-pressure. */
export class EpochClock {
  nowMs: number;
  runningMs = 0;
  /** Whether the time that the workers asked to be told of has come. */
  isDue = false;
  #isHeld = false;
  #alarmMs = END_OF_TIME;
  #cancelAlarm: (() => void) | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly splits: readonly Split[],
    private readonly wake: () => void,
  ) {
    this.nowMs = clock.now();
  }

  get hasMoved(): boolean {
    return this.clock.now() > this.nowMs;
  }

  /** Brings `nowMs` and the timers up to the clock. */
  advance(): void {
    const elapsedMs = this.clock.now() - this.nowMs;
    if (elapsedMs <= 0) return;
    this.nowMs += elapsedMs;
    if (this.#isHeld) return;
    this.runningMs += elapsedMs;
    for (const split of this.splits) if (!split.isHeldBack) split.quietMs += elapsedMs;
  }

  /** `canAdvance` is false while records wait to be sent with the present stamp. */
  setHeld(isHeld: boolean, canAdvance: boolean): void {
    if (isHeld !== this.#isHeld && canAdvance) this.advance();
    this.#isHeld = isHeld;
  }

  setAlarm(timeMs: number): void {
    if (timeMs === this.#alarmMs) return;
    this.#cancelAlarm?.();
    this.#alarmMs = timeMs;
    if (timeMs === END_OF_TIME) return;
    this.#cancelAlarm = this.clock.wakeAt(timeMs, () => {
      this.#alarmMs = END_OF_TIME;
      this.isDue = true;
      this.wake();
    });
  }
}
