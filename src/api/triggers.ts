import { requireCount } from '../errors.js';
import type { EvictorSpec } from '../operators/windows/spec.js';
import type { TriggerFunction, TriggerSpec } from '../operators/windows/triggers.js';
import { type Duration, nonNegativeDuration, positiveDuration } from '../time/duration.js';
import { requireFunction } from './fields.js';

/** Decides when the windows of records of type `T` fire. */
export interface Trigger<in T = unknown> {
  /** @internal */
  readonly spec: TriggerSpec;
  /** Never set. It carries the type. */
  readonly types?: (record: T) => void;
}

/** Drops some of a window's records, for good, before each firing. */
export interface Evictor {
  /** @internal */
  readonly spec: EvictorSpec;
  /** Never set. It tells an evictor from other objects. */
  readonly types?: 'evictor';
}

/** Fires at every `count`th record of a window, and not at its end. */
export function countTrigger(count: number): Trigger {
  return { spec: { type: 'count', count: requireCount(count, "A trigger's count") } };
}

/** Fires at each multiple of `interval`, and at the window's end. On a processing-time window it follows the clock. */
export function continuousTrigger(interval: Duration): Trigger {
  return { spec: { type: 'continuous', everyMs: positiveDuration(interval, "A trigger's interval") } };
}

/** Empties the window each time that `trigger`, or else the default trigger, fires it. */
export function purgingTrigger<T = unknown>(trigger?: Trigger<T>): Trigger<T> {
  return { spec: { type: 'purging', inner: trigger?.spec ?? { type: 'default' } } };
}

/**
 * The user's own trigger.
 *
 * @example
 * customTrigger<Click>({ onRecord: (click) => (click.isLogout ? 'fire-and-purge' : 'continue') })
 */
export function customTrigger<T, State = undefined>(functions: TriggerFunction<T, State>): Trigger<T> {
  const { onRecord, onTimer, onMerge } = functions;
  const bound: TriggerFunction<T, State> = {
    onRecord: requireFunction(onRecord, "A trigger's onRecord").bind(functions),
    onTimer: onTimer?.bind(functions),
    onMerge: onMerge?.bind(functions),
  };
  return { spec: { type: 'custom', functions: bound } };
}

/** Keeps the last `count` records to arrive. */
export function countEvictor(count: number): Evictor {
  return { spec: { count: requireCount(count, "An evictor's count") } };
}

/** Keeps the records that are less than `span` older than the window's latest. */
export function timeEvictor(span: Duration): Evictor {
  return { spec: { spanMs: nonNegativeDuration(span, "An evictor's span") } };
}
