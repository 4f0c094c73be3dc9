/*
 * A scan reads records by a list of rules, which ../../formats/block-scan.ts writes: one for each field that fills a
 * column or is packed. Every function that reads text returns the pointer after it, or UNUSUAL, which leaves the record
 * to the general reader.
 */

import { FILLING, NUMBER_TAG } from './key-hash';
import { copyOver, int32At, setInt32 } from './memory';

export const UNUSUAL: usize = 0;

export enum Action {
  Key = 0,
  Number = 1,
  Time = 2,
  /** In a table: a key from a column of numbers. */
  NumberKey = 3,
  /** The field goes into the packed record. In a table it goes there as text. */
  Pack = 4,
  PackNumber = 5,
  /** In JSON: other rules are about the fields of this one's object. */
  Enter = 6,
  /** In a table: a number that records get, so it must be one that a double holds exactly if it is whole. */
  SafeNumber = 7,
}

@unmanaged
export class FieldRule {
  action: i32;
  /** The column's numbers, or its key words. */
  output: usize;
  /** A key column's starts, or for a time column a byte a row that tells whether the time had no offset. */
  sideOutput: usize;
  digitsBelowMs: i32;
  /** In a table, which of a row's cells it reads. */
  cell: i32;
  /** In JSON, the field's name as the words of a key. */
  name: usize;
  nameWords: i32;
  /** In JSON, the index of the Enter rule that it lies within, or −1. */
  parent: i32;
  /** In JSON, the index of the next rule for the same field, or −1. */
  twin: i32;
  /** In JSON, where it notes the line that it was last used on. Two rules that fill one column share the place. */
  lastLine: usize;
  /** In a table, the byte between a number's whole part and its decimals. */
  decimalMark: u32;
  /** The words of the key that a record without one gets, and how many those are, or −1 if it gets none. */
  missingKey: usize;
  missingKeyWords: i32;
}

export function ruleAt(rules: usize, index: i32): FieldRule {
  return changetype<FieldRule>(rules + index * offsetof<FieldRule>());
}

export const TAB: u32 = 9;
export const LINE_FEED: u32 = 10;
export const CARRIAGE_RETURN: u32 = 13;
export const SPACE: u32 = 32;
export const QUOTE: u32 = 34;

export function isLineEnd(byte: u32): bool {
  return byte === LINE_FEED || byte === CARRIAGE_RETURN;
}

export function skipLineEnd(at: usize): usize {
  return load<u16>(at) === ((LINE_FEED << 8) | CARRIAGE_RETURN) ? at + 2 : at + 1;
}

/** A bit for each byte that is a control character or one of the two stops. */
function flagStops(bytes: v128, stop: v128, otherStop: v128): i32 {
  const isControl = i8x16.eq(i8x16.min_u(bytes, i8x16.splat(i8(SPACE - 1))), bytes);
  return i8x16.bitmask(v128.or(isControl, v128.or(i8x16.eq(bytes, stop), i8x16.eq(bytes, otherStop))));
}

/** The line feed after a chunk ends the search at the latest. */
export function findStop(from: usize, stop: v128, otherStop: v128): usize {
  let at = from;
  let flags = flagStops(v128.load(at), stop, otherStop);
  for (; flags === 0; flags = flagStops(v128.load(at), stop, otherStop)) at += 16;
  return at + ctz(flags);
}

export function keyStartOf(rule: FieldRule, row: i32): usize {
  return rule.output + (int32At(rule.sideOutput, row) << 2);
}

/** Completes the key of `row`, whose bytes have been written up to `end`. */
export function endKey(rule: FieldRule, row: i32, end: usize): void {
  const wordCount = i32((end - rule.output + 3) >> 2);
  setInt32(rule.sideOutput, row + 1, wordCount);
  store<i32>(end, FILLING);
}

/** Makes the text from `from` up to `to` the key of `row`. */
export function writeTextKey(rule: FieldRule, row: i32, from: usize, to: usize): void {
  const start = keyStartOf(rule, row);
  copyOver(start, from, i32(to - from));
  endKey(rule, row, start + to - from);
}

/** Returns false if the rule has no key for a record without one. */
export function writeMissingKey(rule: FieldRule, row: i32): bool {
  if (rule.missingKeyWords < 0) return false;
  writeTextKey(rule, row, rule.missingKey, rule.missingKey + (rule.missingKeyWords << 2));
  return true;
}

export function writeNumberKey(rule: FieldRule, row: i32, key: f64): void {
  const start = keyStartOf(rule, row);
  store<i32>(start, NUMBER_TAG);
  // −0 is the same key as 0.
  store<f64>(start, key === 0 ? 0 : key, 4);
  endKey(rule, row, start + 12);
}
