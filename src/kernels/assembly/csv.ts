import { splitRows } from './csv-cells';
import { Action, FieldRule, findStop, QUOTE, ruleAt, SPACE, writeTextKey, writeUndoubledKey } from './field-rules';
import { byteAt, resized, setFloat64, setInt32 } from './memory';
import { isWholeNumber, readNumber, wholeNumberOf } from './numbers';
import { readTime } from './times';

/** More than `splitRows` can list beyond what it is asked for. */
const SPARE_CELLS = 80;

let bounds: usize = 0;
let capacity = 0;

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
  decimalMark: u32,
): i32 {
  if (capacity < (mostRows + 1) * (width + 1) + SPARE_CELLS) {
    capacity = (mostRows + 1) * (width + 1) + SPARE_CELLS;
    bounds = resized(bounds, capacity, 4);
  }
  let count = splitRows(chunk, chunkLength, starts, mostRows, width, separator, bounds);
  const stride = (width + 1) << 2;
  for (let index = 0; index < ruleCount; index++) {
    const rule = ruleAt(rules, index);
    const firstCell = bounds + (rule.cell << 2);
    if (rule.action === Action.Key) count = readKeys(rule, count, firstCell, stride);
    else if (rule.action === Action.Text) count = readTexts(rule, count, firstCell, stride, chunk);
    else count = readNumbers(rule, count, firstCell, stride, decimalMark);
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
  const quote = i8x16.splat(i8(QUOTE));
  return findStop(start + 1, quote, quote) < end - 1;
}

function readKeys(rule: FieldRule, count: i32, firstCell: usize, stride: i32): i32 {
  for (let row = 0, cell = firstCell; row < count; row++, cell += stride) {
    const start = startOf(cell);
    const end = endOf(cell);
    if (byteAt(start) !== QUOTE) {
      if (start === end || isPadded(start, end)) return row;
      writeTextKey(rule, row, start, end);
    } else if (end - start === 2) return row;
    else if (hasInnerQuotes(start, end)) writeUndoubledKey(rule, row, start + 1, end - 1);
    else writeTextKey(rule, row, start + 1, end - 1);
  }
  return count;
}

/** Notes the offsets at which each text starts and ends. The end is negated if the text may have doubled quotes. */
function readTexts(rule: FieldRule, count: i32, firstCell: usize, stride: i32, chunk: usize): i32 {
  for (let row = 0, cell = firstCell; row < count; row++, cell += stride) {
    const start = startOf(cell);
    const end = endOf(cell);
    const quoteCount = usize(byteAt(start) === QUOTE);
    if (start < end && isPadded(start, end)) return row;
    const endOffset = i32(end - quoteCount - chunk);
    setInt32(rule.output, row * 2, i32(start + quoteCount - chunk));
    setInt32(rule.output, row * 2 + 1, quoteCount > 0 && hasInnerQuotes(start, end) ? -endOffset : endOffset);
  }
  return count;
}

function readNumbers(rule: FieldRule, count: i32, firstCell: usize, stride: i32, decimalMark: u32): i32 {
  const output = rule.output;
  let row = 0;
  let cell = firstCell;
  // While the cells are whole numbers that need no scaling, as in most such columns they all are.
  if (rule.digitsBelowMs === 0) {
    for (; row < count && isWholeNumber(startOf(cell), endOf(cell)); row++, cell += stride)
      setFloat64(output, row, wholeNumberOf(startOf(cell), endOf(cell)));
    memory.fill(rule.sideOutput, 0, row);
  }
  for (; row < count; row++, cell += stride) {
    const quoteCount = usize(byteAt(startOf(cell)) === QUOTE);
    const start = startOf(cell) + quoteCount;
    const end = endOf(cell) - quoteCount;
    if (rule.action === Action.Time) {
      if (readTime(start, rule, row) !== end) return row;
    } else if (start === end) setFloat64(output, row, NaN);
    else if (readNumber(start, decimalMark, output + (row << 3)) !== end) return row;
  }
  return count;
}
