import { BACKSLASH, NULL_WORD, skipValue } from './json-syntax';
import { byteAt, int32At, setFloat64, setInt32 } from './memory';
import { countDigits, DOT, isDigit, MINUS, readNumber, wholeNumberOf, ZERO } from './numbers';
import {
  Action,
  findStop,
  isLineEnd,
  QUOTE,
  Step,
  skipLineEnd,
  stepAt,
  UNUSUAL,
  writeNumberKey,
  writeTextKey,
} from './steps';
import { readEpochTime, readTime } from './times';

const NUMBER_KEY = memory.data(8);

export function skipJsonValue(at: usize): usize {
  return skipValue(at, 0);
}

/**
 * Reads lines that match one of the templates, which are pairs of a pointer to steps and their count. A template is
 * all that lies between the values of a record, so a line that matches, and whose values are valid, is valid JSON.
 * `starts` has the offset in `chunk` of the first line, and gets that of each next one. Returns how many were read.
 */
export function scanJson(
  chunk: usize,
  chunkLength: i32,
  starts: usize,
  mostRows: i32,
  templates: usize,
  templateCount: i32,
): i32 {
  let at = chunk + load<u32>(starts);
  let row = 0;
  // The template that matched last is tried first.
  for (let template = 0, failures = 0; row < mostRows && at < chunk + chunkLength && failures < templateCount; ) {
    const end = readLine(at, int32At(templates, template * 2), int32At(templates, template * 2 + 1), row);
    if (end === UNUSUAL) {
      template = (template + 1) % templateCount;
      failures++;
    } else {
      failures = 0;
      at = skipLineEnd(end);
      setInt32(starts, ++row, i32(at - chunk));
    }
  }
  return row;
}

/** The first step has only a literal. Each other reads a value, which its literal must follow. */
function readLine(from: usize, steps: usize, stepCount: i32, row: i32): usize {
  let at = skipLiteral(from, stepAt(steps, 0));
  if (at === UNUSUAL) return UNUSUAL;
  for (let index = 1; index < stepCount; index++) {
    const step = stepAt(steps, index);
    let end = readCommonValue(at, step, row);
    if (end === UNUSUAL) end = readValue(at, step, row);
    if (end === UNUSUAL) return UNUSUAL;
    const next = skipLiteral(end, step);
    if (next === UNUSUAL) return UNUSUAL;
    if (!step.rewinds) at = next;
  }
  return isLineEnd(byteAt(at)) ? at : UNUSUAL;
}

function countEqual(left: usize, right: usize): i32 {
  return ctz(~i8x16.bitmask(i8x16.eq(v128.load(left), v128.load(right))));
}

/** A literal holds no line end, so the comparison fails at the one after the chunk at the latest. */
function skipLiteral(from: usize, step: Step): usize {
  const length = step.literalLength;
  const matched = countEqual(from, step.literal);
  return matched >= length || (matched === 16 && matchesRest(from, step)) ? from + length : UNUSUAL;
}

function matchesRest(from: usize, step: Step): bool {
  for (let matched = 16; matched < step.literalLength; matched += 16)
    if (countEqual(from + matched, step.literal + matched) < min(16, step.literalLength - matched)) return false;
  return true;
}

/** Text keys and whole numbers. It is small, so that it becomes part of the loop. */
function readCommonValue(from: usize, step: Step, row: i32): usize {
  if (step.action === Action.Key) {
    if (byteAt(from) !== QUOTE) return UNUSUAL;
    const end = findStop(from + 1, i8x16.splat(i8(QUOTE)), i8x16.splat(i8(BACKSLASH)));
    writeTextKey(step, row, from + 1, end);
    return byteAt(end) === QUOTE ? end + 1 : UNUSUAL;
  }
  if ((step.action !== Action.Number && step.action !== Action.Time) || step.digitsBelowMs !== 0) return UNUSUAL;
  const end = from + countDigits(from);
  if (end - from - 1 >= 15 || byteAt(end) === DOT || (byteAt(from) === ZERO && end > from + 1)) return UNUSUAL;
  setFloat64(step.output, row, wholeNumberOf(from, end));
  store<u8>(step.sideOutput + row, 0);
  return end;
}

function readValue(from: usize, step: Step, row: i32): usize {
  const action = step.action;
  if (action === Action.Skip) return skipValue(from, 0);
  if (byteAt(from) === QUOTE && action !== Action.Absent)
    return action === Action.Key ? UNUSUAL : readString(from + 1, step, row);
  if (action === Action.Absent || (action === Action.Number && load<u32>(from) === NULL_WORD)) {
    setFloat64(step.output, row, NaN);
    return action === Action.Absent ? from : from + 4;
  }
  const digitsAt = from + usize(byteAt(from) === MINUS);
  if (byteAt(digitsAt) === ZERO && isDigit(byteAt(digitsAt + 1))) return UNUSUAL;
  if (action === Action.Time) return readEpochTime(from, step, row);
  const end = readNumber(from, DOT, action === Action.Key ? NUMBER_KEY : step.output + (row << 3));
  if (action === Action.Key) writeNumberKey(step, row, load<f64>(NUMBER_KEY));
  return end;
}

/** A time or a number in quotes, from after the opening one to after the closing one. */
function readString(from: usize, step: Step, row: i32): usize {
  const end = step.action === Action.Time ? readTime(from, step, row) : readNumber(from, DOT, step.output + (row << 3));
  return end !== UNUSUAL && byteAt(end) === QUOTE ? end + 1 : UNUSUAL;
}
