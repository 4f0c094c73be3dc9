/* Reads times in a form that the user has spelt out, with the directives of `strptime`. */

import { UsageError } from '../../errors.js';
import { DAY_MS } from '../../time/duration.js';
import { NO_WALL_TIME, type TimeParts, type WallTime, wallTimeOf } from './date-text.js';

type PartName = keyof TimeParts | 'dayOfYear' | 'epochSeconds';
/** What a directive matches, and for each group in that the part of a time that it gives. */
type Directive = readonly [source: string, ...parts: PartName[]];

/** Only the first number of a run of digits can have lost its leading zero, so `%H%M` reads `130` as 1:30. */
const LEADING_ZERO = String.raw`(?:0|(?<!\d))`;
const DAY: Directive = [String.raw` ?(3[01]|[12]\d|${LEADING_ZERO}[1-9])`, 'day'];
const HOUR: Directive = [String.raw` ?(2[0-4]|1\d|${LEADING_ZERO}\d)`, 'hour'];
const HALF_DAY_HOUR: Directive = [` ?(1[0-2]|${LEADING_ZERO}[1-9])`, 'hour'];
const MONTH_NAME: Directive = [String.raw`([a-z]{3,9})\.?`, 'month'];
const WEEKDAY: Directive = [String.raw`\p{L}+\.?`];
const FRACTION: Directive = [String.raw`(\d+)`, 'fraction'];
const HALF: Directive = [String.raw`([ap])\.?m\.?`, 'half'];
const ZONE: Directive = [
  String.raw`(?:(?:utc|gmt)?([+-])(\d\d?)(?::?(\d\d))?|([a-z]+(?:\/[\w+-]+)*))`,
  'sign',
  'hours',
  'minutes',
  'zone',
];

const DIRECTIVES = new Map<string, Directive>(
  Object.entries<Directive>({
    Y: [String.raw`(\d{4})`, 'year'],
    y: [String.raw`(\d\d)`, 'year'],
    m: [`(1[0-2]|${LEADING_ZERO}[1-9])`, 'month'],
    b: MONTH_NAME,
    B: MONTH_NAME,
    h: MONTH_NAME,
    d: DAY,
    e: DAY,
    j: [String.raw`(\d{1,3})`, 'dayOfYear'],
    a: WEEKDAY,
    A: WEEKDAY,
    H: HOUR,
    k: HOUR,
    I: HALF_DAY_HOUR,
    l: HALF_DAY_HOUR,
    p: HALF,
    P: HALF,
    M: [String.raw`([1-5]\d|${LEADING_ZERO}\d)`, 'minute'],
    S: [String.raw`(60|[1-5]\d|${LEADING_ZERO}\d)`, 'second'],
    f: FRACTION,
    L: FRACTION,
    N: FRACTION,
    z: ZONE,
    Z: ZONE,
    s: [String.raw`(\d{1,12})`, 'epochSeconds'],
    '%': ['%'],
  }),
);
const SHORTHANDS = new Map(Object.entries({ F: '%Y-%m-%d', D: '%m/%d/%y', T: '%H:%M:%S', R: '%H:%M', n: ' ', t: ' ' }));
/** Flags of padding and width, as in `%-d` or `%3N`, make no difference to reading. */
const TOKEN = /%[-_:\d]*(.?)|\s+|[^%\s]/gsu;
/** As in `%H:%M:%SZ`. The letter says that the time is in UTC, so it is no mere text. */
const FINAL_Z = /(?<=%[A-Za-z])Z$/;
/** A clock in another zone, or one that runs fast, can be a little ahead of this machine's. */
const MOST_AHEAD_MS = 2 * DAY_MS;
/** February 29 can be this many years back. */
const MOST_YEARS_BACK = 8;

export class TimePattern {
  readonly #expression: RegExp;
  /** By group of the expression, from the first. */
  readonly #parts: PartName[] = [];

  /** Throws if the pattern cannot give a date. */
  constructor(private readonly pattern: string) {
    this.#expression = new RegExp(`^${this.#sourceOf(pattern.trim().replace(FINAL_Z, '%z'))}$`, 'u');
    const has = (part: PartName): boolean => this.#parts.includes(part);
    if (!(has('year') || has('epochSeconds') || has('dayOfYear') || (has('month') && has('day'))))
      throw this.#fault('has no date in it. Write it as for strptime, such as "%Y-%m-%d %H:%M:%S"');
    if (has('day') && !has('month')) throw this.#fault('has a day but no month. The month is %m, and the minute %M');
    const repeated = this.#parts.find((part, index) => this.#parts.indexOf(part) < index && !ZONE.includes(part));
    if (repeated) throw this.#fault(`gives the ${repeated} twice. The month is %m, and the minute %M`);
    if (/%[-_\d]*[Il]/.test(pattern) && !has('half'))
      throw this.#fault('counts hours to 12, and has no %p for AM and PM. For hours to 24, use %H');
  }

  /** Without one, a date is taken to be the latest that does not lie in the future. */
  get hasYear(): boolean {
    return this.#parts.includes('year') || this.#parts.includes('epochSeconds');
  }

  read(text: string): WallTime {
    const match = this.#expression.exec(text.toLowerCase());
    if (!match) return NO_WALL_TIME;
    const parts: Partial<Record<PartName, string>> = { month: '1', day: '1' };
    for (let index = 0; index < this.#parts.length; index++)
      if (match[index + 1] !== undefined) parts[this.#parts[index]] = match[index + 1];
    if (parts.epochSeconds)
      return { wallMs: Number(parts.epochSeconds) * 1000 + wallTimeOf({ ...parts, year: '1970' }).wallMs, offsetMs: 0 };
    if (parts.year) return withDayOfYear(wallTimeOf(parts), parts.dayOfYear);
    const latestMs = Date.now() + MOST_AHEAD_MS;
    const lastYear = new Date(latestMs).getUTCFullYear();
    for (let year = lastYear; year >= lastYear - MOST_YEARS_BACK; year--) {
      parts.year = String(year);
      const time = withDayOfYear(wallTimeOf(parts), parts.dayOfYear);
      if (time.wallMs <= latestMs) return time;
    }
    return NO_WALL_TIME;
  }

  #sourceOf(pattern: string): string {
    return pattern.replace(TOKEN, (token, letter: string | undefined) => {
      if (letter === undefined)
        return token.trim() === '' ? String.raw`\s+` : token.toLowerCase().replace(/[\\^$.*+?()[\]{}|/]/, '\\$&');
      const shorthand = SHORTHANDS.get(letter);
      if (shorthand) return this.#sourceOf(shorthand);
      const directive = DIRECTIVES.get(letter);
      if (!directive) {
        const known = [...DIRECTIVES.keys(), ...SHORTHANDS.keys()].map((each) => `%${each}`).join(' ');
        throw this.#fault(`has "${token}", which is unknown. Choose from ${known}`);
      }
      const [source, ...parts] = directive;
      this.#parts.push(...parts);
      return source;
    });
  }

  #fault(complaint: string): UsageError {
    return new UsageError(`The time format "${this.pattern}" ${complaint}.`);
  }
}

/** `time` is on January 1, unless there is no day of the year. */
function withDayOfYear(time: WallTime, dayOfYear: string | undefined): WallTime {
  if (dayOfYear === undefined) return time;
  const wallMs = time.wallMs + (Number(dayOfYear) - 1) * DAY_MS;
  const isInYear = new Date(wallMs).getUTCFullYear() === new Date(time.wallMs).getUTCFullYear();
  return isInYear ? { ...time, wallMs } : NO_WALL_TIME;
}
