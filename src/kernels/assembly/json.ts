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
  for (let index = 1; at !== UNUSUAL && index < stepCount; index++) {
    const step = stepAt(steps, index);
    const end = readValue(at, step, row);
    const next = end === UNUSUAL ? UNUSUAL : skipLiteral(end, step);
    if (next === UNUSUAL || !step.rewinds) at = next;
  }
  return at !== UNUSUAL && isLineEnd(byteAt(at)) ? at : UNUSUAL;
}

/** A literal holds no line end, so the comparison fails at the one after the chunk at the latest. */
function skipLiteral(from: usize, step: Step): usize {
  const length = step.literalLength;
  let matched = 0;
  let run = 0;
  do {
    run = ctz(~i8x16.bitmask(i8x16.eq(v128.load(from + matched), v128.load(step.literal + matched))));
    matched += run;
  } while (run === 16 && matched < length);
  return matched >= length ? from + length : UNUSUAL;
}

function readValue(from: usize, step: Step, row: i32): usize {
  const action = step.action;
  if (action === Action.Skip) return skipValue(from, 0);
  if (byteAt(from) === QUOTE && action !== Action.Absent) return readString(from + 1, step, row);
  if (action === Action.Absent || (action === Action.Number && load<u32>(from) === NULL_WORD)) {
    setFloat64(step.output, row, NaN);
    return action === Action.Absent ? from : from + 4;
  }
  const digitsAt = from + usize(byteAt(from) === MINUS);
  if (byteAt(digitsAt) === ZERO && isDigit(byteAt(digitsAt + 1))) return UNUSUAL;
  if (action !== Action.Key && step.digitsBelowMs === 0) {
    const wholeEnd = from + countDigits(from);
    if (wholeEnd - from - 1 < 15 && byteAt(wholeEnd) !== DOT) {
      setFloat64(step.output, row, wholeNumberOf(from, wholeEnd));
      store<u8>(step.sideOutput + row, 0);
      return wholeEnd;
    }
  }
  if (action === Action.Time) return readEpochTime(from, step, row);
  const end = readNumber(from, DOT, action === Action.Key ? NUMBER_KEY : step.output + (row << 3));
  if (action === Action.Key) writeNumberKey(step, row, load<f64>(NUMBER_KEY));
  return end;
}

/** From after the opening quote to after the closing one. An escape leaves the record to the general reader. */
function readString(from: usize, step: Step, row: i32): usize {
  let end = UNUSUAL;
  if (step.action === Action.Key) {
    end = findStop(from, i8x16.splat(i8(QUOTE)), i8x16.splat(i8(BACKSLASH)));
    writeTextKey(step, row, from, end);
  } else if (step.action === Action.Time) end = readTime(from, step, row);
  else end = readNumber(from, DOT, step.output + (row << 3));
  return end !== UNUSUAL && byteAt(end) === QUOTE ? end + 1 : UNUSUAL;
}
