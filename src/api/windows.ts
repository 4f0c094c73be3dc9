import { requireOptions, UsageError } from '../errors.js';
import type { TimeDomain } from '../operators/timers/time-domain.js';
import { type AssignerSpec, CALENDAR_UNITS, type CalendarUnit } from '../operators/windows/spec.js';
import type { Selector } from '../plan/columns.js';
import { type Duration, parseDuration, positiveDuration } from '../time/duration.js';
import { requireZone } from '../time/zone.js';

/** Decides which windows a record of type `T` belongs to. */
export interface WindowAssigner<in T = unknown> {
  /** @internal */
  readonly spec: AssignerSpec<Selector>;
  /** Never set. It carries the type. */
  readonly types?: (record: T) => void;
}

export interface WindowOptions {
  /** `'processing'` places records by the run's clock instead of by their event time. */
  readonly time?: TimeDomain | undefined;
}

export interface RegularWindowOptions extends WindowOptions {
  /** Moves the windows' bounds, which otherwise are multiples of the slide since 1970 UTC. */
  readonly offset?: Duration | undefined;
}

function domainOf({ time = 'event' }: WindowOptions): TimeDomain {
  if (time === 'event' || time === 'processing') return time;
  throw new UsageError(`A window's time is "event" or "processing", but it was given "${time}".`);
}

/**
 * Windows of one size, each starting where the last ends.
 *
 * @example
 * clicks.keyBy('user').window(tumbling('1m'))
 */
export function tumbling(size: Duration, options: RegularWindowOptions = {}): WindowAssigner {
  return sliding(size, size, options);
}

/**
 * Windows of one size, a new one starting every `slide`.
 *
 * @example
 * clicks.keyBy('user').window(sliding('1h', '5m'))
 */
export function sliding(size: Duration, slide: Duration, options: RegularWindowOptions = {}): WindowAssigner {
  requireOptions(options, 'A window', ['offset', 'time']);
  const sizeMs = positiveDuration(size, "A window's size");
  const slideMs = positiveDuration(slide, "A window's slide");
  const offsetMs = parseDuration(options.offset ?? 0, "A window's offset");
  if (Math.abs(offsetMs) >= slideMs) {
    throw new UsageError(
      `A window's offset must be shorter than the ${slideMs} ms between the starts of windows, but it is ${options.offset}.`,
    );
  }
  return { spec: { type: 'regular', sizeMs, slideMs, offsetMs, time: domainOf(options) } };
}

/**
 * Windows that last while a key's records come at most `gap` apart. A function gives each record its own, in ms. For the
 * last session to close while no records come at all, give the strategy `withQuietAdvance`.
 *
 * @example
 * clicks.keyBy('user').window(session('30m'))
 */
export function session<T = unknown>(
  gap: Duration | ((record: T) => number),
  options: WindowOptions = {},
): WindowAssigner<T> {
  requireOptions(options, 'A session', ['time']);
  const gaps = typeof gap === 'function' ? { gapOf: gap } : { gapMs: positiveDuration(gap, "A session's gap") };
  return { spec: { type: 'session', ...gaps, time: domainOf(options) } };
}

/** The days, weeks (from Monday) or months of a time zone, however long daylight saving makes them. */
export function calendar(unit: CalendarUnit, zone: string, options: WindowOptions = {}): WindowAssigner {
  requireOptions(options, 'A calendar window', ['time']);
  if (!CALENDAR_UNITS.includes(unit))
    throw new UsageError(`A calendar window is one of ${CALENDAR_UNITS.join(', ')}, but it was given "${unit}".`);
  return {
    spec: { type: 'calendar', unit, zone: requireZone(zone, "A calendar window's zone"), time: domainOf(options) },
  };
}

/** One endless window for each key, from −Infinity to Infinity. It fires only if it is given a trigger. */
export function globalWindow(): WindowAssigner {
  return { spec: { type: 'global' } };
}
