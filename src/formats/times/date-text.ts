/* Reads dates and times of day as people and exports write them. docs/input.md lists the forms. */

import type { DateOrder } from '../../plan/columns.js';

const LONGEST_TEXT = 100;
const MONTHS = 'january february march april may june july august september october november december'.split(' ');
/** A year of two digits is from 1969 to 2068, as in POSIX. */
const FIRST_SHORT_YEAR = 69;

// All of these match lower-case text.
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /;
const CLOCK = String.raw`(?<hour>\d\d?)(?::(?<minute>\d\d)(?::(?<second>\d\d)(?:(?:[.,]|:(?=\d{3}))(?<fraction>\d+))?)?|(?= ?[ap]\.?m))`;
/** Whatever names the zone after an offset, as in `+0100 (CET)` or `+01:00[Europe/Paris]`, adds nothing. */
const OFFSET = String.raw`(?:utc|gmt)?(?<sign>[+-])(?<hours>\d\d?)(?::?(?<minutes>\d\d))?(?: [a-z]+| ?[([].*[)\]])?`;
const ZONE = `(?: ?(?:${OFFSET}|(?<zone>[a-z]+(?:/[a-z0-9_+-]+)*)))?`;
/** The year comes last in the form of `date` and `ctime`. */
const DATE_AND_CLOCK = new RegExp(
  String.raw`^(?<date>.*?\d)(?:[t_:]|[,.]? (?:at |@ |- )?)${CLOCK}(?: ?(?<half>[ap])\.?m(?!erica)\.?)?${ZONE}(?<year> \d{4})?$`,
);
const BASIC_DATE = /^(\d{4})(\d\d)(\d\d)[t _-](\d\d?):?(\d\d)(?::?(\d\d))?/;
const BASIC_CLOCK = /(?<=\d[-/.]\d+[-/.]\d+) (\d\d)(\d\d)(\d\d)?$/;
/** As Oracle and Db2 write it. */
const DOTTED_CLOCK = /(?<=\d)[- ](\d\d?)\.(\d\d)\.(\d\d)(?!\d)/;
/** A spreadsheet may give a date its midnight, although the time of day follows in another column. */
const SPARE_MIDNIGHT = /[ t](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? am)(?= \d\d?:\d\d)/;
const DATES = [
  /^(?<year>\d{4})([-/.])(?<month>\d\d?|[a-z]+)\2(?<day>\d\d?)\.?$/,
  /^(?<day>\d\d?)\.(?<month>\d\d?)\.(?<year>\d{4}|\d\d)$/,
  /^(?<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?<month>[a-z]+)\.?,?[-/ ]?(?<year>\d{4}|\d\d)$/,
  /^(?<month>[a-z]+)\.?[-/ ](?<day>\d\d?)(?:st|nd|rd|th)?,?[-/ ](?<year>\d{4})$/,
];
const EITHER_ORDER = /^(\d\d?)(?:\/(\d\d?)\/(\d{4}|\d\d)|-(\d\d?)-(\d{4}))$/;

/** What a wall clock showed, as if that were UTC, and its offset if the text has one. NaN if there is no such time. */
export interface WallTime {
  readonly wallMs: number;
  readonly offsetMs: number | undefined;
  /** In place of an offset, and in lower case: letters such as `cet`, or a name such as `europe/paris`. */
  readonly zone?: string | undefined;
}

export const NO_WALL_TIME: WallTime = { wallMs: Number.NaN, offsetMs: undefined };

type DatePart = 'year' | 'month' | 'day';
type ClockPart = 'hour' | 'minute' | 'second' | 'fraction' | 'half';
type ZonePart = 'zone' | 'sign' | 'hours' | 'minutes';

/** The pieces of a time's text, in lower case. `half` is the `a` or `p` of AM or PM. */
export type TimeParts = { readonly [Part in DatePart | ClockPart | ZonePart]?: string | undefined };

