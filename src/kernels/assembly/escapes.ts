/* Reads valid UTF-8 one character at a time, undoing the escapes of JSON or the doubled quotes of a table. */

import { endKey, FieldRule, keyStartOf, QUOTE } from './field-rules';
import { BACKSLASH } from './json-syntax';
import { byteAt } from './memory';

export enum Escapes {
  None = 0,
  DoubledQuotes = 1,
  Json = 2,
}

const LOWER_U = 117;
/** By the letter after a backslash, counted from a: what \b, \f, \n, \r and \t stand for. */
const CONTROLS = memory.data<u8>([0, 8, 0, 0, 0, 12, 0, 0, 0, 0, 0, 0, 0, 10, 0, 0, 0, 13, 0, 9]);

/** The code point that `readPoint` found. It may be a lone surrogate. */
export let point: u32 = 0;

/** Returns the pointer after the character. */
export function readPoint(at: usize, escapes: Escapes): usize {
  const lead = byteAt(at);
  point = lead;
  if (lead === BACKSLASH && escapes === Escapes.Json) return readEscape(at + 1);
  if (lead < 0x80) return lead === QUOTE && escapes === Escapes.DoubledQuotes ? at + 2 : at + 1;
  const length: u32 = clz(~(lead << 24));
  point = lead & (0x7f >> length);
  for (let next: u32 = 1; next < length; next++) point = (point << 6) | (byteAt(at + next) & 63);
  return at + length;
}

function readEscape(at: usize): usize {
  const letter = byteAt(at);
  if (letter !== LOWER_U) {
    point = letter > 96 ? byteAt(CONTROLS + letter - 97) : letter;
    return at + 1;
  }
  point = hexValueAt(at + 1);
  if (point >> 10 !== 0xd800 >> 10 || byteAt(at + 5) !== BACKSLASH || byteAt(at + 6) !== LOWER_U) return at + 5;
  const low = hexValueAt(at + 7);
  if (low >> 10 !== 0xdc00 >> 10) return at + 5;
  point = 0x10000 + ((point & 0x3ff) << 10) + (low & 0x3ff);
  return at + 11;
}

function hexValueAt(from: usize): u32 {
  let value: u32 = 0;
  // A letter has bit 6 set, and its low bits count from 1.
  for (let at = from; at < from + 4; at++) value = (value << 4) | ((byteAt(at) & 15) + 9 * (byteAt(at) >> 6));
  return value;
}

/** Writes the text as UTF-8 without escapes, which is never longer. Returns where that ends. */
export function unescapeTo(target: usize, from: usize, to: usize, escapes: Escapes): usize {
  let end = target;
  for (let at = from; at < to; ) {
    at = readPoint(at, escapes);
    let tail: u32 = u32(point >= 0x80) + u32(point >= 0x800) + u32(point >= 0x10000);
    store<u8>(end++, tail === 0 ? point : (0xff80 >> tail) | (point >> (6 * tail)));
    while (tail-- > 0) store<u8>(end++, 0x80 | ((point >> (6 * tail)) & 63));
  }
  return end;
}

export function writeEscapedKey(rule: FieldRule, row: i32, from: usize, to: usize, escapes: Escapes): void {
  endKey(rule, row, unescapeTo(keyStartOf(rule, row), from, to, escapes));
}
