import { requireCount, requireOptions } from '../errors.js';
import type { UserFunction } from '../plan/columns.js';
import { LONGEST_TIMEOUT_MS } from '../time/clock.js';
import { type Duration, positiveDuration } from '../time/duration.js';
import { requireFunction } from './fields.js';
import { derive, type Lineage, once, placed } from './lineage.js';

/** How `mapAsync` bounds its calls. */
export interface AsyncOptions {
  /** The most calls under way on each worker. Default 16. */
  readonly concurrency?: number | undefined;
  /** A call that takes longer counts as having thrown. It is timed by the system's clock. Default one minute. */
  readonly timeout?: Duration | undefined;
}

export function mappedAsync(from: Lineage, apply: UserFunction, options: AsyncOptions): Lineage {
  requireOptions(options, 'mapAsync', ['concurrency', 'timeout']);
  const settings = {
    apply: requireFunction(apply, 'mapAsync'),
    concurrency: requireCount(options.concurrency ?? 16, "mapAsync's concurrency"),
    timeoutMs: Math.min(LONGEST_TIMEOUT_MS, positiveDuration(options.timeout ?? '1m', "mapAsync's timeout")),
  };
  const lineage = derive(from, (planner) => ({
    kind: 'mapAsync',
    edges: [{ from: planner.place(from.port), routing: { type: 'forward' } }],
    ...settings,
  }));
  return { ...lineage, placed: once(() => mappedAsync(placed(from), apply, options)) };
}
