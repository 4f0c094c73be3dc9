import type { WatermarkStrategy } from '../api/watermark-strategy.js';

/** The cures for stalls and poisoned times, as flags and scenarios name them. All are in milliseconds. */
export interface Cures {
  readonly idleness?: number | undefined;
  readonly quietAdvance?: number | undefined;
  readonly maxAhead?: number | undefined;
  readonly maxJump?: number | undefined;
}

export function withCures<T>(
  strategy: WatermarkStrategy<T>,
  { idleness, quietAdvance, maxAhead, maxJump }: Cures,
): WatermarkStrategy<T> {
  const guarded = strategy.withFutureGuard({ maxAhead, maxJump });
  const idling = idleness === undefined ? guarded : guarded.withIdleness(idleness);
  return quietAdvance === undefined ? idling : idling.withQuietAdvance(quietAdvance);
}