function midnightOf({ year = '', month = '', day = '' }: TimeParts): number {
  const monthIndex = /\d/.test(month)
    ? Number(month) - 1
    : MONTHS.findIndex((name) => month.length >= 3 && name.startsWith(month));
  const century = year.length > 2 ? 0 : Number(year) < FIRST_SHORT_YEAR ? 2000 : 1900;
  return midnightMsOf(century + Number(year), monthIndex, Number(day));
}

/** In UTC. NaN if there is no such day. */
export function midnightMsOf(year: number, monthIndex: number, day: number): number {
  const date = new Date(0);
  date.setUTCFullYear(year, monthIndex, day);
  return date.getUTCMonth() === monthIndex && date.getUTCDate() === day ? date.getTime() : Number.NaN;
}

function dateMsOf(text: string, order: DateOrder | undefined): number {
  const parts = DATES.map((pattern) => pattern.exec(text)?.groups).find(Boolean);
  if (parts) return midnightOf(parts);
  const [, first, second, year] = EITHER_ORDER.exec(text)?.filter(Boolean) ?? [];
  if (!year || (!order && Number(first) !== Number(second))) return Number.NaN;
  return midnightOf(order === 'day-first' ? { day: first, month: second, year } : { month: first, day: second, year });
}

/** A leap second counts as the next second, and 24:00 as the next midnight. Parts of a millisecond are cut off. */
function clockMsOf({ hour = '0', minute = '0', second = '0', fraction = '', half }: TimeParts): number {
  const hours = half ? (Number(hour) % 12) + (half === 'p' ? 12 : 0) : Number(hour);
  const withinHourMs = Number(minute) * 60_000 + Number(second) * 1000 + Number(fraction.padEnd(3, '0').slice(0, 3));
  const isValid = Number(minute) < 60 && Number(second) <= 60 && hours + Math.sign(withinHourMs) <= 24;
  return isValid && !(half && Number(hour) > 12) ? hours * 3_600_000 + withinHourMs : Number.NaN;
}

function offsetMsOf({ sign, hours, minutes }: TimeParts): number | undefined {
  if (!sign) return undefined;
  return Number(hours) < 24 ? Number(`${sign}1`) * clockMsOf({ hour: hours, minute: minutes }) : Number.NaN;
}

export function wallTimeOf(parts: TimeParts, midnightMs = midnightOf(parts)): WallTime {
  const wallMs = midnightMs + clockMsOf(parts);
  return parts.zone === 'z' ? { wallMs, offsetMs: 0 } : { wallMs, offsetMs: offsetMsOf(parts), zone: parts.zone };
}

/** Reads a date, with or without a time of day. */
export function readDateText(text: string, order: DateOrder | undefined): WallTime {
  if (text.length > LONGEST_TEXT) return NO_WALL_TIME;
  const plain = text
    .toLowerCase()
    .replace(/^\[(.*)\]$/, '$1')
    .replace(/\s+/g, ' ')
    .replace(WEEKDAY, '')
    .replace(SPARE_MIDNIGHT, '')
    .replace(
      BASIC_DATE,
      (_, year, month, day, hour, minute, second = '00') => `${year}-${month}-${day}t${hour}:${minute}:${second}`,
    )
    .replace(BASIC_CLOCK, (_, hour, minute, second = '00') => ` ${hour}:${minute}:${second}`)
    .replace(DOTTED_CLOCK, ' $1:$2:$3');
  const parts: TimeParts & { readonly date?: string } = DATE_AND_CLOCK.exec(plain)?.groups ?? { date: plain };
  return wallTimeOf(parts, dateMsOf(`${parts.date}${parts.year ?? ''}`, order));
}

/** What a date tells of its input's order of day and month: which it is, that it could be either, or nothing. */
export function dateOrderOf(text: string): DateOrder | 'either' | undefined {
  const [dayFirst, monthFirst] = [readDateText(text, 'day-first').wallMs, readDateText(text, 'month-first').wallMs];
  if (Object.is(dayFirst, monthFirst)) return undefined;
  if (Number.isNaN(dayFirst)) return 'month-first';
  return Number.isNaN(monthFirst) ? 'day-first' : 'either';
}
