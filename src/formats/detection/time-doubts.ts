/* Looks among an input's first records for times that are read by a guess which may be wrong. */

import { quoteValue } from '../../data/quote-value.js';
import type { Notice } from '../../notices.js';
import { type Column, namesOf } from '../../plan/columns.js';
import { DAY_MS } from '../../time/duration.js';
import { DECIMAL } from '../numbers.js';
import { displayTime } from '../text-lines.js';
import { readDateText } from '../times/date-text.js';
import { likelyUnitOf } from '../times/epoch-numbers.js';
import { TimeReader } from '../times/reader.js';
import { TimePattern } from '../times/time-pattern.js';
import { isObject } from '../values.js';

type TimeColumn = Extract<Column, { type: 'time' }>;

const YEAR_MS = 365 * DAY_MS;
const DATE_AS_DIGITS = /^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(\d\d){0,3}$/;
/** A spreadsheet counts days from 1900, and the time of day as a fraction. */
const SERIAL_DATE = /^[345]\d{4}[.,]\d+$/;
const SHORT_DATE = /^(\d\d?)([/.])(\d\d?)\2(\d\d)(?![\d.])/;
const TIME_OF_DAY = /^(?:[01]?\d|2[0-4]):[0-5]\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?(?: ?(?:z|utc|[+-][\d:]+))?$/i;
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
  return DATE_AS_DIGITS.test(text) ? '%Y%m%d%H%M%S'.slice(0, text.length - 2) : undefined;
}

/** The field that has the time of day for the date in `dateField`, if the record seems to have one. */
export function timeOfDayFieldIn(record: unknown, dateField: string): string | undefined {
  const fields = isObject(record) ? Object.entries(record) : [];
  const place = fields.findIndex(([name]) => name === dateField);
  return [...fields.slice(place + 1), ...fields.slice(0, place)].find(
    ([name, value]) => typeof value === 'string' && isTimeOfDay(value) && !DURATION_NAME.test(name),
  )?.[0];
}

export class TimeDoubts {
  readonly #reader: TimeReader;
  readonly #lacksYear: boolean;
  /** The first of each kind. One that a later record has cleared up is undefined. */
  readonly #doubts = new Map<'unit' | 'year' | 'time of day', string | undefined>();
  #lastKind = '';

  constructor(private readonly column: TimeColumn) {
    this.#reader = new TimeReader(column, {});
    this.#lacksYear = column.pattern !== undefined && !new TimePattern(column.pattern).hasYear;
  }

  get notices(): Notice[] {
    return [...this.#doubts].flatMap(([kind, text]) =>
      text ? { topic: `${kind} of ${namesOf(this.column)}`, text } : [],
    );
  }

  note(text: string, record: unknown): void {
    const doubts = this.#doubts;
    // Times that are as long and start alike are of the same kind and age.
    const kind = `${text.length} ${text.slice(0, 2)}`;
    const isLikeLast = kind === this.#lastKind;
    if (isLikeLast && !(doubts.get('year') || doubts.get('time of day'))) return;
    // An empty cell or a 0 stands for no time, and says nothing of how times are written.
    if (!/[1-9]/.test(text)) return;
    this.#lastKind = kind;
    const isNumber = DECIMAL.test(text.replace(',', '.'));
    if (this.column.pattern !== undefined) {
      if (this.#lacksYear && !doubts.get('year')) doubts.set('year', this.#missingYearDoubt(text));
    } else if (!isNumber) this.#weigh('year', () => this.#yearFirstDoubt(text));
    else if (!doubts.get('unit')) doubts.set('unit', this.#unitDoubt(text));
    this.#weigh('time of day', () => this.#timeOfDayDoubt(text, record, isNumber));
  }

  /** For a doubt that stands only if every record raises it. */
  #weigh(kind: 'year' | 'time of day', doubtOf: () => string | undefined): void {
    const doubts = this.#doubts;
    if (doubts.has(kind) && !doubts.get(kind)) return;
    const doubt = doubtOf();
    doubts.set(kind, doubt && (doubts.get(kind) ?? doubt));
  }

  #unitDoubt(text: string): string | undefined {
    const { unit } = this.column;
    const likely = likelyUnitOf(Number(text));
    const pattern = patternOfDigits(text);
    const timeMs = this.#reader.fromValue(text.replace(',', '.'));
    // Whoever names the unit of small numbers means them.
    const isUnexplained = unit === undefined && Math.abs(timeMs) < YEAR_MS;
    const mayBeDate = pattern !== undefined && !(unit !== undefined && likely === unit);
    if (!(mayBeDate || (likely ? likely !== (unit ?? 'ms') : isUnexplained || SERIAL_DATE.test(text))))
      return undefined;
    const landing = Number.isNaN(timeMs) ? 'beyond all dates' : `on ${dayOf(timeMs)}`;
    return `the time ${text} falls ${landing} when read as ${unit ?? 'ms'}. ${unitAdviceOn(text)}`;
  }

  #missingYearDoubt(text: string): string | undefined {
    const timeMs = this.#reader.fromValue(text);
    if (Number.isNaN(timeMs)) return undefined;
    return `the --time-format has no year, so a date is taken to be the latest that is not in the future, which for ${quoteValue(text)} is ${dayOf(timeMs)}. If a field has the year, name it with another --time.`;
  }

  #yearFirstDoubt(text: string): string | undefined {
    const [, year, divider, month, day] = SHORT_DATE.exec(text) ?? [];
    if (this.column.dateOrder || year?.length !== 2 || month.length !== 2) return undefined;
    if (!(readDateText(`20${year}-${month}-${day}`, undefined).wallMs < Date.now() + YEAR_MS)) return undefined;
    const clock = text.length > 8 ? ' …' : '';
    return `the date in ${quoteValue(text)} is read with its year last. If the year is first, set --time-format "${['%y', '%m', '%d'].join(divider)}${clock}", or else --date-order.`;
  }

  #timeOfDayDoubt(text: string, record: unknown, isNumber: boolean): string | undefined {
    const { selector, pattern } = this.column;
    const isDate =
      pattern === undefined
        ? !isNumber && !/\d[:t]\d/i.test(text.replace(/[ T]00:00(:00)?$/, ''))
        : !/%\W*[HkIlTRs]/.test(pattern);
    const clock = isDate && typeof selector === 'string' ? timeOfDayFieldIn(record, selector) : undefined;
    const name = clock && (/^[\w.-]+$/.test(clock) ? clock : JSON.stringify(clock));
    return (
      name &&
      `"${selector}" has only a date, so each record is placed at midnight. Add --time ${name} ${TIME_OF_DAY_ADVICE}`
    );
  }
}

function unitAdviceOn(text: string): string {
  const [likely, pattern] = [likelyUnitOf(Number(text)), patternOfDigits(text)];
  if (pattern) return `If it is a date, set --time-format ${pattern}.`;
  if (likely) return `It probably needs --time-unit ${likely}; a date that is written as digits needs --time-format.`;
  if (SERIAL_DATE.test(text))
    return 'If it is a date as a spreadsheet counts them, export it as 2024-01-31, or in a form for --time-format.';
  return 'If it is a date, set --time-format; if it is meant as a number, say so with --time-unit.';
}

function dayOf(timeMs: number): string {
  return displayTime(timeMs).split('T')[0];
}
