/* Looks among an input's first records for times that are read by a guess which may be wrong. */

import { DECIMAL } from '../../data/decimal.js';
import { quoteValue } from '../../data/quote-value.js';
import type { Notice } from '../../notices.js';
import { type Column, namesOf } from '../../plan/columns.js';
import { isFlagJob, setting, settingTo } from '../../setting-names.js';
import { DAY_MS } from '../../time/duration.js';
import { displayTime } from '../text-lines.js';
import { readDateText } from '../times/date-text.js';
import { likelyUnitOf } from '../times/epoch-numbers.js';
import { TimeReader } from '../times/reader.js';
import { TimePattern } from '../times/time-pattern.js';
import { isObject } from '../values.js';

export type TimeColumn = Extract<Column, { type: 'time' }>;

const YEAR_MS = 365 * DAY_MS;
const LAST_PLAUSIBLE_MS = Date.UTC(2200, 0);
const DATE_AS_DIGITS = /^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(\d\d){0,3}$/;
/** As milliseconds, these would lie in the 1970s. */
const SHORT_TIME_AS_DIGITS = /^[0-3]\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[01]\d|2[0-3])[0-5]\d[0-5]\d$/;
const DOTTED_DATE = /^\d\d?\.\d\d?\.(\d{4}|\d\d)(?![\d.])/;
/** A spreadsheet counts days from 1900, and the time of day as a fraction. */
const SERIAL_DATE = /^[345]\d{4}[.,]\d+$/;
const SHORT_DATE = /^(\d\d?)([/.])(\d\d?)\2(\d\d)(?![\d.])/;
const TIME_OF_DAY = /^(?:[01]?\d|2[0-4]):[0-5]\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?(?: ?(?:z|utc|[+-][\d:]+))?$/i;
const TIME_OF_DAY_AS_DIGITS = /^(?:[01]\d|2[0-3])[0-5]\d(?:[0-5]\d)?$/;
const TIME_NAME = /^\W*(?:time|zeit|uhrzeit|heure|hora)\W*$/i;
const DURATION_NAME = /dur|elapsed|length|total|spent|taken|pace|lap|wait/i;
const TIME_OF_DAY_ADVICE = 'to have the time of day too.';

export function isTimeOfDay(text: string): boolean {
  return TIME_OF_DAY.test(text);
}

export function isAboutTimeOfDay(warning: string): boolean {
  return warning.endsWith(TIME_OF_DAY_ADVICE);
}

/** The time format for a date such as 20240131 or 20240131101112. Nothing for any other text. */
export function patternOfDigits(text: string): string | undefined {
  if (DATE_AS_DIGITS.test(text)) return '%Y%m%d%H%M%S'.slice(0, text.length - 2);
  return SHORT_TIME_AS_DIGITS.test(text) ? '%y%m%d%H%M%S' : undefined;
}

/** The field that has the time of day for the date in `dateField`, if the record seems to have one. */
export function timeOfDayFieldIn(record: unknown, dateField: string): string | undefined {
  const fields = isObject(record) ? Object.entries(record) : [];
  const place = fields.findIndex(([name]) => name === dateField);
  const hasTimeOfDay = ([name, value]: [string, unknown]): boolean =>
    typeof value === 'string' &&
    !DURATION_NAME.test(name) &&
    (isTimeOfDay(value) || (TIME_NAME.test(name) && TIME_OF_DAY_AS_DIGITS.test(value)));
  return [...fields.slice(place + 1), ...fields.slice(0, place)].find(hasTimeOfDay)?.[0];
}

/** Whether an epoch number that gives this time is probably meant in another unit, or as no epoch number at all. */
export function isImplausible(timeMs: number): boolean {
  return Math.abs(timeMs) < YEAR_MS || timeMs > LAST_PLAUSIBLE_MS;
}

/** Whether a time from `smallestMs` to `largestMs` can be implausible. */
export function mayBeImplausible(smallestMs: number, largestMs: number): boolean {
  return smallestMs < YEAR_MS || largestMs > LAST_PLAUSIBLE_MS;
}

