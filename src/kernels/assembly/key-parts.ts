/* Joins columns of keys into one whose keys are arrays. ../../data/key-column.ts lays such a key out, and does the rare ones. */

import { QUOTE, SPACE } from './field-rules';
import { BACKSLASH } from './json-syntax';
import { FILLING, javaHash, NUMBER_TAG, OTHER_TAG } from './key-hash';
import { byteAt, int32At, setInt32 } from './memory';
import { ZERO } from './numbers';

const COMMA = 44;
const OPEN_BRACKET = 91;
const CLOSE_BRACKET = 93;
const TAG_BYTE = 0xfe;
const FILLING_BYTE = 0xff;
/** A lone surrogate starts with it, and JSON escapes that. */
const SURROGATE_LEAD = 0xed;
/** `{"number":"` */
const NUMBER_START = memory.data<u8>([123, 34, 110, 117, 109, 98, 101, 114, 34, 58, 34]);
const NUMBER_START_BYTES = 11;
const CLOSE_BRACE = 125;

/**
 * `parts` has for each part a pointer to its words and one to its starts. It stops at a row with a part that is neither text
 * without escapes nor a whole number from 0 on. Returns how many rows it has written, from `firstRow` on.
 */
export function joinKeys(parts: usize, partCount: i32, firstRow: i32, count: i32, words: usize, starts: usize): i32 {
  let target = words;
  setInt32(starts, 0, 0);
  for (let row = 0; row < count; row++) {
    let hash = 0;
    let at = target + 8;
    for (let part = 0; part < partCount; part++) {
      const partWords: usize = int32At(parts, part * 2);
      const partStarts: usize = int32At(parts, part * 2 + 1);
      const from = partWords + (int32At(partStarts, firstRow + row) << 2);
      const to = partWords + (int32At(partStarts, firstRow + row + 1) << 2);
      store<u8>(at, part === 0 ? OPEN_BRACKET : COMMA);
      at = from < to && byteAt(from) === TAG_BYTE ? describeNumber(from, at + 1) : describeText(from, to, at + 1);
      if (at === 0) return row;
      hash = hash * 31 + javaHash(from, to);
    }
    store<u8>(at, CLOSE_BRACKET);
    store<i32>(at, FILLING, 1);
    store<i32>(target, OTHER_TAG);
    store<i32>(target, hash, 4);
    target += (at + 4 - target) & ~3;
    setInt32(starts, row + 1, i32((target - words) >> 2));
  }
  return count;
}

/** Writes `"text"`. Returns where that ends, or 0. */
function describeText(from: usize, to: usize, target: usize): usize {
  let at = target;
  store<u8>(at++, QUOTE);
  for (let source = from; source < to && byteAt(source) !== FILLING_BYTE; source++) {
    const byte = byteAt(source);
    if (byte < SPACE || byte === QUOTE || byte === BACKSLASH || byte === SURROGATE_LEAD) return 0;
    store<u8>(at++, byte);
  }
  store<u8>(at, QUOTE);
  return at + 1;
}

/** Writes `{"number":"200"}`. Returns where that ends, or 0. */
function describeNumber(key: usize, target: usize): usize {
  const number = load<f64>(key, 4);
  if (load<i32>(key) !== NUMBER_TAG || !F64.isSafeInteger(number) || number < 0) return 0;
  memory.copy(target, NUMBER_START, NUMBER_START_BYTES);
  let end = target + NUMBER_START_BYTES + 1;
  for (let rest = u64(number); rest >= 10; rest /= 10) end++;
  for (let rest = u64(number), at = end - 1; at >= target + NUMBER_START_BYTES; rest /= 10, at--)
    store<u8>(at, ZERO + i32(rest % 10));
  store<u8>(end, QUOTE);
  store<u8>(end, CLOSE_BRACE, 1);
  return end + 2;
}
