import {
  Action,
  FieldRule,
  findStop,
  isLineEnd,
  QUOTE,
  ruleAt,
  skipLineEnd,
  UNUSUAL,
  writeNumberKey,
  writeTextKey,
} from './field-rules';
import { BACKSLASH, NULL_WORD, skipValue } from './json-syntax';
import { byteAt, int32At, setFloat64, setInt32 } from './memory';
import { countDigits, DOT, isDigit, MINUS, readNumber, wholeNumberOf, ZERO } from './numbers';
import { readEpochTime, readTime } from './times';

const NUMBER_KEY = memory.data(8);

export function skipJsonValue(at: usize): usize {
  return skipValue(at, 0);
}

/**
 * Reads lines that match one of the templates, which are pairs of a pointer to rules and their count. A template is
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

/** The first rule has only a literal. Each other reads a value, which its literal must follow. */
function readLine(from: usize, rules: usize, ruleCount: i32, row: i32): usize {
  let at = skipLiteral(from, ruleAt(rules, 0));
  if (at === UNUSUAL) return UNUSUAL;
  for (let index = 1; index < ruleCount; index++) {
    const rule = ruleAt(rules, index);
    let end = readCommonValue(at, rule, row);
    if (end === UNUSUAL) end = readValue(at, rule, row);
    if (end === UNUSUAL) return UNUSUAL;
    const next = skipLiteral(end, rule);
    if (next === UNUSUAL) return UNUSUAL;
    if (!rule.rewinds) at = next;
  }
  return isLineEnd(byteAt(at)) ? at : UNUSUAL;
}

function countEqual(left: usize, right: usize): i32 {
  return ctz(~i8x16.bitmask(i8x16.eq(v128.load(left), v128.load(right))));
}

/** A literal holds no line end, so the comparison fails at the one after the chunk at the latest. */
function skipLiteral(from: usize, rule: FieldRule): usize {
  const length = rule.literalLength;
  const matched = countEqual(from, rule.literal);
  return matched >= length || (matched === 16 && matchesRest(from, rule)) ? from + length : UNUSUAL;
}

function matchesRest(from: usize, rule: FieldRule): bool {
  for (let matched = 16; matched < rule.literalLength; matched += 16)
    if (countEqual(from + matched, rule.literal + matched) < min(16, rule.literalLength - matched)) return false;
  return true;
}

/** Text keys and whole numbers. It is small, so that it becomes part of the loop. */
function readCommonValue(from: usize, rule: FieldRule, row: i32): usize {
  if (rule.action === Action.Key) {
    if (byteAt(from) !== QUOTE) return UNUSUAL;
    const end = findStop(from + 1, i8x16.splat(i8(QUOTE)), i8x16.splat(i8(BACKSLASH)));
    writeTextKey(rule, row, from + 1, end);
    return byteAt(end) === QUOTE ? end + 1 : UNUSUAL;
  }
  if ((rule.action !== Action.Number && rule.action !== Action.Time) || rule.digitsBelowMs !== 0) return UNUSUAL;
  const end = from + countDigits(from);
  if (end - from - 1 >= 15 || byteAt(end) === DOT || (byteAt(from) === ZERO && end > from + 1)) return UNUSUAL;
  setFloat64(rule.output, row, wholeNumberOf(from, end));
  store<u8>(rule.sideOutput + row, 0);
  return end;
}

function readValue(from: usize, rule: FieldRule, row: i32): usize {
  const action = rule.action;
  if (action === Action.Skip) return skipValue(from, 0);
  if (byteAt(from) === QUOTE && action !== Action.Absent)
    return action === Action.Key ? UNUSUAL : readString(from + 1, rule, row);
  if (action === Action.Absent || (action === Action.Number && load<u32>(from) === NULL_WORD)) {
    setFloat64(rule.output, row, NaN);
    return action === Action.Absent ? from : from + 4;
  }
  const digitsAt = from + usize(byteAt(from) === MINUS);
  if (byteAt(digitsAt) === ZERO && isDigit(byteAt(digitsAt + 1))) return UNUSUAL;
  if (action === Action.Time) return readEpochTime(from, rule, row);
  const end = readNumber(from, DOT, action === Action.Key ? NUMBER_KEY : rule.output + (row << 3));
  if (action === Action.Key) writeNumberKey(rule, row, load<f64>(NUMBER_KEY));
  return end;
}

/** A time or a number in quotes, from after the opening one to after the closing one. */
function readString(from: usize, rule: FieldRule, row: i32): usize {
  const end = rule.action === Action.Time ? readTime(from, rule, row) : readNumber(from, DOT, rule.output + (row << 3));
  return end !== UNUSUAL && byteAt(end) === QUOTE ? end + 1 : UNUSUAL;
}
