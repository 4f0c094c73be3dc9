/* Writes values in the form of ../packed-format.ts. Each function takes where to write, and returns where it ended. */

import { DOUBLE, INTEGER, LATIN1, TAG_BITS, UTF16 } from '../packed-format';
import { Escapes, point, readPoint } from './escapes';

const ROUNDER: f64 = 0x18000000000000;

/** Where the packed records of a block go: the words, and for each row the index of its first word. */
@unmanaged
export class RecordOutput {
  words: usize;
  starts: usize;
}

export function packHeader(target: usize, tag: i32, payload: i32): usize {
  store<i32>(target, (payload << TAG_BITS) | tag);
  return target + 4;
}

export function packNumber(target: usize, number: f64): usize {
  // Adding this leaves a whole number in the low bits, which is several times faster than a checked conversion.
  const small = (i32(reinterpret<i64>(number + ROUNDER)) << i32(TAG_BITS)) >> i32(TAG_BITS);
  // Comparing the bits tells −0 from 0.
  if (reinterpret<i64>(f64(small)) === reinterpret<i64>(number)) return packHeader(target, INTEGER, small);
  store<f64>(target, number, 4);
  return packHeader(target, DOUBLE, 0) + 8;
}

/** Completes the text whose header goes to `target`, and whose bytes have been written behind that. */
export function endText(target: usize, tag: i32, byteLength: usize): usize {
  store<i32>(packHeader(target, tag, i32(byteLength)) + byteLength, 0);
  return target + 4 + ((byteLength + 3) & ~3);
}

export function packText(target: usize, from: usize, to: usize, escapes: Escapes): usize {
  if (escapes !== Escapes.None) return packCharacters(target, from, to, escapes);
  for (let offset: usize = 0; from + offset < to; offset += 16) {
    const bytes = v128.load(from + offset);
    v128.store(target + offset, bytes, 4);
    const beyondAscii = i8x16.bitmask(bytes);
    if (beyondAscii !== 0 && from + offset + ctz(beyondAscii) < to) return packCharacters(target, from, to, escapes);
  }
  return endText(target, LATIN1, to - from);
}

function packCharacters(target: usize, from: usize, to: usize, escapes: Escapes): usize {
  const start = target + 4;
  let end = start;
  let allBits: u32 = 0;
  for (let at = from; at < to; end += 2) {
    at = readPoint(at, escapes);
    allBits |= point;
    if (point > 0xffff) {
      store<u16>(end, 0xd7c0 + (point >> 10));
      end += 2;
    }
    store<u16>(end, point > 0xffff ? 0xdc00 + (point & 0x3ff) : point);
  }
  if (allBits > 0xff) return endText(target, UTF16, end - start);
  const length = (end - start) >> 1;
  for (let index: usize = 0; index < length; index++) store<u8>(start + index, load<u8>(start + (index << 1)));
  return endText(target, LATIN1, length);
}
