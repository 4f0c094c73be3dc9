/* The forms in which text writes a number: its decimal mark, its thousands, and the words for a missing one. */

import { DECIMAL } from '../data/decimal.js';
import type { DecimalMark } from '../plan/plan.js';
import { ZERO } from './bytes.js';
import { type Conventions, hasCells } from './dialect.js';

const NINE = ZERO + 9;

/** Most text is told by one of these two, which spares it the other patterns. */
const SIMPLE_DECIMAL = /^-?\d+(?:\.\d+)?$/;
const NUMBER_START = /^[+−-]?[\d.,]/;
const MISSING_WORDS = new Set(['', 'na', 'n/a', '#n/a', 'null', 'nan', '\\n']);
/** No leading zero and few enough digits, so that an id such as `0001` is never changed by being read as a number. */
const PLAIN_NUMBER = /^-?(?:(?:0|[1-9]\d{0,14})|(?:0|[1-9]\d*)\.\d+)$/;
/** Groups of three or, as in India, of two and then three, with one kind of separator between them. */
const GROUPED = /^[+-]?[1-9]\d{0,2}(?=([.,'’ \u00a0\u2009\u202f]))(?:(?:\1\d{3})+|(?:\1\d\d)+\1\d{3})$/;

/** The text as JavaScript writes numbers, if it is one with this decimal mark. */
function withMark(text: string, mark: DecimalMark): string | undefined {
  if (mark === '.' && SIMPLE_DECIMAL.test(text)) return text;
  if (!NUMBER_START.test(text)) return undefined;
  const [whole, fraction, ...more] = text.replace('−', '-').split(mark);
  const digits = GROUPED.test(whole) ? whole.replace(/[^\d+-]/g, '') : whole;
  const plain = fraction === undefined ? digits : `${digits}.${fraction}`;
  return more.length === 0 && !digits.includes('.') && DECIMAL.test(plain) ? plain : undefined;
}

/** What a number tells of its input's decimal mark: which it is, that it could be either, or nothing. */
export function decimalMarkOf(text: string): DecimalMark | 'either' | undefined {
  const [withPoint, withComma] = [withMark(text, '.'), withMark(text, ',')];
  if (withPoint === withComma) return undefined;
  if (withPoint && withComma) return 'either';
  return withPoint ? '.' : ',';
}

/**
 * The mark that a table's numbers are taken to have where only the habit of its kind can tell, as for 1.234 or 1,234.
 * Semicolons are used on both sides of the Atlantic, and a quoted decimal comma between commas hardly anywhere.
 */
export function habitualMark(text: string, { separator }: Conventions): DecimalMark | undefined {
  if (separator === undefined) return undefined;
  return separator === ',' || (separator !== ';' && !text.includes(',')) ? '.' : undefined;
}

/** Trimmed text as JavaScript writes numbers, or nothing if it is no number or could be two. */
export function plainNumber(text: string, conventions: Conventions): string | undefined {
  if (!(hasCells(conventions) || conventions.hasDecimalCommas)) return DECIMAL.test(text) ? text : undefined;
  const own = conventions.decimal ?? decimalMarkOf(text) ?? '.';
  const mark = own === 'either' ? habitualMark(text, conventions) : own;
  return mark && withMark(text, mark);
}

/** As `plainNumber`, for the digits of an amount. Outside a table too, those may have thousands. */
export function plainAmount(digits: string, conventions: Conventions): string | undefined {
  if (hasCells(conventions) || conventions.hasDecimalCommas) return plainNumber(digits, conventions);
  const mark = conventions.amountDecimal ?? (decimalMarkOf(digits) === 'either' ? undefined : '.');
  return mark && withMark(digits, mark);
}

/** The value of up to 15 digits without a leading zero, or −1 for any other text. It spares most cells the patterns. */
export function plainWholeNumberOf(text: string): number {
  const { length } = text;
  return length === 0 || length > 15 || (length > 1 && text.charCodeAt(0) === ZERO) ? -1 : digitsOf(text, 0, length);
}

/** The value of the digits from `from` up to `to`, or −1 if there is anything else. */
export function digitsOf(text: string, from: number, to: number): number {
  let value = 0;
  for (let index = from; index < to; index++) {
    const code = text.charCodeAt(index);
    if (!(code >= ZERO && code <= NINE)) return -1;
    value = value * 10 + (code - ZERO);
  }
  return value;
}

export function isMissingWord(text: string): boolean {
  // Each word is empty or has a letter, so most cells are told by their last character.
  return text.length <= 4 && !(text.charCodeAt(text.length - 1) <= NINE) && MISSING_WORDS.has(text.toLowerCase());
}

/** What a table's cell is to an aggregate that keeps values: null, a number where it plainly is one, or its text. */
export function typedCell(cell: unknown, { decimal, keptDecimal = decimal, missingText }: Conventions): unknown {
  if (typeof cell !== 'string') return cell;
  const whole = plainWholeNumberOf(cell);
  if (whole >= 0) return whole;
  if (isMissingWord(cell) || cell === missingText) return null;
  const plain = keptDecimal && /[.,]/.test(cell) ? (withMark(cell, keptDecimal) ?? '') : cell;
  return PLAIN_NUMBER.test(plain) ? Number(plain) : cell;
}

/** What it is to an aggregate that tells values apart, to which the versions `1.1` and `1.10` are two. */
export function verbatimCell(cell: unknown): unknown {
  return typeof cell === 'string' && isMissingWord(cell) ? null : cell;
}
