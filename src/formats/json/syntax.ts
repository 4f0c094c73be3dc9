import {
  BACKSLASH,
  COLON,
  COMMA,
  DOT,
  isDigit,
  MINUS,
  PLUS,
  QUOTE,
  repeatByte,
  SPACE,
  TAB,
  UNUSUAL,
  ZERO,
} from '../bytes.js';
import { findStop } from '../fast-cells.js';
import type { Chunk } from '../reader.js';

/*
 * Steps over JSON on one line, checking it as JSON.parse would. Each function returns the offset after what it
 * stepped over, or UNUSUAL.
 */

export const OPEN_BRACE = 123;
export const CLOSE_BRACE = 125;
export const OPEN_BRACKET = 91;
export const CLOSE_BRACKET = 93;
export const REPEATED_QUOTE = repeatByte(QUOTE);
export const REPEATED_BACKSLASH = repeatByte(BACKSLASH);

const MOST_DEPTH = 64;
const LOWER_E = 101;
const LOWER_U = 117;
const wordOf = (text: string): number => Buffer.from(text).readInt32LE();
export const NULL_WORD = wordOf('null');
const TRUE_WORD = wordOf('true');
const FALS_WORD = wordOf('fals');
const SHORT_ESCAPES = new Set(Buffer.from('"\\/bfnrt'));
const HEX_DIGITS = new Set(Buffer.from('0123456789abcdefABCDEF'));

export function skipSpaces(bytes: Uint8Array, from: number): number {
  let at = from;
  while (bytes[at] === SPACE || bytes[at] === TAB) at++;
  return at;
}

export function skipValue(chunk: Chunk, at: number, depth = 0): number {
  const first = chunk.bytes[at];
  if (first === QUOTE) return skipString(chunk, at);
  if (first === MINUS || isDigit(first)) return skipNumber(chunk.bytes, at);
  if (first === OPEN_BRACE || first === OPEN_BRACKET)
    return depth < MOST_DEPTH ? skipMembers(chunk, at, depth + 1) : UNUSUAL;
  const word = chunk.view.getInt32(at, true);
  if (word === NULL_WORD || word === TRUE_WORD) return at + 4;
  return word === FALS_WORD && chunk.bytes[at + 4] === LOWER_E ? at + 5 : UNUSUAL;
}

export function skipString({ bytes, view }: Chunk, from: number): number {
  for (let at = from + 1; ; ) {
    at = findStop(view, at, REPEATED_QUOTE, REPEATED_BACKSLASH);
    if (bytes[at] !== BACKSLASH) return bytes[at] === QUOTE ? at + 1 : UNUSUAL;
    if (SHORT_ESCAPES.has(bytes[at + 1])) at += 2;
    else if (bytes[at + 1] === LOWER_U && isHex(bytes, at + 2)) at += 6;
    else return UNUSUAL;
  }
}

function isHex(bytes: Uint8Array, from: number): boolean {
  for (let at = from; at < from + 4; at++) if (!HEX_DIGITS.has(bytes[at])) return false;
  return true;
}

function skipDigits(bytes: Uint8Array, from: number): number {
  let at = from;
  while (isDigit(bytes[at])) at++;
  return at > from ? at : UNUSUAL;
}

function skipNumber(bytes: Uint8Array, from: number): number {
  let at = bytes[from] === MINUS ? from + 1 : from;
  at = bytes[at] === ZERO ? at + 1 : skipDigits(bytes, at);
  if (at !== UNUSUAL && bytes[at] === DOT) at = skipDigits(bytes, at + 1);
  if (at === UNUSUAL || (bytes[at] | SPACE) !== LOWER_E) return at;
  return skipDigits(bytes, bytes[at + 1] === PLUS || bytes[at + 1] === MINUS ? at + 2 : at + 1);
}

/** An object or an array. */
function skipMembers(chunk: Chunk, from: number, depth: number): number {
  const { bytes } = chunk;
  const close = bytes[from] === OPEN_BRACE ? CLOSE_BRACE : CLOSE_BRACKET;
  let at = skipSpaces(bytes, from + 1);
  if (bytes[at] === close) return at + 1;
  for (;;) {
    if (close === CLOSE_BRACE) {
      at = bytes[at] === QUOTE ? skipString(chunk, at) : UNUSUAL;
      if (at === UNUSUAL || bytes[skipSpaces(bytes, at)] !== COLON) return UNUSUAL;
      at = skipSpaces(bytes, skipSpaces(bytes, at) + 1);
    }
    at = skipValue(chunk, at, depth);
    if (at === UNUSUAL) return UNUSUAL;
    at = skipSpaces(bytes, at);
    if (bytes[at] !== COMMA) return bytes[at] === close ? at + 1 : UNUSUAL;
    at = skipSpaces(bytes, at + 1);
  }
}
