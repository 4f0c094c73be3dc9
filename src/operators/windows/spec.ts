import type { NamedAggregate } from '../aggregates/spec.js';
import type { TimeDomain } from '../timers/time-domain.js';
import type { TriggerSpec } from './triggers.js';

/** Windows of one size that start at regular times. Tumbling windows slide by their size. */
export interface RegularAssigner {
  readonly type: 'regular';
  readonly time: TimeDomain;
  readonly sizeMs: number;
  readonly slideMs: number;
  readonly offsetMs: number;
}

export const CALENDAR_UNITS = ['day', 'week', 'month'] as const;
export type CalendarUnit = (typeof CALENDAR_UNITS)[number];

export interface CalendarAssigner {
  readonly type: 'calendar';
  readonly time: TimeDomain;
  readonly unit: CalendarUnit;
  readonly zone: string;
}

/** `Input` says where each record's own gap comes from: a function in a job, and a number column in a plan. */
export type SessionAssigner<Input = number> = { readonly type: 'session'; readonly time: TimeDomain } & (
  | { readonly gapMs: number }
  | { readonly gapOf: Input }
);

export type AssignerSpec<Input = number> =
  RegularAssigner | CalendarAssigner | SessionAssigner<Input> | { readonly type: 'global' };

/** The time that the windows end in. A global window never ends. */
export function domainOf(assigner: AssignerSpec<unknown>): TimeDomain | undefined {
  return assigner.type === 'global' ? undefined : assigner.time;
}

export type EvictorSpec = { readonly count: number } | { readonly spanMs: number };

export interface WindowSpec {
  readonly assigner: AssignerSpec;
  readonly allowedLatenessMs: number;
  readonly trigger: TriggerSpec;
  readonly evictor: EvictorSpec | undefined;
  readonly aggregates: readonly NamedAggregate[];
  /** Without a key all records share one, which results do not show. */
  readonly isKeyed: boolean;
  /** How often, by the clock, the open windows that have changed fire early. */
  readonly earlyMs?: number | undefined;
  /** If set, a key's empty windows between two with records have results too, unless there are more than this in a row. */
  readonly mostEmptyWindows?: number | undefined;
}

export function isOnGrid<Input>(assigner: AssignerSpec<Input>): assigner is RegularAssigner | CalendarAssigner {
  return assigner.type === 'regular' || assigner.type === 'calendar';
}

/** Whether a window fired before the watermark reached its end, because it did, or for a record that came after. */
export type Firing = 'early' | 'on-time' | 'late';
