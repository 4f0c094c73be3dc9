import type { TimeFormat, TimeUnit } from '../plan/columns.js';
import { wallClockReader } from '../time/zone.js';
import { COLON, COMMA, DOT, isDigit, MINUS, PLUS, SPACE, UNUSUAL, ZERO } from './bytes.js';
import { readNumber } from './fast-cells.js';
import { DECIMAL } from './values.js';

/** The range of a JavaScript Date. */
const LARGEST_TIME_MS = 8.64e15;
const DAY_MS = 86_400_000;
const LONGEST_ISO_TEXT = 64;
const LOWER_T = 116;
const LOWER_Z = 122;
const LOWER_CASE_BIT = 32;
const DIGITS_BELOW_MS: Readonly<Record<TimeUnit, number>> = { s: -3, ms: 0, us: 3, ns: 6 };
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];

/** Midnight UTC of a date, or NaN if there is no such date. */
export function dateMs(year: number, month: number, day: number): number {
  if (!(month >= 1 && month <= 12 && year >= 0)) return Number.NaN;
  const leapDay = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
  const daysInMonth = DAYS_BEFORE_MONTH[month] - DAYS_BEFORE_MONTH[month - 1] + (month === 2 ? leapDay : 0);
  if (!(day >= 1 && day <= daysInMonth)) return Number.NaN;
  const leapYearsBefore = Math.ceil(year / 4) - Math.ceil(year / 100) + Math.ceil(year / 400);
  const daysFromYearZero =
    year * 365 + leapYearsBefore + DAYS_BEFORE_MONTH[month - 1] + (month > 2 ? leapDay : 0) + day - 1;
  return (daysFromYearZero - 719_528) * DAY_MS;
}

/** Milliseconds since midnight, or NaN. A leap second counts as the next second, and 24:00 as the next midnight. */
export function timeOfDayMs(hour: number, minute: number, second: number): number {
  const isValid =
    hour >= 0 && minute >= 0 && second >= 0 && minute < 60 && second <= 60 && hour + Math.sign(minute + second) <= 24;
  return isValid ? ((hour * 60 + minute) * 60 + second) * 1000 : Number.NaN;
}

/** The value of two digits, or a number so far below 0 that no field can be made of it. */
function twoDigits(view: DataView, at: number): number {
  const tens = view.getUint8(at);
  const ones = view.getUint8(at + 1);
  return isDigit(tens) && isDigit(ones) ? (tens - ZERO) * 10 + ones - ZERO : -10_000;
}

/** Reads event times in one format, from values or straight from bytes. Parts of a millisecond are cut off. */
export class TimeReader {
  readonly #digitsBelowMs: number;
  readonly #fromWallClock: (wallMs: number) => number;
  readonly #text = Buffer.alloc(LONGEST_ISO_TEXT * 4);
  readonly #textView = new DataView(this.#text.buffer, this.#text.byteOffset);
  readonly #result = new Float64Array(1);

  constructor({ unit = 'ms', zone }: TimeFormat) {
    this.#digitsBelowMs = DIGITS_BELOW_MS[unit];
    this.#fromWallClock = wallClockReader(zone);
  }

  /** Epoch milliseconds, or NaN if the value is no time. */
  fromValue(value: unknown): number {
    if (typeof value === 'number') return this.#fromEpochNumber(value);
    if (typeof value === 'string') return this.#fromText(value.trim());
    if (typeof value === 'bigint') return this.#fromBigInt(value);
    return value instanceof Date ? value.getTime() : Number.NaN;
  }

  /** Reads a plain epoch number, as `readNumber` does. */
  readEpochNumber(view: DataView, from: number, target: Float64Array, row: number): number {
    const end = readNumber(view, from, DOT, target, row);
    target[row] = this.#fromEpochNumber(target[row]);
    return Number.isNaN(target[row]) ? UNUSUAL : end;
  }

  /** Reads a plain epoch number or ISO 8601 text. */
  read(view: DataView, from: number, target: Float64Array, row: number): number {
    const isDate = view.getUint8(from + 4) === MINUS && view.getUint8(from + 7) === MINUS;
    return isDate ? this.#readIso(view, from, DOT, target, row) : this.readEpochNumber(view, from, target, row);
  }

