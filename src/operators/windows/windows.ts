/* Windows as a stage sees them: one of the operators that keep them, and the options that work alike with each. */

import { TIME } from '../../data/batch.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/marks.js';
import type { KeyedOperator, KeyedRows, Pending } from '../operator.js';
import type { SavedEntries, StateListing } from '../saved-state.js';
import type { Gaps } from './gaps.js';
import type { Firings, WindowOperator } from './window-operator.js';

export class Windows implements KeyedOperator {
  /** A stage does some work in every epoch if this is set. */
  readonly onClock: KeyedOperator['onClock'];
  #watermarkMs = START_OF_TIME;
  #nowMs = Number.NaN;
  /** The earliest time of a record since the last early results, or Infinity if nothing has changed. */
  #changedFromMs = END_OF_TIME;
  #earlyDueMs = END_OF_TIME;
  /** Set while the early results have gone out only in part. */
  #earlyFirings: Firings | undefined;

  constructor(
    private readonly kept: WindowOperator,
    private readonly gaps: Gaps | undefined,
    private readonly earlyMs: number | undefined,
    /** Whether the windows have no results but early ones, so that the end of the input must bring their last. */
    private readonly firesOnlyEarly: boolean,
  ) {
    this.onClock = earlyMs === undefined ? kept.onClock?.bind(kept) : this.#moveClock;
  }

  get nextClockMs(): number {
    return Math.min(this.kept.nextClockMs, this.#earlyDueMs);
  }

  get nextWatermarkMs(): number {
    return Math.min(this.kept.nextWatermarkMs, this.gaps?.nextMs ?? END_OF_TIME);
  }

  get stateSize(): number {
    return this.kept.stateSize + (this.gaps?.size ?? 0);
  }

  findPending(): Pending | undefined {
    return this.kept.findPending?.();
  }

  onRows(rows: KeyedRows, from: number, to: number): number {
    if (this.earlyMs !== undefined) {
      const timesMs = rows.batch.numbers[TIME];
      let earliestMs = this.#changedFromMs;
      for (let row = from; row < to; row++) earliestMs = Math.min(earliestMs, timesMs[row]);
      // Windows in processing time may have records without a time.
      this.#changedFromMs = Number.isFinite(earliestMs) ? earliestMs : START_OF_TIME;
      this.#scheduleEarly();
    }
    return this.kept.onRows(rows, from, to);
  }

  onPartials(rows: KeyedRows): void {
    this.kept.onPartials?.(rows);
  }

  onWatermark(watermarkMs: number): boolean {
    this.#watermarkMs = watermarkMs;
    return this.kept.onWatermark(watermarkMs);
  }

  onEnd(): boolean {
    if (this.firesOnlyEarly && !this.#fireChanged()) return false;
    this.#earlyDueMs = this.#changedFromMs = END_OF_TIME;
    return this.kept.onEnd?.() ?? true;
  }

  onRoundEnd(): void {
    this.gaps?.expire(this.#watermarkMs);
  }

  *listState(): Iterable<StateListing> {
    if (this.gaps) yield* this.gaps.listState();
    yield* this.kept.listState();
  }

  /** Every restored window counts as changed, so that a dashboard which has restarted too gets them all again. */
  restore(saved: SavedEntries, keyIds: Int32Array): void {
    if (saved.type === 'gaps') this.gaps?.restore(saved, keyIds);
    else this.kept.restore(saved, keyIds);
    this.#changedFromMs = START_OF_TIME;
  }

  /** Early results are due at multiples of the interval, so that all workers have theirs at the same reading. */
  #scheduleEarly(): void {
    const { earlyMs = END_OF_TIME } = this;
    if (this.#earlyDueMs === END_OF_TIME && this.#changedFromMs < END_OF_TIME)
      this.#earlyDueMs = (Math.floor(this.#nowMs / earlyMs) + 1) * earlyMs;
  }

  /**
   * Early results go out before the rows that this reading makes earlier operators put out. Otherwise those rows would count
   * on a worker that was due anyway, and wait an interval on the others.
   */
  #moveClock(nowMs: number, isStep: boolean): boolean {
    if (this.#earlyFirings) return this.#fireChanged();
    this.#nowMs = nowMs;
    this.#scheduleEarly();
    return (this.kept.onClock?.(nowMs, isStep) ?? true) && (nowMs < this.#earlyDueMs || this.#fireChanged());
  }

  #fireChanged(): boolean {
    this.#earlyFirings ??= this.kept.fireChanged(this.#changedFromMs);
    if (!this.#earlyFirings.next().done) return false;
    this.#earlyFirings = undefined;
    this.#earlyDueMs = this.#changedFromMs = END_OF_TIME;
    return true;
  }
}
