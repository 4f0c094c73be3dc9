/* Reads one JSON value into a row of a column of keys, numbers or times. */

import { Escapes, writeEscapedKey } from './escapes';
import {
  Action,
  FieldRule,
  findStop,
  QUOTE,
  UNUSUAL,
  writeMissingKey,
  writeNumberKey,
  writeTextKey,
} from './field-rules';
import { BACKSLASH, NULL_WORD, skipString } from './json-syntax';
import { byteAt, setFloat64 } from './memory';
import { countDigits, DOT, isDigit, MINUS, readNumber, wholeNumberOf, ZERO } from './numbers';
import { readEpochTime, readTime } from './times';

const NUMBER_KEY = memory.data(8);
/** A bit for the low five bits of a dot and of an exponent's e or E. Nothing that may follow a number shares them. */
const NUMBER_GOES_ON: u32 = (1 << 14) | (1 << 5);

/** Plain text keys and whole numbers. It is small, so that it becomes part of the loop. */
export function readCommonValue(from: usize, rule: FieldRule, row: i32): usize {
  if (rule.action === Action.Key) {
    if (byteAt(from) !== QUOTE) return UNUSUAL;
    const end = findStop(from + 1, i8x16.splat(i8(QUOTE)), i8x16.splat(i8(BACKSLASH)));
    writeTextKey(rule, row, from + 1, end);
    return byteAt(end) === QUOTE ? end + 1 : UNUSUAL;
  }
  const end = skipWholeNumber(from);
  if (end === UNUSUAL || rule.digitsBelowMs !== 0) return UNUSUAL;
  setFloat64(rule.output, row, wholeNumberOf(from, end));
  store<u8>(rule.sideOutput + row, 0);
  return end;
}

/** Past a number that is from 1 to 15 digits and nothing else. */
export function skipWholeNumber(from: usize): usize {
  const count = countDigits(from);
  if (count - 1 >= 15) return UNUSUAL;
  if ((NUMBER_GOES_ON >> (byteAt(from + count) & 31)) & 1) return UNUSUAL;
  if (byteAt(from) === ZERO) return count === 1 ? from + 1 : UNUSUAL;
  return from + count;
}

export function hasLeadingZero(from: usize): bool {
  const digitsAt = from + usize(byteAt(from) === MINUS);
  return byteAt(digitsAt) === ZERO && isDigit(byteAt(digitsAt + 1));
}

export function readRareValue(from: usize, rule: FieldRule, row: i32): usize {
  const action = rule.action;
  if (byteAt(from) === QUOTE) return readString(from, rule, row);
  if (action === Action.Number && load<u32>(from) === NULL_WORD) {
    setFloat64(rule.output, row, NaN);
    return from + 4;
  }
  if (load<u32>(from) === NULL_WORD) return writeMissingKey(rule, row) ? from + 4 : UNUSUAL;
  if (hasLeadingZero(from)) return UNUSUAL;
  if (action === Action.Time) return readEpochTime(from, rule, row);
  if (action === Action.Number) return readNumber(from, DOT, rule.output + (row << 3));
  const end = readNumber(from, DOT, NUMBER_KEY);
  writeNumberKey(rule, row, load<f64>(NUMBER_KEY));
  // A larger one may be a big integer, which keeps all its digits.
  return abs(load<f64>(NUMBER_KEY)) <= F64.MAX_SAFE_INTEGER ? end : UNUSUAL;
}

/** A key with escapes, or a time or a number in quotes. */
function readString(from: usize, rule: FieldRule, row: i32): usize {
  if (rule.action === Action.Key) {
    const after = skipString(from);
    if (after !== UNUSUAL) writeEscapedKey(rule, row, from + 1, after - 1, Escapes.Json);
    return after;
  }
  const start = from + 1;
  const end =
    rule.action === Action.Time ? readTime(start, rule, row) : readNumber(start, DOT, rule.output + (row << 3));
  return end !== UNUSUAL && byteAt(end) === QUOTE ? end + 1 : UNUSUAL;
}
