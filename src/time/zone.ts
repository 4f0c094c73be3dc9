import type { Temporal } from 'temporal-polyfill';
import { UsageError } from '../errors.js';
import { packagePart } from '../package-parts.js';

const QUARTER_HOUR_MS = 900_000;
const MOST_REMEMBERED_OFFSETS = 65_536;

let loaded: typeof Temporal | undefined;

export function temporal(): typeof Temporal {
  loaded ??= packagePart('temporal.cjs');
  return loaded;
}

export function isZone(zone: string): boolean {
  return idOf(zone) !== undefined;
}

function idOf(zone: string): string | undefined {
  const { Instant } = temporal();
  try {
    return Instant.fromEpochMilliseconds(0).toZonedDateTimeISO(zone).timeZoneId;
  } catch {
    return undefined;
  }
}

export function requireZone(zone: string, name: string): string {
  const id = idOf(zone);
  if (id !== undefined) return id;
  throw new UsageError(
    `${name} is "${zone}", which is no time zone. Use an IANA name such as Europe/Berlin, or an offset such as +01:00.`,
  );
}

/** How far the zone's clocks are ahead of UTC at this time. */
export function offsetMsAt(zone: string, timeMs: number): number {
  return temporal().Instant.fromEpochMilliseconds(timeMs).toZonedDateTimeISO(zone).offsetNanoseconds / 1e6;
}

/**
 * Turns the reading of a wall clock, given as if it were UTC, into epoch milliseconds. A time that daylight saving
 * repeats is taken as its first occurrence, and `onRepeated` hears of it. One that it skips is read with the offset from
 * before the change.
 */
export function wallClockReader(
  zone: string,
  onRepeated: (wallMs: number, zoneId: string) => void = () => {},
): (wallMs: number) => number {
  const zoneId = requireZone(zone, 'The time zone');
  const offsetAt = (wallMs: number, disambiguation: 'compatible' | 'later' = 'compatible'): number => {
    const wall = temporal().Instant.fromEpochMilliseconds(wallMs).toZonedDateTimeISO('UTC').toPlainDateTime();
    return wallMs - wall.toZonedDateTime(zone, { disambiguation }).epochMilliseconds;
  };
  // By quarter of an hour; NaN for one in which the offset changes.
  const offsets = new Map<number, number>();
  const repeatedQuarters = new Set<number>();
  return (wallMs) => {
    const quarter = Math.floor(wallMs / QUARTER_HOUR_MS);
    let offsetMs = offsets.get(quarter);
    if (offsetMs === undefined) {
      if (offsets.size === MOST_REMEMBERED_OFFSETS) offsets.clear();
      const atStart = offsetAt(quarter * QUARTER_HOUR_MS);
      offsetMs = atStart === offsetAt((quarter + 1) * QUARTER_HOUR_MS - 1) ? atStart : Number.NaN;
      offsets.set(quarter, offsetMs);
      if (atStart !== offsetAt(quarter * QUARTER_HOUR_MS, 'later')) repeatedQuarters.add(quarter);
    }
    if (repeatedQuarters.size > 0 && repeatedQuarters.has(quarter)) onRepeated(wallMs, zoneId);
    return wallMs - (Number.isNaN(offsetMs) ? offsetAt(wallMs) : offsetMs);
  };
}
