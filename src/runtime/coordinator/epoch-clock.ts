import type { Clock } from '../../time/clock.js';
import { END_OF_TIME } from '../../time/marks.js';
import { LastChances } from './input/last-chances.js';
import { PushedSplit } from './input/pushed-split.js';
import type { Split } from './input/split.js';

/** The one place where a run reads its clock. It never goes back, and its idleness timers stop under back-pressure. */
export class EpochClock {
  nowMs: number;
  runningMs = 0;
  /** Whether the time that the workers asked to be told of has come. */
  isDue = false;
  /** Whether a split's timer has jumped ahead, so that the times which the workers asked to be told of are too late. */
  hasTimerJumped = false;
  readonly lastChances: LastChances;
  #isHeld = false;
  /** The timers have counted up to here, which is beyond `nowMs` while records wait to be sent with that stamp. */
  #countedToMs: number;
  #runningSinceStampMs = 0;
  /** By split. */
  readonly #quietSinceStampMs: number[] = [];
  #alarmMs = END_OF_TIME;
  #cancelAlarm: (() => void) | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly splits: readonly Split[],
    private readonly wake: () => void,
  ) {
    this.nowMs = this.#countedToMs = clock.now();
    const timed = splits
      .filter((split) => split instanceof PushedSplit)
      .filter(({ shared }) => shared.quietLimitsMs.length > 0);
    this.lastChances = new LastChances(clock, timed, () => {
      this.isDue = this.hasTimerJumped = true;
      wake();
    });
  }

  get hasMoved(): boolean {
    return this.clock.now() > this.nowMs;
  }

  /** Brings `nowMs` and the timers up to the clock. */
  advance(): void {
    this.countTime();
    if (this.#countedToMs === this.nowMs) return;
    this.nowMs = this.#countedToMs;
    this.runningMs += this.#runningSinceStampMs;
    for (const [index, split] of this.splits.entries()) {
      const elapsedMs = this.#quietSinceStampMs[index] ?? 0;
      if (split.quietLimitsMs.length > 0) this.lastChances.addQuietTime(split, elapsedMs);
      else split.quietMs += elapsedMs;
    }
    this.#runningSinceStampMs = 0;
    this.#quietSinceStampMs.fill(0);
  }

  /** Call before a timer starts or stops, so that the time until then counts as what it was. It leaves `nowMs` alone. */
  countTime(): void {
    const elapsedMs = this.clock.now() - this.#countedToMs;
    if (elapsedMs <= 0) return;
    this.#countedToMs += elapsedMs;
    if (this.#isHeld) return;
    this.#runningSinceStampMs += elapsedMs;
    for (const [index, split] of this.splits.entries())
      if (!split.isHeldBack) this.#quietSinceStampMs[index] = (this.#quietSinceStampMs[index] ?? 0) + elapsedMs;
  }

  setHeld(isHeld: boolean): void {
    if (isHeld !== this.#isHeld) this.countTime();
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
