import { MOST_PACKED_DEPTH } from '../packed-format';
import { findStop, QUOTE, SPACE, TAB, UNUSUAL } from './field-rules';
import { byteAt } from './memory';
import { DOT, isDigit, LOWER_CASE_BIT, LOWER_E, MINUS, skipDigits, skipFraction, ZERO } from './numbers';

/*
 * Steps over JSON on one line, checking it as JSON.parse would.
 */
export const BACKSLASH: u32 = 92;
export const NULL_WORD = 0x6c6c756e;
export const TRUE_WORD = 0x65757274;
const FALS_WORD = 0x736c6166;
export const COMMA = 44;
export const CLOSE_BRACKET = 93;
export const CLOSE_BRACE = 125;
const SLASH = 47;
export const COLON = 58;
export const OPEN_BRACKET = 91;
export const OPEN_BRACE = 123;
const LOWER_A = 97;
const LOWER_U = 117;
/** A bit for each of b, f, n, r and t, counted from a. */
const ESCAPE_LETTERS = (1 << 1) | (1 << 5) | (1 << 13) | (1 << 17) | (1 << 19);

export function skipValue(from: usize, depth: i32): usize {
  const first = byteAt(from);
  if (first === QUOTE) return skipString(from);
  if (first === MINUS || isDigit(first)) return skipNumber(from);
  if (first === OPEN_BRACE || first === OPEN_BRACKET)
    return depth < MOST_PACKED_DEPTH ? skipMembers(from, depth + 1) : UNUSUAL;
  const word = load<u32>(from);
  if (word === NULL_WORD || word === TRUE_WORD) return from + 4;
  return word === FALS_WORD && byteAt(from + 4) === LOWER_E ? from + 5 : UNUSUAL;
}

export function skipSpaces(from: usize): usize {
  let at = from;
  while (byteAt(at) === SPACE || byteAt(at) === TAB) at++;
  return at;
}

export function skipString(from: usize): usize {
  let at = from + 1;
  while (at !== UNUSUAL) {
    at = findStop(at, i8x16.splat(i8(QUOTE)), i8x16.splat(i8(BACKSLASH)));
    if (byteAt(at) !== BACKSLASH) return byteAt(at) === QUOTE ? at + 1 : UNUSUAL;
    at = skipEscape(at + 1);
  }
  return UNUSUAL;
}

function skipEscape(from: usize): usize {
  const byte = byteAt(from);
  if (byte === QUOTE || byte === BACKSLASH || byte === SLASH) return from + 1;
  if (byte !== LOWER_U) return byte - LOWER_A < 26 && (ESCAPE_LETTERS >> (byte - LOWER_A)) & 1 ? from + 1 : UNUSUAL;
  for (let at = from + 1; at <= from + 4; at++)
    if (!isDigit(byteAt(at)) && (byteAt(at) | LOWER_CASE_BIT) - LOWER_A >= 6) return UNUSUAL;
  return from + 5;
}

function skipNumber(from: usize): usize {
  const at = from + usize(byteAt(from) === MINUS);
  return skipFraction(byteAt(at) === ZERO ? at + 1 : skipDigits(at), DOT);
}

/** An object or an array. In ASCII each closes two after it opens. */
function skipMembers(from: usize, depth: i32): usize {
  const close = byteAt(from) + 2;
  let at = skipSpaces(from + 1);
  if (byteAt(at) === close) return at + 1;
  while (true) {
    if (byteAt(from) === OPEN_BRACE) {
      at = byteAt(at) === QUOTE ? skipString(at) : UNUSUAL;
      if (at === UNUSUAL || byteAt(skipSpaces(at)) !== COLON) return UNUSUAL;
      at = skipSpaces(skipSpaces(at) + 1);
    }
    at = skipValue(at, depth);
    if (at === UNUSUAL) return UNUSUAL;
    at = skipSpaces(at);
    if (byteAt(at) !== COMMA) return byteAt(at) === close ? at + 1 : UNUSUAL;
    at = skipSpaces(at + 1);
  }
}