/** For the value of a time that is implausible. Nothing if it is no epoch number, or may well be meant as it is. */
export function unitNoticeOf(column: TimeColumn, value: unknown): Notice | undefined {
  const given = String(value).trim();
  const text = column.pattern === undefined && isNumber(given) ? unitDoubtOf(column, given) : undefined;
  return text ? { topic: topicOf('unit', column), text } : undefined;
}

const topicOf = (kind: string, column: TimeColumn): string => `${kind} of ${namesOf(column)}`;
const isNumber = (text: string): boolean => DECIMAL.test(text.replace(',', '.'));

export class TimeDoubts {
  readonly #reader: TimeReader;
  readonly #lacksYear: boolean;
  /** The first of each kind. One that a later record has cleared up is undefined. */
  readonly #doubts = new Map<'unit' | 'year' | 'dots' | 'time of day', string | undefined>();
  #lastKind = '';
  #hasOnlyDates = true;

  constructor(private readonly column: TimeColumn) {
    this.#reader = new TimeReader(column, {});
    this.#lacksYear = column.pattern !== undefined && !new TimePattern(column.pattern).hasYear;
  }

  get notices(): Notice[] {
    return [...this.#doubts].flatMap(([kind, text]) => (text ? { topic: topicOf(kind, this.column), text } : []));
  }

  note(text: string, record: unknown): void {
    const doubts = this.#doubts;
    // Times that are as long and start alike are of the same kind and age.
    const kind = `${text.length} ${text.slice(0, 2)}`;
    const isLikeLast = kind === this.#lastKind;
    if (isLikeLast && !(doubts.get('year') || this.#hasOnlyDates)) return;
    // An empty cell or a 0 stands for no time, and says nothing of how times are written.
    if (!/[1-9]/.test(text)) return;
    this.#lastKind = kind;
    if (this.column.pattern !== undefined) {
      if (this.#lacksYear && !doubts.get('year')) doubts.set('year', this.#missingYearDoubt(text));
    } else if (!isNumber(text)) {
      this.#noteYear(text);
      this.#noteDots(text);
    } else if (!doubts.get('unit')) doubts.set('unit', unitDoubtOf(this.column, text));
    this.#noteTimeOfDay(text, record);
  }

  /** The doubt stands only if every date could have its year first. */
  #noteYear(text: string): void {
    const doubts = this.#doubts;
    if (doubts.has('year') && !doubts.get('year')) return;
    const doubt = this.#yearFirstDoubt(text);
    doubts.set('year', doubt && (doubts.get('year') ?? doubt));
  }

  #noteDots(text: string): void {
    const [date, year] = DOTTED_DATE.exec(text) ?? [];
    if (!date || this.column.dateOrder !== 'month-first' || this.#doubts.has('dots')) return;
    const pattern = `%m.%d.${year.length === 4 ? '%Y' : '%y'}${patternOfClock(text.slice(date.length))}`;
    this.#doubts.set(
      'dots',
      `the date in ${quoteValue(text)} has dots, so it is read with its day first, whatever ${setting('--date-order')} says. If the month is first, set ${timeFormatOf(pattern)}.`,
    );
  }

  #missingYearDoubt(text: string): string | undefined {
    const timeMs = this.#reader.fromValue(text);
    if (Number.isNaN(timeMs)) return undefined;
    return `the ${setting('--time-format')} has no year, so a date is taken to be the latest that is not in the future, which for ${quoteValue(text)} is ${dayOf(timeMs)}. If a field has the year, name it ${isFlagJob() ? 'with another --time' : "in withTimestampAssigner's list too"}.`;
  }

  #yearFirstDoubt(text: string): string | undefined {
    const [date = '', year, divider, month, day] = SHORT_DATE.exec(text) ?? [];
    if (this.column.dateOrder || year?.length !== 2 || month.length !== 2) return undefined;
    if (!(readDateText(`20${year}-${month}-${day}`, undefined).wallMs < Date.now() + YEAR_MS)) return undefined;
    const pattern = `${['%y', '%m', '%d'].join(divider)}${patternOfClock(text.slice(date.length))}`;
    return `the date in ${quoteValue(text)} is read with its year last. If the year is first, set ${timeFormatOf(pattern)}, or else ${setting('--date-order')} to day-first or month-first.`;
  }

