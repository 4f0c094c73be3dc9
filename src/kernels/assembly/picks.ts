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

function endOfValue(words: usize, at: i32): i32 {
  const header = int32At(words, at);
  const tag = header & TAG_MASK;
  if (tag === LATIN1) return at + (((header >>> TAG_BITS) + 7) >> 2);
  if (tag === INTEGER || tag === CONSTANT) return at + 1;
  return tag === DOUBLE ? at + 3 : skipValue(at);
}

/** Notes the places of the fields of each object in the list `parents`. Returns false if one of those is no object. */
export function findFields(words: usize, parents: usize, count: i32): bool {
  let lists: usize = 0;
  let lastHeader = 0;
  for (let row = 0; row < count; row++) {
    let at = int32At(parents, row);
    if (at === ABSENT) return false;
    const header = int32At(words, at);
    if (header !== lastHeader || (header & TAG_MASK) !== OBJECT) {
      lists = listsOfObject(at);
      if (lists === 0) return false;
      lastHeader = header;
    }
    at++;
    for (let field = 1, fieldCount = int32At(lists, 0); field <= fieldCount; field++) {
      setInt32(int32At(lists, field), row, at);
      if (field < fieldCount) at = endOfValue(words, at);
    }
  }
  return true;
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
      if (at === ABSENT) setInt32(targetWords, end++, (UNDEFINED << TAG_BITS) | CONSTANT);
      else {
        const length = endOfValue(words, at) - at;
        copyOver(targetWords + (end << 2), words + (at << 2), length << 2);
        end += length;
      }
    }
    setInt32(targetStarts, row + 1, end);
  }
}
