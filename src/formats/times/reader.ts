/* Turns the values that give event times, whether numbers, dates or text, into epoch milliseconds. */

import { quoteValue } from '../../data/quote-value.js';
import { ignoreNotice, type Notice, type Warn } from '../../notices.js';
import type { DateOrder, TimeFormat } from '../../plan/columns.js';
import { setting } from '../../setting-names.js';
import { isZone, wallClockReader } from '../../time/zone.js';
import type { Conventions } from '../dialect.js';
import { plainNumber, plainWholeNumberOf } from '../numbers.js';
import { readDateText, type WallTime } from './date-text.js';
import { DIGITS_BELOW_MS, msOfNumber, msOfText } from './epoch-numbers.js';
import { readIsoTime } from './iso-time.js';
import { TimePattern } from './time-pattern.js';
import { mayMeanChina, offsetMsOfLetters } from './zone-names.js';

type FromWallClock = (wallMs: number) => number;

/** There are about 600 names of zones. Text that only looks like one must not fill the memory. */
const MOST_REMEMBERED_ZONES = 1024;

/** Reads event times in one format. Parts of a millisecond are cut off. */
export class TimeReader {
  readonly digitsBelowMs: number;
  /** Set if text without an offset is not UTC. */
  readonly fromWallClock: FromWallClock | undefined;
  readonly #zone: string | undefined;
  readonly #dateOrder: DateOrder | undefined;
  readonly #pattern: TimePattern | undefined;
  /** For the zones that the text itself names. */
  readonly #byZone = new Map<string, FromWallClock>();
  /** Logs have many lines in each second. */
  #last = { text: '', timeMs: Number.NaN };

  constructor(
    { unit = 'ms', zone, dateOrder, pattern }: TimeFormat,
    private readonly conventions: Conventions,
    private readonly warn: Warn = ignoreNotice,
  ) {
    this.#zone = zone;
    this.#dateOrder = dateOrder ?? conventions.dateOrder;
    this.#pattern = pattern === undefined ? undefined : new TimePattern(pattern);
    this.digitsBelowMs = DIGITS_BELOW_MS[unit];
    this.fromWallClock = zone === undefined ? undefined : this.#wallClockReaderOf(zone);
  }

  /** Epoch milliseconds, or NaN if the value is no time. */
  fromValue(value: unknown): number {
    // The plus tells V8 that both ways give a number, which it then need not box.
    return typeof value === 'number' && !this.#pattern
      ? msOfNumber(value, this.digitsBelowMs)
      : +this.#fromOther(value);
  }

  #fromOther(value: unknown): number {
    if (typeof value === 'string') return this.#fromText(value);
    if (typeof value === 'bigint' || typeof value === 'number') return this.#fromText(String(value));
    return value instanceof Date ? value.getTime() : Number.NaN;
  }

  #fromText(given: string): number {
    if (!this.#pattern) {
      const whole = plainWholeNumberOf(given);
      if (whole >= 0) return msOfNumber(whole, this.digitsBelowMs);
      const iso = readIsoTime(given);
      if (iso) return this.#fromWallTime(iso, given);
    }
    const text = given.trim();
    if (text !== this.#last.text) this.#last = { text, timeMs: this.#fromRareText(text) };
    return this.#last.timeMs;
  }

  #fromRareText(text: string): number {
    if (this.#pattern) return this.#fromWallTime(this.#pattern.read(text), text);
    const number = plainNumber(text, this.conventions);
    return number
      ? msOfText(number, this.digitsBelowMs)
      : this.#fromWallTime(readDateText(text, this.#dateOrder), text);
  }

  #fromWallTime({ wallMs, offsetMs, zone }: WallTime, text: string): number {
    if (offsetMs !== undefined || Number.isNaN(wallMs)) return wallMs - (offsetMs ?? 0);
    if (zone === undefined) return this.fromWallClock ? this.fromWallClock(wallMs) : wallMs;
    if (zone.includes('/')) return this.#readerOfNamedZone(zone)(wallMs);
    if (mayMeanChina(zone, this.#zone))
      this.warn({
        topic: 'CST',
        text: `the CST in ${quoteValue(text)} is read as Central time in America. Set ${setting('--time-zone')} to Asia/Shanghai if it is China's, or else to America/Chicago.`,
      });
    return wallMs - offsetMsOfLetters(zone, this.#zone);
  }

  #readerOfNamedZone(zone: string): FromWallClock {
    if (this.#byZone.size === MOST_REMEMBERED_ZONES) this.#byZone.clear();
    const reader = this.#byZone.get(zone) ?? (isZone(zone) ? this.#wallClockReaderOf(zone) : () => Number.NaN);
    this.#byZone.set(zone, reader);
    return reader;
  }

  #wallClockReaderOf(zone: string): FromWallClock {
    let notice: Notice | undefined;
    return wallClockReader(zone, (wallMs, name) => {
      notice ??= repeatedHourNotice(wallMs, name);
      this.warn(notice);
    });
  }
}

function repeatedHourNotice(wallMs: number, zone: string): Notice {
  const time = new Date(wallMs).toISOString().slice(0, 16).replace('T', ' ');
  return {
    topic: 'repeated hour',
    text: `the time ${time} is ambiguous in ${zone}, since daylight saving repeats that hour, and all its records are counted in the first of the two. To tell them apart, write times in UTC or with an offset.`,
  };
}
