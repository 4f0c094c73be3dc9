/* Reads the one form of date text that programs write, many times faster than the patterns of date-text.ts do. */

import { digitsOf } from '../numbers.js';
import { midnightMsOf, type WallTime } from './date-text.js';

const ISO_TIME =
  /^\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?(?:Z|[+-](?:[01]\d|2[0-3]):[0-5]\d)?$/;
const FRACTION_START = 20;
const OFFSET_LENGTH = 6;

/** The records of an input mostly share their day. */
const lastDay = { digits: -1, midnightMs: Number.NaN };

/** Reads `2024-01-31T10:11:12`, with perhaps a fraction and an offset. Returns nothing for any other text. */
export function readIsoTime(text: string): WallTime | undefined {
  if (!ISO_TIME.test(text)) return undefined;
  const sign = text[text.length - OFFSET_LENGTH];
  const hasOffset = sign === '+' || sign === '-';
  const end = text.length - (hasOffset ? OFFSET_LENGTH : text[text.length - 1] === 'Z' ? 1 : 0);
  let ms = 0;
  for (let index = FRACTION_START; index < FRACTION_START + 3; index++)
    ms = ms * 10 + (index < end ? digitsOf(text, index, index + 1) : 0);
  const wallMs = midnightOf(text) + minutesAt(text, 11) * 60_000 + digitsOf(text, 17, 19) * 1000 + ms;
  if (hasOffset) return { wallMs, offsetMs: minutesAt(text, end + 1) * (sign === '+' ? 60_000 : -60_000) };
  return { wallMs, offsetMs: end < text.length ? 0 : undefined };
}

/** Of `10:11`. */
function minutesAt(text: string, at: number): number {
  return digitsOf(text, at, at + 2) * 60 + digitsOf(text, at + 3, at + 5);
}

/** NaN if there is no such day. */
function midnightOf(text: string): number {
  const year = digitsOf(text, 0, 4);
  const month = digitsOf(text, 5, 7);
  const day = digitsOf(text, 8, 10);
  const digits = (year * 100 + month) * 100 + day;
  if (digits !== lastDay.digits) {
    lastDay.digits = digits;
    lastDay.midnightMs = midnightMsOf(year, month - 1, day);
  }
  return lastDay.midnightMs;
}
