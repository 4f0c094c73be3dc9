import type { NamedAggregate } from '../aggregates/spec.js';

/** Windows of one size that start at regular times. Tumbling windows slide by their size. */
export interface RegularWindows {
  readonly type: 'regular';
  readonly sizeMs: number;
  readonly slideMs: number;
  readonly offsetMs: number;
}

export type AssignerSpec = RegularWindows;

export interface WindowSpec {
  readonly assigner: AssignerSpec;
  readonly allowedLatenessMs: number;
  readonly aggregates: readonly NamedAggregate[];
  /** Without a key all records share one, which results do not show. */
  readonly isKeyed: boolean;
}

/** Whether a window fired before the watermark reached its end, because it did, or for a record that came after. */
export const FIRINGS = ['early', 'on-time', 'late'] as const;
export type Firing = (typeof FIRINGS)[number];
