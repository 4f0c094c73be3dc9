import { END_OF_TIME, MarkKind, type MarkListener, START_OF_TIME } from './marks.js';
import {
  type ChannelSpec,
  dataFieldsOf,
  ticksAfterEveryRecord,
  type WatermarkGenerator,
  type WatermarkOutput,
} from './strategy.js';

/** How often a generator that follows the clock is ticked while no record comes: Flink's default interval. */
const QUIET_TICK_MS = 200;
/** Once quiet advance has nothing left to close, its ticks only keep the statistics fresh. */
const RESTING_TICK_MS = 1000;

/** Part of the checkpoint format. */
export interface SavedChannel {
  readonly largestTimeMs: number;
  readonly watermarkMs: number;
  readonly recordsSinceTick: number;
  readonly hasEnded: boolean;
  readonly custom: unknown;
}

/** One state for the copies of a generator that several workers have. Such a generator is built in, and wants the furthest. */
export function furthestOf(left: SavedChannel, right: SavedChannel): SavedChannel {
  return {
    ...right,
    largestTimeMs: Math.max(left.largestTimeMs, right.largestTimeMs),
    watermarkMs: Math.max(left.watermarkMs, right.watermarkMs),
    hasEnded: left.hasEnded || right.hasEnded,
  };
}

/** A watermark generator with its ticks and its idleness timer. It is told the time, and never reads a clock. */
export class Channel implements WatermarkOutput {
  largestTimeMs = START_OF_TIME;
  watermarkMs = START_OF_TIME;
  /** A record with a time up to this would change nothing, so a hot loop need not report it. */
  ignoresUpToMs = START_OF_TIME;

  readonly #custom: WatermarkGenerator<unknown> | undefined;
  readonly #seesOnlyRises: boolean;
  #nowMs = Number.NaN;
  #quietMs = 0;
  #nextTickMs = START_OF_TIME;
  #recordsSinceTick = 0;
  #hasTimedOut = false;
  #hasEnded = false;

  constructor(
    private readonly spec: ChannelSpec,
    private readonly listener: MarkListener,
  ) {
    const { generator } = spec;
    this.#custom = generator.type === 'custom' ? generator.create() : undefined;
    this.#seesOnlyRises = generator.type === 'bounded' && ticksAfterEveryRecord(spec);
  }

  /** When it next wants to hear the clock. */
  nextClockMs(isAtRest: boolean): number {
    return this.#nextChangeMs(QUIET_TICK_MS, isAtRest ? RESTING_TICK_MS : QUIET_TICK_MS);
  }

