import type { TimeFormat, TimeUnit } from '../plan/columns.js';
import { wallClockReader } from '../time/zone.js';
import { DECIMAL } from './values.js';

/** The range of a JavaScript Date. */
const LARGEST_TIME_MS = 8.64e15;
const DIGITS_BELOW_MS: Readonly<Record<TimeUnit, number>> = { s: -3, ms: 0, us: 3, ns: 6 };
const ISO_TIME =
  /^(\d{4})-(\d\d)-(\d\d)(?:[Tt ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:([Zz])|([+-])(\d\d)(?::?(\d\d))?)?)?$/;

/** Midnight UTC of a date, or NaN if there is no such date. */
function dateMs(year: number, month: number, day: number): number {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.getTime() : Number.NaN;
}

/** Milliseconds since midnight, or NaN. A leap second counts as the next second, and 24:00 as the next midnight. */
function timeOfDayMs(hour: number, minute: number, second: number): number {
  const isValid = minute < 60 && second <= 60 && hour + Math.sign(minute + second) <= 24;
  return isValid ? ((hour * 60 + minute) * 60 + second) * 1000 : Number.NaN;
}

/** Reads event times in one format. Parts of a millisecond are cut off. */
export class TimeReader {
  readonly digitsBelowMs: number;
  /** Set if text without an offset is not UTC. */
  readonly fromWallClock: ((wallMs: number) => number) | undefined;

  constructor({ unit = 'ms', zone }: TimeFormat) {
    this.digitsBelowMs = DIGITS_BELOW_MS[unit];
    this.fromWallClock = zone === undefined ? undefined : wallClockReader(zone);
  }

  /** Epoch milliseconds, or NaN if the value is no time. */
  fromValue(value: unknown): number {
    return typeof value === 'number' ? this.#fromEpochNumber(value) : this.#fromOther(value);
  }

  #fromOther(value: unknown): number {
    if (typeof value === 'string') return this.#fromText(value.trim());
    if (typeof value === 'bigint') return this.#fromBigInt(value);
    return value instanceof Date ? value.getTime() : Number.NaN;
  }

  #fromEpochNumber(number: number): number {
    const digits = this.digitsBelowMs;
    // Seconds go by way of whole microseconds, because 1.001 * 1000 falls just short of 1001.
    const ms =
      digits === 0
        ? number
        : digits > 0
          ? number / 10 ** digits
          : Math.trunc(number) * 1000 + Math.round((number % 1) * 1e6) / 1000;
    return Math.abs(ms) <= LARGEST_TIME_MS ? Math.floor(ms) + 0 : Number.NaN;
  }

  /** Divides exactly, because a double would round some nanoseconds into the next millisecond. */
  #fromBigInt(number: bigint): number {
    if (this.digitsBelowMs <= 0) return this.#fromEpochNumber(Number(number));
    const step = 10n ** BigInt(this.digitsBelowMs);
    const ms = Number((number - (((number % step) + step) % step)) / step);
    return Math.abs(ms) <= LARGEST_TIME_MS ? ms : Number.NaN;
  }

  #fromText(text: string): number {
    if (!DECIMAL.test(text)) return this.#fromIso(text);
    const longInteger = /^(\d{16,40})(?:\.\d*)?$/.exec(text);
    return longInteger ? this.#fromBigInt(BigInt(longInteger[1])) : this.#fromEpochNumber(Number(text));
  }

  #fromIso(text: string): number {
    const match = ISO_TIME.exec(text);
    if (!match) return Number.NaN;
    const [
      ,
      year,
      month,
      day,
      hour = 0,
      minute = 0,
      second = 0,
      fraction = '',
      utc,
      sign,
      offsetHours = 0,
      offsetMinutes = 0,
    ] = match;
    const wallMs =
      dateMs(+year, +month, +day) + timeOfDayMs(+hour, +minute, +second) + Number(fraction.padEnd(3, '0').slice(0, 3));
    if (sign)
      return +offsetHours < 24
        ? wallMs - Number(`${sign}1`) * timeOfDayMs(+offsetHours, +offsetMinutes, 0)
        : Number.NaN;
    return utc || !this.fromWallClock || Number.isNaN(wallMs) ? wallMs : this.fromWallClock(wallMs);
  }
}
