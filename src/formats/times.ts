import { type DateOrder, TIME_UNITS, type TimeFormat, type TimeUnit } from '../plan/columns.js';
import { wallClockReader } from '../time/zone.js';
import { readDateText, type WallTime } from './date-text.js';
import type { Conventions } from './dialect.js';
import { readIsoTime } from './iso-time.js';
import { plainNumber, plainWholeNumberOf } from './numbers.js';

/** The range of a JavaScript Date. */
export const LARGEST_TIME_MS = 8.64e15;
const DIGITS_BELOW_MS: Readonly<Record<TimeUnit, number>> = { s: -3, ms: 0, us: 3, ns: 6 };

/** Reads event times in one format. Parts of a millisecond are cut off. */
export class TimeReader {
  readonly digitsBelowMs: number;
  /** Set if text without an offset is not UTC. */
  readonly fromWallClock: ((wallMs: number) => number) | undefined;
  readonly #dateOrder: DateOrder | undefined;
  /** Logs have many lines in each second. */
  #last = { text: '', timeMs: Number.NaN };

  constructor(
    { unit = 'ms', zone, dateOrder }: TimeFormat,
    private readonly conventions: Conventions,
  ) {
    this.#dateOrder = dateOrder ?? conventions.dateOrder;
    this.digitsBelowMs = DIGITS_BELOW_MS[unit];
    this.fromWallClock = zone === undefined ? undefined : wallClockReader(zone);
  }

  /** Epoch milliseconds, or NaN if the value is no time. */
  fromValue(value: unknown): number {
    // The plus tells V8 that both ways give a number, which it then need not box.
    return typeof value === 'number' ? this.#fromEpochNumber(value) : +this.#fromOther(value);
  }

  #fromOther(value: unknown): number {
    if (typeof value === 'string') return this.#fromText(value);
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

  #fromText(given: string): number {
    const whole = plainWholeNumberOf(given);
    if (whole >= 0) return this.#fromEpochNumber(whole);
    const iso = readIsoTime(given);
    if (iso) return this.#fromWallTime(iso);
    const text = given.trim();
    if (text === this.#last.text) return this.#last.timeMs;
    const number = plainNumber(text, this.conventions);
    this.#last = {
      text,
      timeMs: number ? this.#fromEpochText(number) : this.#fromWallTime(readDateText(text, this.#dateOrder)),
    };
    return this.#last.timeMs;
  }

  #fromEpochText(text: string): number {
    const longInteger = /^(\d{16,40})(?:\.\d*)?$/.exec(text);
    return longInteger ? this.#fromBigInt(BigInt(longInteger[1])) : this.#fromEpochNumber(Number(text));
  }

  #fromWallTime({ wallMs, offsetMs }: WallTime): number {
    if (offsetMs !== undefined) return wallMs - offsetMs;
    return this.fromWallClock && !Number.isNaN(wallMs) ? this.fromWallClock(wallMs) : wallMs;
  }
}

/** The unit in which an epoch number is a date of our own age, if there is one. */
export function likelyUnitOf(number: number): TimeUnit | undefined {
  if (Number.isNaN(number)) return undefined;
  const yearIn = (unit: TimeUnit): number => new Date(number / 10 ** DIGITS_BELOW_MS[unit]).getUTCFullYear();
  return TIME_UNITS.find((unit) => yearIn(unit) >= 1990 && yearIn(unit) < 2100);
}
