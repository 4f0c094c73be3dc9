/* What the three ways of keeping windows provide. */

import type { KeyedOperator } from '../operator.js';

/** Work that yields whenever the outflow is full. */
export type Firings = Generator<void, void>;

export interface WindowOperator extends KeyedOperator {
  /**
   * Fires, as early, each open window that has changed since the last call, in an order that no parallelism changes. No
   * record since then had a time before `sinceMs`.
   */
  fireChanged(sinceMs: number): Firings;
}