  /** No earlier reading makes it speak. One that follows the clock speaks at every reading, whether it has asked or not. */
  get silentUntilMs(): number {
    // Each copy of a channel counts its next tick from the last, so none may miss one.
    const tickMs = 'everyMs' in this.spec.ticks && !this.#hasEnded ? this.#nextTickMs : END_OF_TIME;
    return Math.min(tickMs, this.#nextChangeMs(0, 0));
  }

  /** The gaps are those between ticks: of a generator that follows the clock, and of quiet advance. */
  #nextChangeMs(tickGapMs: number, followGapMs: number): number {
    if (this.#hasEnded) return END_OF_TIME;
    const { generator, ticks, idlenessMs = END_OF_TIME, quietAdvanceMs = END_OF_TIME } = this.spec;
    const lastRecordMs = this.#nowMs - this.#quietMs;
    const followsClock = generator.type === 'time-lag' || this.#custom?.onPeriodicEmit !== undefined;
    const owesOffer = generator.type === 'bounded' && this.largestTimeMs - generator.lagMs > this.watermarkMs;
    const tickAfter = (gapMs: number): number => ('everyMs' in ticks ? this.#nextTickMs : this.#nowMs + gapMs);
    const followFromMs = this.largestTimeMs > START_OF_TIME ? lastRecordMs + quietAdvanceMs + 1 : END_OF_TIME;
    const followMs = followFromMs > this.#nowMs ? followFromMs : tickAfter(followGapMs);
    if (this.#hasTimedOut) return followMs;
    const tickMs = followsClock || (owesOffer && 'everyMs' in ticks) ? tickAfter(tickGapMs) : END_OF_TIME;
    return Math.min(tickMs, followMs, lastRecordMs + idlenessMs + 1);
  }

  /** Call at the start of each epoch. `quietMs` is how long the channel has been free to have a record and had none. */
  onClock(nowMs: number, quietMs: number): void {
    const isFirst = Number.isNaN(this.#nowMs);
    // A writer's last chance may have held the timer back at this same reading.
    const hasMoved = nowMs !== this.#nowMs || quietMs > this.#quietMs;
    this.#nowMs = nowMs;
    this.#quietMs = quietMs;
    if (this.#hasEnded || !hasMoved) return;
    const { ticks, idlenessMs = END_OF_TIME } = this.spec;
    const wasTimedOut = this.#hasTimedOut;
    const watermarkBeforeMs = this.watermarkMs;
    this.#hasTimedOut = quietMs > idlenessMs;
    if (!('everyMs' in ticks)) {
      if (ticks.everyRecords === 1 || this.#followsClock) this.#tick();
    } else if (nowMs >= this.#nextTickMs) {
      this.#nextTickMs = nowMs + ticks.everyMs;
      if (!isFirst) this.#tick();
    }
    if (!this.#hasTimedOut) return;
    // An offer that was waiting for its tick would otherwise be lost.
    if (!wasTimedOut) this.#tick();
    // A watermark that follows the clock wakes the channel, which still has no records and must hold nobody back.
    if (!wasTimedOut || this.watermarkMs > watermarkBeforeMs) this.markIdle();
  }

  onRecord(record: unknown, timeMs: number, previousTimeMs = Number.NaN): void {
    const { generator, ticks } = this.spec;
    this.noteActivity();
    if (timeMs > this.largestTimeMs) this.largestTimeMs = timeMs;
    if (this.#seesOnlyRises) this.ignoresUpToMs = this.largestTimeMs;
    if (generator.type === 'punctuated') this.emitWatermark(generator.watermarkOf(record, timeMs) ?? START_OF_TIME);
    else this.#custom?.onEvent?.(record, timeMs, this, previousTimeMs);
    if ('everyRecords' in ticks && ++this.#recordsSinceTick === ticks.everyRecords) {
      this.#recordsSinceTick = 0;
      this.#tick();
    }
  }

  /** Call when the channel has had records that were not reported one by one. */
  noteActivity(): void {
    this.#quietMs = 0;
    this.#hasTimedOut = false;
  }

  emitWatermark(timeMs: number): void {
    if (typeof timeMs !== 'number' || Number.isNaN(timeMs)) {
      throw new TypeError(`A watermark must be a number of milliseconds, but the generator emitted ${timeMs}.`);
    }
    if (timeMs <= this.watermarkMs) return;
    this.watermarkMs = timeMs;
    this.listener(MarkKind.Watermark, timeMs);
  }

  markIdle(): void {
    this.listener(MarkKind.Idle, 0);
  }

  markActive(): void {
    this.listener(MarkKind.Active, 0);
  }

  markBacklog(): void {
    this.listener(MarkKind.Backlog, 0);
  }

  end(): void {
    this.#hasEnded = true;
    this.listener(MarkKind.End, 0);
  }

  save(): SavedChannel {
    const { largestTimeMs, watermarkMs } = this;
    const custom = this.#custom?.saveState ? this.#custom.saveState() : this.#custom && dataFieldsOf(this.#custom);
    return { largestTimeMs, watermarkMs, recordsSinceTick: this.#recordsSinceTick, hasEnded: this.#hasEnded, custom };
  }

  /** The strategy may have changed since. A generator of the user's that is new has nothing saved. */
  restore(saved: SavedChannel): void {
    const { ticks } = this.spec;
    this.largestTimeMs = saved.largestTimeMs;
    this.watermarkMs = saved.watermarkMs;
    this.#recordsSinceTick = 'everyRecords' in ticks ? Math.min(saved.recordsSinceTick, ticks.everyRecords - 1) : 0;
    this.#hasEnded = saved.hasEnded;
    if (saved.custom === undefined) return;
    if (this.#custom?.restoreState) this.#custom.restoreState(saved.custom);
    else if (this.#custom) Object.assign(this.#custom, saved.custom);
  }

  get #followsClock(): boolean {
    return this.#quietMs > (this.spec.quietAdvanceMs ?? END_OF_TIME);
  }

  /** A built-in generator makes one offer a tick, which lets the offers of its copies be ordered by value. */
  #tick(): void {
    const { generator } = this.spec;
    if (generator.type === 'bounded') {
      const quietMs = this.#followsClock ? this.#quietMs : 0;
      this.emitWatermark(this.largestTimeMs + quietMs - generator.lagMs);
    } else if (this.#hasTimedOut) return;
    else if (generator.type === 'time-lag') this.emitWatermark(this.#nowMs - generator.lagMs);
    else this.#custom?.onPeriodicEmit?.(this, this.#nowMs);
  }
}
