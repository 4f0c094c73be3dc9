import { FILLING, type KeyColumnBuilder } from '../data/key-column.js';
import { firstFlagged, flagBelow, flagEqual, flagNonDigits, MINUS, UNUSUAL } from './bytes.js';

/*
 * Ordinary values, read straight from bytes into columns, a word at a time. Each function returns the offset after the
 * value, or UNUSUAL, in which case the record is left to the general reader.
 */

const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
const REPEATED_SPACE = 0x20202020;

/** The value of up to four digits that stand in the high bytes of a word. */
function digitsValue(word: number): number {
  const digits = word & 0x0f0f0f0f;
  const pairs = (Math.imul(digits, 10) + (digits >>> 8)) & 0x00ff00ff;
  return (pairs & 0xff) * 100 + (pairs >>> 16);
}

/** Appends a run of digits to the number in `target[row]`. */
function readDigits(view: DataView, from: number, target: Float64Array, row: number): number {
  let value = target[row];
  for (let at = from; ; at += 4) {
    const word = view.getInt32(at, true);
    const flags = flagNonDigits(word);
    if (flags === 0) {
      value = value * 10_000 + digitsValue(word);
      continue;
    }
    const count = firstFlagged(flags);
    // In two steps, because a shift by 32 would be a shift by 0.
    target[row] = value * POWERS_OF_TEN[count] + digitsValue((word << 8) << (24 - count * 8));
    return at + count;
  }
}

/** Reads `-12.5` and the like, exactly: the digits must fit a double, and then one division rounds correctly. */
export function readNumber(
  view: DataView,
  from: number,
  decimalMark: number,
  target: Float64Array,
  row: number,
): number {
  const isNegative = view.getUint8(from) === MINUS;
  const start = isNegative ? from + 1 : from;
  target[row] = 0;
  const wholeEnd = readDigits(view, start, target, row);
  const end = view.getUint8(wholeEnd) === decimalMark ? readDigits(view, wholeEnd + 1, target, row) : wholeEnd;
  if (wholeEnd === start || target[row] > Number.MAX_SAFE_INTEGER) return UNUSUAL;
  if (end > wholeEnd) {
    const decimals = end - wholeEnd - 1;
    if (decimals === 0 || decimals >= POWERS_OF_TEN.length) return UNUSUAL;
    target[row] /= POWERS_OF_TEN[decimals];
  }
  if (isNegative) target[row] = -target[row];
  return end;
}

/** Finds the first control character or either of two bytes, given repeated. The line feed after a chunk stops it. */
export function findStop(view: DataView, from: number, repeatedStop: number, otherRepeatedStop: number): number {
  for (let at = from; ; at += 4) {
    const word = view.getInt32(at, true);
    const flags = flagBelow(word, REPEATED_SPACE) | flagEqual(word, repeatedStop) | flagEqual(word, otherRepeatedStop);
    if (flags !== 0) return at + firstFlagged(flags);
  }
}

/** Makes the text up to where `findStop` would stop the key of `row`. The builder must have room. */
export function readKey(
  view: DataView,
  from: number,
  repeatedStop: number,
  otherRepeatedStop: number,
  keys: KeyColumnBuilder,
  row: number,
): number {
  const { words, starts } = keys;
  let end = starts[row];
  for (let at = from; ; at += 4) {
    const word = view.getInt32(at, true);
    const flags = flagBelow(word, REPEATED_SPACE) | flagEqual(word, repeatedStop) | flagEqual(word, otherRepeatedStop);
    if (flags === 0) {
      words[end++] = word;
      continue;
    }
    const count = firstFlagged(flags);
    words[end] = word | (FILLING << (count * 8));
    starts[row + 1] = end + ((count + 3) >> 2);
    return at + count;
  }
}