  /** The doubt needs every time to be a date alone, and any record to have a time of day. */
  #noteTimeOfDay(text: string, record: unknown): void {
    const { selector, pattern } = this.column;
    this.#hasOnlyDates &&=
      pattern === undefined
        ? !(isNumber(text) || /\d[:t]\d/i.test(text.replace(/[ T]00:00(:00)?$/, '')))
        : !/%\W*[HkIlTRs]/.test(pattern);
    if (!this.#hasOnlyDates) this.#doubts.delete('time of day');
    if (!this.#hasOnlyDates || typeof selector !== 'string' || this.#doubts.has('time of day')) return;
    const clock = timeOfDayFieldIn(record, selector);
    if (clock === undefined) return;
    const name = /^[\w.-]+$/.test(clock) ? clock : JSON.stringify(clock);
    this.#doubts.set(
      'time of day',
      `"${selector}" has only a date, so each record is placed at midnight. Add ${settingTo('--time', name, `${name} to withTimestampAssigner's list`)} ${TIME_OF_DAY_ADVICE}`,
    );
  }
}

/** The time format for what follows a date, such as ` 10:11 PM`. */
function patternOfClock(text: string): string {
  const hour = /\d\s?[ap]\.?m/i.test(text) ? '%I' : '%H';
  return text
    .replace(/(?:utc|gmt)?[+-]\d\d:?(?:\d\d)?$|(?<=\d)z$|(?<= )[a-z]{3,}[\w/]*$/i, '%z')
    .replace(/[ap]\.?m\.?/i, '%p')
    .replace(/\d\d?:\d\d/, `${hour}:%M`)
    .replace(/:\d\d/, ':%S')
    .replace(/(?<=%S[.,])\d+/, '%f');
}

function unitDoubtOf(column: TimeColumn, text: string): string | undefined {
  const { unit } = column;
  const likely = likelyUnitOf(Number(text));
  const pattern = patternOfDigits(text);
  const timeMs = new TimeReader(column, {}).fromValue(text.replace(',', '.'));
  // Whoever names the unit of small numbers means them.
  const isUnexplained = unit === undefined && Math.abs(timeMs) < YEAR_MS;
  const mayBeDate = pattern !== undefined && !(unit !== undefined && likely === unit);
  if (!(mayBeDate || (likely ? likely !== (unit ?? 'ms') : isUnexplained || SERIAL_DATE.test(text)))) return undefined;
  const landing = Number.isNaN(timeMs) ? 'beyond all dates' : `on ${dayOf(timeMs)}`;
  return `the time ${text} falls ${landing} when read as ${unit ?? 'ms'}. ${unitAdviceOn(text)}`;
}

function unitAdviceOn(text: string): string {
  const [likely, pattern] = [likelyUnitOf(Number(text)), patternOfDigits(text)];
  const [timeUnit, timeFormat] = [setting('--time-unit'), setting('--time-format')];
  if (Number(text) === 0)
    return `If it stands for no time, take such records out; if it is meant as a number, say so with ${timeUnit}.`;
  if (pattern) return `If it is a date, set ${settingTo('--time-format', pattern, `timeFormat: '${pattern}'`)}.`;
  if (likely)
    return `It probably needs ${settingTo('--time-unit', likely, `timeUnit: '${likely}'`)}; a date that is written as digits needs ${timeFormat}.`;
  if (SERIAL_DATE.test(text))
    return `If it is a date as a spreadsheet counts them, export it as 2024-01-31, or in a form for ${timeFormat}.`;
  return `If it is a date, set ${timeFormat}; if it is meant as a number, say so with ${timeUnit}.`;
}

function timeFormatOf(pattern: string): string {
  return settingTo('--time-format', `"${pattern}"`, `timeFormat: '${pattern}'`);
}

function dayOf(timeMs: number): string {
  return displayTime(timeMs).split('T')[0];
}
