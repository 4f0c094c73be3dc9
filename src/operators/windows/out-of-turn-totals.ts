/* Gathers a key's slices for a window that fires out of turn, without going through all the slices each time. */

import type { Aggregator } from '../aggregates/aggregator.js';
import { NO_ACCUMULATOR } from '../aggregates/object-lanes.js';
import { BRANCHES, RangeTotals } from '../aggregates/range-totals.js';
import type { Slices } from './slices.js';

/** All is forgotten when there are this many more blocks than the slices have accumulators. */
const SPARE_BLOCKS = 1 << 16;

/**
 * Its owner must report each change to a slice before it next gathers that slice. A key's id may pass to another key
 * without a report: by then every slice that the old key had has expired, and no window that can still fire has such a slice.
 */
export class OutOfTurnTotals {
  readonly #byKey = new Map<number, RangeTotals>();
  #blockCount = 0;

  constructor(
    private readonly aggregator: Aggregator,
    private readonly slices: Slices,
  ) {}

  /** Call when the key's accumulator in the slice with this index has changed. */
  invalidate(keyId: number, index: number): void {
    const totals = this.#byKey.get(keyId);
    if (!totals) return;
    this.#blockCount -= totals.blockCount;
    totals.invalidate(index);
    this.#blockCount += totals.blockCount;
  }

  /** Accumulators that together have the key's slices from `first` to `last`, in order. Valid until the next call. */
  gather(keyId: number, first: number, last: number): number[] {
    if (last - first < BRANCHES) return this.#gatherEach(keyId, first, last);
    if (this.#blockCount > this.aggregator.size + SPARE_BLOCKS) this.#forgetAll();
    const totals = this.#byKey.get(keyId) ?? this.#createTotals(keyId);
    const accumulators: number[] = [];
    this.#blockCount -= totals.blockCount;
    totals.visit(
      first,
      last + 1,
      (index) => accumulators.push(this.#accumulatorAt(keyId, index)),
      (total) => accumulators.push(total),
    );
    this.#blockCount += totals.blockCount;
    if (totals.blockCount > 0) this.#byKey.set(keyId, totals);
    else this.#byKey.delete(keyId);
    return accumulators;
  }

  #gatherEach(keyId: number, first: number, last: number): number[] {
    const accumulators: number[] = [];
    for (let index = first; index <= last; index++) {
      const accumulator = this.#accumulatorAt(keyId, index);
      if (accumulator !== NO_ACCUMULATOR) accumulators.push(accumulator);
    }
    return accumulators;
  }

  #createTotals(keyId: number): RangeTotals {
    const { aggregator } = this;
    return new RangeTotals(aggregator, {
      magnitudeAt: (index) => {
        const accumulator = this.#accumulatorAt(keyId, index);
        return accumulator === NO_ACCUMULATOR ? undefined : aggregator.magnitudeOf(accumulator);
      },
      addTo: (total, index) => aggregator.merge(total, this.#accumulatorAt(keyId, index)),
    });
  }

  #accumulatorAt(keyId: number, index: number): number {
    const slice = this.slices.byIndex.get(index);
    return slice ? this.aggregator.kernels.run.accumulatorInSlice(slice.accumulators, keyId) : NO_ACCUMULATOR;
  }

  #forgetAll(): void {
    for (const totals of this.#byKey.values()) totals.free();
    this.#byKey.clear();
    this.#blockCount = 0;
  }
}