  #fromEpochNumber(number: number): number {
    const digits = this.#digitsBelowMs;
    // Seconds go by way of whole microseconds, because 1.001 * 1000 falls just short of 1001.
    const ms =
      digits === 0 ? number : digits < 0 ? Math.round(number * 1e6) / 1000 : number / (digits === 3 ? 1e3 : 1e6);
    return Math.abs(ms) <= LARGEST_TIME_MS ? Math.floor(ms) + 0 : Number.NaN;
  }

  #fromBigInt(number: bigint): number {
    // Dropping the odd nanoseconds first keeps the rounding to a double from crossing into the next millisecond.
    const step = 10n ** BigInt(Math.max(0, this.#digitsBelowMs));
    const ms = Number((number - (((number % step) + step) % step)) / step);
    return this.#digitsBelowMs > 0 && Math.abs(ms) <= LARGEST_TIME_MS ? ms : this.#fromEpochNumber(Number(number));
  }

  #fromText(text: string): number {
    if (DECIMAL.test(text)) {
      const longInteger = /^(\d{16,40})(?:\.\d*)?$/.exec(text);
      return longInteger ? this.#fromBigInt(BigInt(longInteger[1])) : this.#fromEpochNumber(Number(text));
    }
    if (text.length > LONGEST_ISO_TEXT || text[4] !== '-' || text[7] !== '-') return Number.NaN;
    const length = this.#text.write(text);
    this.#text.fill(0, length);
    return this.#readIso(this.#textView, 0, COMMA, this.#result, 0) === length ? this.#result[0] : Number.NaN;
  }

  /** `2024-01-31`, then perhaps `T10:11`, `:12`, `.345` and an offset. The caller has seen the date's dashes. */
  #readIso(view: DataView, from: number, otherDecimalMark: number, target: Float64Array, row: number): number {
    const year = twoDigits(view, from) * 100 + twoDigits(view, from + 2);
    let wallMs = dateMs(year, twoDigits(view, from + 5), twoDigits(view, from + 8));
    let at = from + 10;
    const divider = view.getUint8(at);
    const hasTime = (divider === SPACE || (divider | LOWER_CASE_BIT) === LOWER_T) && view.getUint8(at + 3) === COLON;
    if (hasTime) {
      const hasSeconds = view.getUint8(at + 6) === COLON;
      wallMs += timeOfDayMs(twoDigits(view, at + 1), twoDigits(view, at + 4), hasSeconds ? twoDigits(view, at + 7) : 0);
      at += hasSeconds ? 9 : 6;
      const mark = view.getUint8(at);
      if (hasSeconds && (mark === DOT || mark === otherDecimalMark) && isDigit(view.getUint8(at + 1))) {
        for (let weight = 100; isDigit(view.getUint8(++at)); weight = (weight / 10) | 0)
          wallMs += (view.getUint8(at) - ZERO) * weight;
      }
    }
    if (Number.isNaN(wallMs)) return UNUSUAL;
    const sign = hasTime ? view.getUint8(at) : 0;
    if (sign === PLUS || sign === MINUS) return readOffset(view, at, wallMs, target, row);
    const isUtc = (sign | LOWER_CASE_BIT) === LOWER_Z;
    target[row] = isUtc ? wallMs : this.#fromWallClock(wallMs);
    return isUtc ? at + 1 : at;
  }
}

/** `+01`, `+0100` or `+01:00`. */
function readOffset(view: DataView, from: number, wallMs: number, target: Float64Array, row: number): number {
  const minutesAt = view.getUint8(from + 3) === COLON ? from + 4 : from + 3;
  const hasMinutes = isDigit(view.getUint8(minutesAt));
  const offsetMs = timeOfDayMs(twoDigits(view, from + 1), hasMinutes ? twoDigits(view, minutesAt) : 0, 0);
  if (!(offsetMs < DAY_MS)) return UNUSUAL;
  target[row] = view.getUint8(from) === PLUS ? wallMs - offsetMs : wallMs + offsetMs;
  return hasMinutes ? minutesAt + 2 : from + 3;
}
