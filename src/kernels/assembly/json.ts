/*
 * Scans JSON Lines in one pass: it checks each line as JSON.parse would, fills the columns that the rules name, and
 * packs the record if the job needs it. What is not wanted is only checked.
 */

import {
  ARRAY,
  BIGINT,
  CONSTANT,
  FALSE,
  MOST_PACKED_DEPTH,
  NAMED_OBJECT,
  NO_SHAPE,
  NULL,
  OBJECT,
  SIGHTINGS_FOR_SHAPE,
  TRUE,
} from '../packed-format';
import { Escapes } from './escapes';
import {
  Action,
  FieldRule,
  findStop,
  isLineEnd,
  QUOTE,
  SPACE,
  skipLineEnd,
  UNUSUAL,
  writeMissingKey,
} from './field-rules';
import { hasLeadingZero, readCommonValue, readRareValue, skipWholeNumber } from './json-columns';
import {
  addRoot,
  findMember,
  forgetMembers,
  isMemberAt,
  isTreeFull,
  Member,
  NO_RULE,
  ruleOf,
  topRoot,
  useRules,
} from './json-members';
import {
  BACKSLASH,
  CLOSE_BRACKET,
  COMMA,
  NULL_WORD,
  OPEN_BRACE,
  OPEN_BRACKET,
  skipSpaces,
  skipString,
  skipValue,
  TRUE_WORD,
} from './json-syntax';
import { byteAt, int32At, setFloat64, setInt32 } from './memory';
import { DOT, isDigit, MINUS, readNumber, skipDigits, wholeNumberOf } from './numbers';
import { packHeader, packNumber, packText, RecordOutput } from './packing';

/** The id for the names that are packed from `from` up to `to`, the last one first, or NO_SHAPE. */
declare function learnShape(from: usize, to: usize, count: i32): i32;

const NUMBER = memory.data(8);

let ruleCount = 0;
let columnCount = 0;
/** Numbers the lines that are tried, and counts the columns that the present one has filled. */
let line = 0;
let filledCount = 0;
/** Where the next packed word goes. */
let packed: usize = 0;

/** Call for each chunk. Unless the rules are the same as last time, `forgetMembers` must follow. */
export function beginJson(rules: usize, count: i32, columns: i32, packsEveryField: bool): void {
  useRules(rules, count, packsEveryField);
  ruleCount = count;
  columnCount = columns;
  line = 0;
}

/**
 * Reads lines up to the first unusual one. `starts` has the offset in `chunk` of the first line, and gets that of each
 * next one. Returns how many were read.
 */
export function scanJson(chunk: usize, chunkLength: i32, starts: usize, mostRows: i32, records: RecordOutput): i32 {
  const packsRecords = topRoot.isPacked;
  let at = chunk + load<u32>(starts);
  let row = 0;
  for (let isFreshTree = false; row < mostRows && at < chunk + chunkLength; ) {
    if (packsRecords) packed = records.words + (int32At(records.starts, row) << 2);
    const end = readLine(at, row);
    if (end === UNUSUAL) {
      if (!isTreeFull || isFreshTree) break;
      forgetMembers(packsRecords);
    } else {
      at = skipLineEnd(end);
      setInt32(starts, ++row, i32(at - chunk));
      if (packsRecords) setInt32(records.starts, row, i32((packed - records.words) >> 2));
    }
    isFreshTree = end === UNUSUAL;
  }
  return row;
}

function readLine(from: usize, row: i32): usize {
  line++;
  filledCount = 0;
  let end = readObject(from, topRoot, row, 1);
  if (end === UNUSUAL || (filledCount < columnCount && !fillMissing(row))) return UNUSUAL;
  if (isLineEnd(byteAt(end))) return end;
  end = skipSpaces(end);
  return isLineEnd(byteAt(end)) ? end : UNUSUAL;
}

/** A number may be missing. Returns false if a time is, or a key that has no stand-in. */
function fillMissing(row: i32): bool {
  for (let index = 0; index < ruleCount; index++) {
    const rule = ruleOf(index);
    if (rule.action > Action.Time || load<i32>(rule.lastLine) === line) continue;
    if (rule.action === Action.Number) setFloat64(rule.output, row, NaN);
    else if (!writeMissingKey(rule, row)) return false;
  }
  return true;
}

/** Returns false if the line has used the rule before. Which of two such fields counts is the general reader's to say. */
function claim(rule: FieldRule): bool {
  if (load<i32>(rule.lastLine) === line) return false;
  store<i32>(rule.lastLine, line);
  return true;
}

function readObject(from: usize, root: Member, row: i32, depth: i32): usize {
  const header = packed;
  if (root.isPacked) packed += 4;
  let member = root;
  let at = from;
  do {
    const likely = member.likely;
    if (isMemberAt(at, likely)) member = likely;
    else {
      const found = findMember(member, at);
      if (!found) return UNUSUAL;
      member = found;
    }
    at += member.textLength;
    if (member.fillsOneColumn) {
      // The commonest field of a job by names is read here, which spares a call.
      const rule = ruleOf(member.rule);
      const end = readCommonValue(at, rule, row);
      if (end !== UNUSUAL) {
        store<i32>(rule.lastLine, line);
        filledCount++;
        at = end;
        continue;
      }
    } else if (member.isClosing) {
      if (member.isPacked) endObject(header, member);
      return at;
    }
    at = readMemberValue(at, member, row, depth);
  } while (at !== UNUSUAL);
  return UNUSUAL;
}

