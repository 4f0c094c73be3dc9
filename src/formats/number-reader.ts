/* Reads the values of one column as numbers. It holds them to one decimal mark, and notes their currencies. */

import { quoteValue } from '../data/quote-value.js';
import { ignoreNotice, type Notice, VARIANTS, type Warn } from '../notices.js';
import type { DecimalMark } from '../plan/plan.js';
import { setting, settingTo } from '../setting-names.js';
import { type Amount, amountOf, hasThousandsComma } from './amounts.js';
import { type Conventions, hasCells } from './dialect.js';
import { decimalMarkOf, habitualMark, isMissingWord, plainAmount, plainNumber, plainWholeNumberOf } from './numbers.js';

/** The currencies of any further keys are compared as if they had one key. */
const MOST_WATCHED_KEYS = 256;
const WHOLE_NUMBER = /^\+?(-?\d+)(?:\.0*)?$/;

/** A column whose decimal mark is open has had a number with this one. */
export interface MarkSighting extends Notice {
  readonly field: string;
  readonly variant: DecimalMark;
}

export function isMarkSighting(notice: Notice): notice is MarkSighting {
  return 'field' in notice;
}

/** For a number such as 1.250 or 1,250, which is taken to have a decimal point. */
export function thousandsQuestion(text: string): Notice {
  const reading = text.includes(',')
    ? `thousands. If it has a decimal comma, set ${settingTo('--decimal', '","', "decimal: ','")}.`
    : `decimals. Set ${setting('--decimal')} to "," if it is thousands, or else to ".".`;
  return {
    topic: 'thousands',
    text: `no number in it tells whether ${quoteValue(text)} has decimals or thousands, so it is read as ${reading}`,
  };
}

export class NumberReader {
  /** The decimal mark that earlier numbers have shown, where the input has none for all its columns. */
  readonly #mark: DecimalMark | undefined;
  /** By key: the last one, so that it need not be worded again for each record. */
  readonly #currencySightings = new Map<string, Notice>();
  #hasSeenMark = false;

  /** `field` is left out for what a function returns. `keyOf` gives a record's key as text, as far as that is known. */
  constructor(
    private readonly field: string | undefined,
    private readonly conventions: Conventions,
    private readonly warn: Warn = ignoreNotice,
    private readonly keyOf: (record: unknown) => string = () => '',
  ) {
    const { columnMarks = {} } = conventions;
    this.#mark = field !== undefined && Object.hasOwn(columnMarks, field) ? columnMarks[field] : undefined;
  }

  /** A finite number; NaN for a missing value, which aggregates leave out; or undefined for anything else. */
  read(value: unknown, record?: unknown): number | undefined {
    if (typeof value === 'number' || typeof value === 'bigint') return unlessInfinite(Number(value));
    if (typeof value !== 'string') return value === undefined || value === null ? Number.NaN : undefined;
    const whole = plainWholeNumberOf(value);
    if (whole >= 0) return whole;
    const plain = this.#plainTextOf(value.trim(), record);
    return plain === undefined ? undefined : unlessInfinite(Number(plain));
  }

  /** A cell as its record has it: null if it is missing, a bigint if it is a long id that is not to be rounded, and as it is if it is no number. */
  readCell(cell: string, isRounded: boolean): unknown {
    const whole = plainWholeNumberOf(cell);
    if (whole >= 0) return whole;
    const plain = this.#plainTextOf(cell.trim(), undefined);
    const number = Number(plain);
    if (plain === undefined || !Number.isFinite(number)) return plain === 'NaN' ? null : cell;
    const digits = !isRounded && Math.abs(number) > Number.MAX_SAFE_INTEGER ? WHOLE_NUMBER.exec(plain)?.[1] : undefined;
    return digits === undefined ? number : BigInt(digits);
  }

  /** The number as JavaScript writes it, which is `NaN` for a missing one. */
  #plainTextOf(text: string, record: unknown): string | undefined {
    const { conventions } = this;
    if (isMissingWord(text) || text === conventions.missingText) return 'NaN';
    const hasThousandsPoint = conventions.amountDecimal === ',' && text.includes('.');
    const bare = hasThousandsPoint ? undefined : plainNumber(text, conventions);
    const amount = bare === undefined ? amountOf(text) : undefined;
    const plain = amount ? plainAmount(amount.digits, conventions) : bare;
    if (plain === undefined || !this.#keepsToMark(amount ?? { digits: text, currency: undefined })) return undefined;
    if (amount?.currency) this.#noteCurrency(amount.currency, record);
    return plain;
  }

  #keepsToMark(amount: Amount): boolean {
    const { digits } = amount;
    const { conventions, field } = this;
    if (conventions.decimal || !hasCells(conventions) || field === undefined) return true;
    const own = decimalMarkOf(digits);
    const mark = own === 'either' ? habitualMark(digits, conventions) : own;
    if (!mark || this.#mark) return !mark || mark === this.#mark;
    if (!this.#hasSeenMark && own === 'either' && !hasThousandsComma(amount)) this.warn(thousandsQuestion(digits));
    this.#hasSeenMark = true;
    const text = `"${field}" has numbers with both decimal marks, and each is read by its own. Set ${setting('--decimal')} to the right one.`;
    const sighting: MarkSighting = { topic: `decimal mark ${field}`, variant: mark, field, text };
    this.warn(sighting);
    return true;
  }

  #noteCurrency(currency: string, record: unknown): void {
    const sightings = this.#currencySightings;
    const own = this.keyOf(record);
    const key = sightings.size < MOST_WATCHED_KEYS || sightings.has(own) ? own : '';
    const last = sightings.get(key);
    const sighting = last?.variant === currency ? last : currencySighting(this.field, key, currency);
    if (sighting !== last) sightings.set(key, sighting);
    this.warn(sighting);
  }
}

function currencySighting(field: string | undefined, key: string, currency: string): Notice {
  const subject = field === undefined ? "a function's results have" : `"${field}" has`;
  return {
    topic: `currency ${field} ${key}`,
    variant: currency,
    text: `${subject} amounts in the currencies ${VARIANTS}, which are not converted. Unless the key keeps them apart, their sum means nothing.`,
  };
}

function unlessInfinite(number: number): number | undefined {
  return Math.abs(number) === Number.POSITIVE_INFINITY ? undefined : number;
}
