import { byteAt, setInt32 } from './memory';
import { readNumber } from './numbers';
import {
  Action,
  actionOf,
  findStop,
  isLineEnd,
  outputOf,
  QUOTE,
  rewinds,
  SPACE,
  STEP_BYTES,
  skipLineEnd,
  UNUSUAL,
  writeTextKey,
  writeUndoubledKey,
} from './steps';
import { readTime } from './times';

/**
 * Reads ordinary rows of a table: on one line, with the right number of cells, and no padding around those in use.
 * `starts` has the offset in `chunk` of the first, and gets that of each next one. Returns how many were read.
 */
export function scanCsv(
  chunk: usize,
  chunkLength: i32,
  starts: usize,
  mostRows: i32,
  steps: usize,
  stepCount: i32,
  separator: u32,
  decimalMark: u32,
): i32 {
  const lastStep = steps + (stepCount - 1) * STEP_BYTES;
  let at = chunk + load<u32>(starts);
  let row = 0;
  for (; row < mostRows && at < chunk + chunkLength && !isBlank(at, separator); row++) {
    let step = steps;
    let end = UNUSUAL;
    do {
      end = readCell(at, step, row, separator, decimalMark);
      if (end === UNUSUAL) return row;
      if (!rewinds(step)) at = end + 1;
      // A cell that is read again must end properly each time, but may be the last of its row.
      const endsRow = step === lastStep || (rewinds(step) && byteAt(end) !== separator);
      if (endsRow ? !isLineEnd(byteAt(end)) : byteAt(end) !== separator) return row;
      step += STEP_BYTES;
    } while (step <= lastStep);
    at = skipLineEnd(end);
    setInt32(starts, row + 1, i32(at - chunk));
  }
  return row;
}

function isBlank(from: usize, separator: u32): bool {
  for (let at = from; byteAt(at) <= SPACE || byteAt(at) === QUOTE || byteAt(at) === separator; at++) {
    if (isLineEnd(byteAt(at))) return true;
  }
  return false;
}

function readCell(from: usize, step: usize, row: i32, separator: u32, decimalMark: u32): usize {
  const action = actionOf(step);
  const isQuoted = byteAt(from) === QUOTE;
  if (action <= Action.Key)
    return isQuoted ? readQuotedText(from + 1, step, row) : readBareText(from, step, row, separator);
  const start = from + usize(isQuoted);
  const end =
    action === Action.Time
      ? readTime(start, step, row)
      : readNumberOrNothing(start, decimalMark, outputOf(step) + (row << 3));
  if (!isQuoted || end === UNUSUAL) return end;
  return byteAt(end) === QUOTE ? end + 1 : UNUSUAL;
}

/** Right for an empty cell. Any other that is no number fails the check that the cell ends where this says. */
function readNumberOrNothing(from: usize, decimalMark: u32, target: usize): usize {
  const end = readNumber(from, decimalMark, target);
  if (end !== UNUSUAL) return end;
  store<f64>(target, NaN);
  return from;
}

function readBareText(from: usize, step: usize, row: i32, separator: u32): usize {
  const stop = i8x16.splat(i8(separator));
  const end = findStop(from, stop, stop);
  if (actionOf(step) === Action.Key) {
    writeTextKey(step, row, from, end);
    return end === from || byteAt(from) === SPACE || byteAt(end - 1) === SPACE ? UNUSUAL : end;
  }
  let start = from;
  while (start < end && byteAt(start) === SPACE) start++;
  return byteAt(start) === QUOTE ? UNUSUAL : end;
}

/** From after the opening quote to after the closing one. */
function readQuotedText(from: usize, step: usize, row: i32): usize {
  const quote = i8x16.splat(i8(QUOTE));
  const firstStop = findStop(from, quote, quote);
  let end = firstStop;
  while (load<u16>(end) === ((QUOTE << 8) | QUOTE)) end = findStop(end + 2, quote, quote);
  if (byteAt(end) !== QUOTE) return UNUSUAL;
  if (actionOf(step) === Action.Skip) return end + 1;
  if (end === firstStop) writeTextKey(step, row, from, end);
  else writeUndoubledKey(step, row, from, end);
  return end === from ? UNUSUAL : end + 1;
}