function readMemberValue(from: usize, member: Member, row: i32, depth: i32): usize {
  // The member's text may have been learnt without the spaces that this line has behind it.
  const at = byteAt(from) > SPACE ? from : skipSpaces(from);
  let end = UNUSUAL;
  for (let index = member.rule; index !== NO_RULE; filledCount += i32(!member.isRepeat)) {
    const rule = ruleOf(index);
    end = readCommonValue(at, rule, row);
    if (end === UNUSUAL) end = readRareValue(at, rule, row);
    // Of two fields with one name the last counts, so a repeat overwrites the row.
    if (end === UNUSUAL || !(member.isRepeat || claim(rule))) return UNUSUAL;
    index = rule.twin;
  }
  if (member.enterRule !== NO_RULE) {
    // A dotted name can lead into an array too, as tags.0 does.
    if (!claim(ruleOf(member.enterRule)) || byteAt(at) === OPEN_BRACKET) return UNUSUAL;
    if (byteAt(at) === OPEN_BRACE) return readInnerObject(at, member, row, depth);
  }
  if (member.isPacked) return packValue(at, member, row, depth);
  return end !== UNUSUAL ? end : skipValue(at, depth);
}

function readInnerObject(from: usize, member: Member, row: i32, depth: i32): usize {
  if (!member.inner) member.inner = addRoot(member.isPacked, member.enterRule);
  const root = member.inner;
  return root && depth < MOST_PACKED_DEPTH ? readObject(from, root, row, depth + 1) : UNUSUAL;
}

/** `member` is the one that the value is in, directly or within arrays. */
function packValue(from: usize, member: Member, row: i32, depth: i32): usize {
  const first = byteAt(from);
  if (first === QUOTE) return packString(from);
  if (first === MINUS || isDigit(first)) return packJsonNumber(from);
  if (first === OPEN_BRACE) return readInnerObject(from, member, row, depth);
  if (first === OPEN_BRACKET) return depth < MOST_PACKED_DEPTH ? packArray(from, member, row, depth + 1) : UNUSUAL;
  const word = load<u32>(from);
  packed = packHeader(packed, CONSTANT, word === NULL_WORD ? NULL : word === TRUE_WORD ? TRUE : FALSE);
  return skipValue(from, depth);
}

function packString(from: usize): usize {
  const stop = findStop(from + 1, i8x16.splat(i8(QUOTE)), i8x16.splat(i8(BACKSLASH)));
  const isPlain = byteAt(stop) === QUOTE;
  const end = isPlain ? stop + 1 : skipString(from);
  if (end !== UNUSUAL) packed = packText(packed, from + 1, end - 1, isPlain ? Escapes.None : Escapes.Json);
  return end;
}

function packJsonNumber(from: usize): usize {
  let end = skipWholeNumber(from);
  if (end !== UNUSUAL) {
    packed = packNumber(packed, wholeNumberOf(from, end));
    return end;
  }
  end = hasLeadingZero(from) ? UNUSUAL : readNumber(from, DOT, NUMBER);
  if (end === UNUSUAL) return UNUSUAL;
  const number = load<f64>(NUMBER);
  const isBigInteger = abs(number) > F64.MAX_SAFE_INTEGER && skipDigits(from + 1) === end;
  packed = isBigInteger ? packText(packHeader(packed, BIGINT, 0), from, end, Escapes.None) : packNumber(packed, number);
  return end;
}

function packArray(from: usize, member: Member, row: i32, depth: i32): usize {
  const header = packed;
  packed += 4;
  let count = 0;
  let at = skipSpaces(from + 1);
  for (; byteAt(at) !== CLOSE_BRACKET; count++) {
    if (count > 0 && byteAt(at) !== COMMA) return UNUSUAL;
    at = packValue(count > 0 ? skipSpaces(at + 1) : at, member, row, depth);
    if (at === UNUSUAL) return UNUSUAL;
    at = skipSpaces(at);
  }
  packHeader(header, ARRAY, count);
  return at + 1;
}

/** Completes the packed object whose header is at `header`, now that its names are known. */
function endObject(header: usize, closing: Member): void {
  if (closing.shapeId === NO_SHAPE) packNames(header, closing);
  else packHeader(header, OBJECT, closing.shapeId);
}

function packNames(header: usize, closing: Member): void {
  const start = packed;
  let count = 0;
  for (let member = changetype<Member>(closing.previous); member !== closing.root; ) {
    if (member.isPacked) packed = packText(packed, member.nameStart, member.nameEnd, Escapes.Json);
    count += i32(member.isPacked);
    member = changetype<Member>(member.previous);
  }
  packHeader(header, NAMED_OBJECT, count);
  if (++closing.sightings === SIGHTINGS_FOR_SHAPE) closing.shapeId = learnShape(start, packed, count);
}
