/* Decides when to warn of late records: at the end of a run and, since a live one may never end, soon after it first drops any. */

import type { Clock } from '../../time/clock.js';
import { countsOf } from '../counts.js';
import { boundThatKeepsAllMs, droppedCountOf, hasMisses, lateAdvice, missAdvice } from './late-advice.js';
import type { RunParts } from './run-parts.js';

/** A run that ends within this time can tell of all its late records at once. */
const PATIENCE_MS = 5000;

export class LateWatch {
  /** An output that the host reads only to throw it away, so that it keeps nothing. */
  discardedOutput: string | undefined;
  readonly #isLive: boolean;
  #seenEpochs = 0;
  #cancelAlarm: (() => void) | undefined;
  /** Set once the user has been warned, of late records or else of those that missed a part of their windows. */
  #told: { readonly boundMs: number | undefined; readonly isOfLate: boolean } | undefined;

  constructor(
    private readonly run: RunParts,
    private readonly clock: Clock,
    private readonly warn: (message: string) => void,
  ) {
    this.#isLive = run.splits.some(({ isLive }) => isLive);
  }

  /** Call after each step. */
  observe(): void {
    const { collector } = this.run;
    if (!this.#isLive || this.#cancelAlarm || collector.retiredCount === this.#seenEpochs) return;
    this.#seenEpochs = collector.retiredCount;
    if (!(this.#hasUntoldDrops || (!this.#told && hasMisses(collector.reports)))) return;
    this.#cancelAlarm = this.clock.wakeAt(this.clock.now() + PATIENCE_MS, () => {
      this.#cancelAlarm = undefined;
      this.#advise('So far ');
    });
  }

  /** A second warning is given only if the bound that the first named has turned out too short. */
  finish(): void {
    const { plan, collector } = this.run;
    const boundMs = boundThatKeepsAllMs(plan, collector.reports);
    if (!this.#told || this.#hasUntoldDrops || this.#told.boundMs !== boundMs) this.#advise('');
  }

  close(): void {
    this.#cancelAlarm?.();
  }

  get #hasUntoldDrops(): boolean {
    return !this.#told?.isOfLate && this.#droppedCount > 0;
  }

  get #droppedCount(): number {
    return droppedCountOf(this.run.plan, this.run.collector.reports, this.discardedOutput);
  }

  #advise(lead: string): void {
    const { plan, collector, epochs, splits } = this.run;
    // The workers know how late records were only for this run, so earlier runs are left out.
    const counts = countsOf(plan, collector.reports, epochs.pushes.rejectedCount);
    const ofLate = lateAdvice(plan, collector.reports, { ...counts, droppedCount: this.#droppedCount }, splits);
    const advice = ofLate ? `${lead}${ofLate}` : missAdvice(plan, collector.reports);
    if (advice) this.warn(advice);
    this.#told = { boundMs: boundThatKeepsAllMs(plan, collector.reports), isOfLate: ofLate !== undefined };
  }
}
