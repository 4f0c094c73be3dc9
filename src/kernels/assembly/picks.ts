/*
 * Picks fields out of a column of packed records, for ../../data/packed/field-finder.ts. A place is the index of a
 * value's first word among the column's `words`, or ABSENT, and a list has a place for each row.
 */

import { ABSENT, CONSTANT, DOUBLE, INTEGER, LATIN1, OBJECT, TAG_BITS, TAG_MASK, UNDEFINED } from '../packed-format';
import { FILLING, NUMBER_TAG } from './key-hash';
import { copyOver, int32At, setFloat64, setInt32 } from './memory';

/** The place after the value at `at`. */
declare function skipValue(at: i32): i32;
/** For the object at `at`: a number of fields, and then the list that each one's place goes to. 0 if it is no object. */
declare function listsOfObject(at: i32): usize;

/** How many words a value takes, or 0 if only `skipValue` can tell. A function that called that would not be inlined. */
function plainLengthOf(header: i32): i32 {
  const tag = header & TAG_MASK;
  if (tag === LATIN1) return ((header >>> TAG_BITS) + 7) >> 2;
  if (tag === INTEGER || tag === CONSTANT) return 1;
  return tag === DOUBLE ? 3 : 0;
}

/** Notes the places of the fields of each object in the list `parents`. Returns false if one of those is no object. */
export function findFields(words: usize, parents: usize, count: i32): bool {
  for (let from = 0, to = 0; from < count; from = to) {
    const first = int32At(parents, from);
    const lists = first === ABSENT ? 0 : listsOfObject(first);
    if (lists === 0) return false;
    to = endOfLikeObjects(words, parents, from, count);
    // Field by field, no row waits for another, which is twice as fast as row by row.
    let before = parents;
    for (let field = 1, fieldCount = int32At(lists, 0); field <= fieldCount; field++) {
      const list: usize = int32At(lists, field);
      if (field === 1) for (let row = from; row < to; row++) setInt32(list, row, int32At(parents, row) + 1);
      else
        for (let row = skipPlainValues(words, before, from, to, list); row < to; ) {
          setInt32(list, row, skipValue(int32At(before, row)));
          row = skipPlainValues(words, before, row + 1, to, list);
        }
      before = list;
    }
  }
  return true;
}

/** The first row after `from` whose object may have other fields than that one's. */
function endOfLikeObjects(words: usize, places: usize, from: i32, count: i32): i32 {
  const header = int32At(words, int32At(places, from));
  let row = from + 1;
  if ((header & TAG_MASK) !== OBJECT) return row;
  while (row < count && int32At(places, row) !== ABSENT && int32At(words, int32At(places, row)) === header) row++;
  return row;
}

/** Writes the place after each value to `target`. Returns the row at which it met one that is not plain, or `to`. */
function skipPlainValues(words: usize, places: usize, from: i32, to: i32, target: usize): i32 {
  for (let row = from; row < to; row++) {
    const at = int32At(places, row);
    const length = plainLengthOf(int32At(words, at));
    if (length === 0) return row;
    setInt32(target, row, at + length);
  }
  return to;
}

export function areAllAbsent(places: usize, count: i32): bool {
  for (let row = 0; row < count; row++) if (int32At(places, row) !== ABSENT) return false;
  return true;
}

/** NaN for any value that is no number. */
function numberAt(words: usize, at: i32): f64 {
  if (at === ABSENT) return NaN;
  const header = int32At(words, at);
  if ((header & TAG_MASK) === INTEGER) return f64(header >> TAG_BITS);
  return header === DOUBLE ? load<f64>(words + (at << 2), 4) : NaN;
}

/** Writes the values as numbers. Returns whether all are whole, from 0 up to `largest`. */
export function pickNumbers(words: usize, places: usize, count: i32, largest: f64, target: usize): bool {
  let areOrdinary = 1;
  for (let row = 0; row < count; row++) {
    const number = numberAt(words, int32At(places, row));
    setFloat64(target, row, number);
    areOrdinary &= i32(number <= largest) & i32(reinterpret<i64>(number) >= 0) & i32(number === trunc(number));
  }
  return areOrdinary !== 0;
}

/** Writes the values as keys, for as long as they are numbers or ASCII texts that are not empty. Returns how many were. */
export function pickKeys(words: usize, places: usize, count: i32, targetWords: usize, targetStarts: usize): i32 {
  let end = 0;
  setInt32(targetStarts, 0, 0);
  for (let row = 0; row < count; row++) {
    const at = int32At(places, row);
    if (at === ABSENT) return row;
    const header = int32At(words, at);
    const target = targetWords + (end << 2);
    if ((header & TAG_MASK) === LATIN1) {
      const length = header >>> TAG_BITS;
      if (length === 0 || !copyAscii(target, words + ((at + 1) << 2), length)) return row;
      store<i32>(target + length, FILLING);
      end += (length + 3) >> 2;
    } else {
      const number = numberAt(words, at);
      if (F64.isNaN(number)) return row;
      store<i32>(target, NUMBER_TAG);
      // −0 is the same key as 0.
      store<f64>(target, number === 0 ? 0 : number, 4);
      end += 3;
    }
    setInt32(targetStarts, row + 1, end);
  }
  return count;
}

/** As `copyOver`. Returns whether all the bytes were ASCII. */
function copyAscii(target: usize, source: usize, length: i32): bool {
  for (let offset = 0; offset < length; offset += 16) {
    const bytes = v128.load(source + offset);
    v128.store(target + offset, bytes);
    if (offset + ctz(i8x16.bitmask(bytes) | 0x10000) < min(length, offset + 16)) return false;
  }
  return true;
}

/** Writes for each row the header of an object, and then the value at its place in each of the lists. */
export function pickRecords(
  words: usize,
  lists: usize,
  listCount: i32,
  count: i32,
  header: i32,
  targetWords: usize,
  targetStarts: usize,
): void {
  let end = 0;
  setInt32(targetStarts, 0, 0);
  for (let row = 0; row < count; row++) {
    setInt32(targetWords, end++, header);
    for (let list = 0; list < listCount; list++) {
      const at = int32At(int32At(lists, list), row);
      end += copyValue(targetWords + (end << 2), words, at, lengthAt(words, at) || skipValue(at) - at);
    }
    setInt32(targetStarts, row + 1, end);
  }
}

/** Writes the values as they are. With `takesOnlyNumbers` it stops at any other. Returns how many it wrote. */
export function pickValues(
  words: usize,
  places: usize,
  count: i32,
  takesOnlyNumbers: bool,
  targetWords: usize,
  targetStarts: usize,
): i32 {
  let end = 0;
  setInt32(targetStarts, 0, 0);
  for (let row = 0; row < count; row++) {
    const at = int32At(places, row);
    if (takesOnlyNumbers && F64.isNaN(numberAt(words, at))) return row;
    end += copyValue(targetWords + (end << 2), words, at, lengthAt(words, at) || skipValue(at) - at);
    setInt32(targetStarts, row + 1, end);
  }
  return count;
}

/** As `plainLengthOf`. An absent value is copied as undefined, which takes one word. */
function lengthAt(words: usize, at: i32): i32 {
  return at === ABSENT ? 1 : plainLengthOf(int32At(words, at));
}

/** Returns `length`. */
function copyValue(target: usize, words: usize, at: i32, length: i32): i32 {
  if (at === ABSENT) store<i32>(target, (UNDEFINED << TAG_BITS) | CONSTANT);
  else copyOver(target, words + (at << 2), length << 2);
  return length;
}
