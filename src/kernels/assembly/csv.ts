/* Scans a table: it fills the columns that the rules name, and packs the records if the job needs them. */

import { CONSTANT, LATIN1, NULL, OBJECT } from '../packed-format';
import { defineTable, quote, splitRows } from './csv-cells';
import { Escapes, writeEscapedKey } from './escapes';
import {
  Action,
  FieldRule,
  findStop,
  QUOTE,
  ruleAt,
  SPACE,
  TAB,
  UNUSUAL,
  writeMissingKey,
  writeNumberKey,
  writeTextKey,
} from './field-rules';
import { byteAt, float64At, int32At, resized, setFloat64, setInt32 } from './memory';
import { isWholeNumber, readNumber, wholeNumberOf } from './numbers';
import { endText, packHeader, packNumber, packText, RecordOutput } from './packing';
import { readTime } from './times';

/** More than `splitRows` can list beyond what it is asked for. */
const SPARE_CELLS = 80;
const NUMBER = memory.data(8);

let bounds: usize = 0;
let capacity = 0;
/** The block's time column, if its cells were all whole numbers. The same cells are often read as numbers too. */
let wholeTimes: FieldRule | null = null;

/**
 * Reads ordinary rows of a table, a column at a time: on one line, with `width` cells, and no padding around those in
 * use. `starts` has the offset in `chunk` of the first, and gets that of each next one. Returns how many were read.
 */
export function scanCsv(
  chunk: usize,
  chunkLength: i32,
  starts: usize,
  mostRows: i32,
  rules: usize,
  ruleCount: i32,
  width: i32,
  separator: u32,
  quoteByte: u32,
  commentByte: u32,
): i32 {
  defineTable(quoteByte, commentByte);
  if (capacity < (mostRows + 1) * (width + 1) + SPARE_CELLS) {
    capacity = (mostRows + 1) * (width + 1) + SPARE_CELLS;
    bounds = resized(bounds, capacity, 4);
  }
  let count = splitRows(chunk, chunkLength, starts, mostRows, width, separator, bounds);
  const stride = (width + 1) << 2;
  wholeTimes = null;
  for (let index = 0; index < ruleCount; index++) {
    const rule = ruleAt(rules, index);
    const firstCell = bounds + (rule.cell << 2);
    if (rule.action === Action.Key) count = readKeys(rule, count, firstCell, stride);
    else if (rule.action === Action.NumberKey) count = readNumberKeys(rule, count, firstCell, stride);
    else count = readNumbers(rule, count, firstCell, stride);
    if (rule.action === Action.SafeNumber) count = countSafeNumbers(rule.output, count);
  }
  return count;
}

/** `cell` points into the list that `splitRows` made. */
function startOf(cell: usize): usize {
  return load<u32>(cell) + 1;
}

function endOf(cell: usize): usize {
  return load<u32>(cell, 4);
}

function isPadded(start: usize, end: usize): bool {
  return (i32(byteAt(start) <= SPACE) | i32(byteAt(end - 1) <= SPACE)) !== 0;
}

/** For a cell that starts with a quote, and so ends with one. */
function hasInnerQuotes(start: usize, end: usize): bool {
  const quotes = i8x16.splat(i8(QUOTE));
  return findStop(start + 1, quotes, quotes) < end - 1;
}

function readKeys(rule: FieldRule, count: i32, firstCell: usize, stride: i32): i32 {
  for (let row = 0, cell = firstCell; row < count; row++, cell += stride) {
    const start = startOf(cell);
    const end = endOf(cell);
    const isQuoted = byteAt(start) === quote;
    if (end - start === (isQuoted ? 2 : 0)) {
      if (!writeMissingKey(rule, row)) return row;
    } else if (!isQuoted) {
      if (isPadded(start, end)) return row;
      writeTextKey(rule, row, start, end);
    } else if (hasInnerQuotes(start, end)) writeEscapedKey(rule, row, start + 1, end - 1, Escapes.DoubledQuotes);
    else writeTextKey(rule, row, start + 1, end - 1);
  }
  return count;
}

function readNumberKeys(rule: FieldRule, count: i32, firstCell: usize, stride: i32): i32 {
  for (let row = 0, cell = firstCell; row < count; row++, cell += stride) {
    if (!readNumberCell(cell, rule.decimalMark, NUMBER) || !(abs(load<f64>(NUMBER)) <= F64.MAX_SAFE_INTEGER))
      return row;
    writeNumberKey(rule, row, load<f64>(NUMBER));
  }
  return count;
}

