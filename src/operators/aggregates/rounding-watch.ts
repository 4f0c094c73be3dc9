/* Warns of aggregates whose numbers are too large for a double to hold them exactly. */

import type { Kernels } from '../../kernels/kernels.js';
import type { OperatorContext } from '../operator.js';
import type { NamedAggregate } from './spec.js';

const isHuge = (value: unknown): boolean => typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;

/** Looks at every result. A sum or a mean may be small and still be off, if huge inputs cancel, so those are looked at too. */
export class RoundingWatch {
  /** The indexes of the aggregates that work on numbers, and have had no warning. */
  readonly #watched: Set<number>;

  constructor(
    private readonly aggregates: readonly NamedAggregate[],
    kernels: Kernels,
    private readonly context: Pick<OperatorContext, 'label' | 'warn'>,
  ) {
    this.#watched = new Set(aggregates.flatMap((spec, index) => ('number' in spec ? [index] : [])));
    const sums = aggregates.flatMap(({ type }, index) => (type === 'sum' || type === 'mean' ? [index] : []));
    kernels.onHugeTerm = (sum) => this.#warnOf(sums[sum]);
  }

  /** `results` has the values of each aggregate. */
  checkResults(results: readonly ArrayLike<unknown>[]): void {
    for (const index of this.#watched) {
      const values = results[index];
      for (let row = 0; row < values.length; row++) if (isHuge(values[row])) this.#warnOf(index);
    }
  }

  /** As `checkResults`, for one value of one aggregate. */
  checkResult(index: number, value: unknown): void {
    if (isHuge(value)) this.#warnOf(index);
  }

  #warnOf(index: number): void {
    if (!this.#watched.delete(index)) return;
    const { label, warn } = this.context;
    const subject = `The aggregate "${this.aggregates[index].name}" of "${label}"`;
    warn({
      topic: `rounding in ${label}`,
      text: `${subject} has numbers beyond 2^53, so its last digits may have been rounded. For exact results, use a larger unit, or fold() over bigints in a job module.`,
    });
  }
}