/** A number beyond 2^53 may be a long id, all of whose digits the general reader keeps. */
function countSafeNumbers(numbers: usize, count: i32): i32 {
  for (let row = 0; row < count; row++) if (abs(float64At(numbers, row)) > F64.MAX_SAFE_INTEGER) return row;
  return count;
}

/** An empty cell gives NaN. Returns false if the cell is unusual. */
function readNumberCell(cell: usize, decimalMark: u32, target: usize): bool {
  const quoteCount = usize(byteAt(startOf(cell)) === quote);
  const start = startOf(cell) + quoteCount;
  const end = endOf(cell) - quoteCount;
  if (start < end) return readNumber(start, decimalMark, target) === end;
  store<f64>(target, NaN);
  return true;
}

/**
 * Packs the first `count` of the rows that `scanCsv` has just read, as objects with a field for each rule. A number
 * comes from the column that `scanCsv` has filled, which is the rule's output.
 */
export function packCsv(
  count: i32,
  rules: usize,
  ruleCount: i32,
  width: i32,
  shapeId: i32,
  records: RecordOutput,
): void {
  const words = records.words;
  const starts = records.starts;
  let packed = words + (int32At(starts, 0) << 2);
  for (let row = 0, cells = bounds; row < count; row++, cells += (width + 1) << 2) {
    packed = packHeader(packed, OBJECT, shapeId);
    for (let index = 0; index < ruleCount; index++) {
      const rule = ruleAt(rules, index);
      const cell = cells + (rule.cell << 2);
      if (rule.action === Action.Pack) packed = packTextCell(packed, startOf(cell), endOf(cell));
      else packed = packNumberCell(packed, float64At(rule.output, row));
    }
    setInt32(starts, row + 1, i32((packed - words) >> 2));
  }
}

function packNumberCell(target: usize, number: f64): usize {
  return F64.isNaN(number) ? packHeader(target, CONSTANT, NULL) : packNumber(target, number);
}

function packTextCell(target: usize, start: usize, end: usize): usize {
  const afterCopy = packPlainText(target, start, end);
  if (afterCopy !== UNUSUAL) return afterCopy;
  if (byteAt(start) === quote)
    return packText(target, start + 1, end - 1, hasInnerQuotes(start, end) ? Escapes.DoubledQuotes : Escapes.None);
  let from = start;
  let to = end;
  while (from < to && isPadding(byteAt(from))) from++;
  while (from < to && isPadding(byteAt(to - 1))) to--;
  return packText(target, from, to, Escapes.None);
}

/** For the commonest cell: up to 16 ASCII characters, of which none is a quote or padding. */
function packPlainText(target: usize, start: usize, end: usize): usize {
  const bytes = v128.load(start);
  // As signed numbers, the bytes beyond ASCII are the smallest.
  const plainCount = ctz(~i8x16.bitmask(i8x16.gt_s(bytes, i8x16.splat(i8(QUOTE)))));
  if (end - start > usize(plainCount)) return UNUSUAL;
  v128.store(target, bytes, 4);
  return endText(target, LATIN1, end - start);
}

function isPadding(byte: u32): bool {
  return byte === SPACE || byte === TAB;
}

function readNumbers(rule: FieldRule, count: i32, firstCell: usize, stride: i32): i32 {
  const output = rule.output;
  const known = wholeTimes;
  if (known && known.cell === rule.cell && rule.action !== Action.Time) {
    memory.copy(output, known.output, count << 3);
    return count;
  }
  let row = 0;
  let cell = firstCell;
  // While the cells are whole numbers that need no scaling, as in most such columns they all are.
  if (rule.digitsBelowMs === 0) {
    for (; row < count && isWholeNumber(startOf(cell), endOf(cell)); row++, cell += stride)
      setFloat64(output, row, wholeNumberOf(startOf(cell), endOf(cell)));
    memory.fill(rule.sideOutput, 0, row);
    if (row === count && rule.action === Action.Time) wholeTimes = rule;
  }
  for (; row < count; row++, cell += stride) {
    if (rule.action === Action.Time) {
      const quoteCount = usize(byteAt(startOf(cell)) === quote);
      if (readTime(startOf(cell) + quoteCount, rule, row) !== endOf(cell) - quoteCount) return row;
    } else if (!readNumberCell(cell, rule.decimalMark, output + (row << 3))) return row;
  }
  return count;
}
