/*
 * What the JSON scanner has learnt about the objects of its input. One program writes its records alike, so the text
 * between two values, such as `,"type":`, is learnt once as a member, and from then on only compared. Members form a
 * tree: each list of names is a way down from a root, and ends in a member whose text is the closing brace.
 *
 *   root ─ {"id": ─ ,"ms": ─┬─ }                  shape { id, ms }
 *                           └─ ,"cents": ─ }      shape { id, ms, cents }
 *
 * A member remembers which one came next last time. Another is found by hashing, so fields that are optional or change
 * their order cost a look-up each, and nothing more.
 */

import { NO_SHAPE } from '../packed-format';
import { Escapes, unescapeTo } from './escapes';
import { Action, FieldRule, QUOTE, ruleAt, UNUSUAL } from './field-rules';
import { CLOSE_BRACE, COLON, COMMA, OPEN_BRACE, skipSpaces, skipString } from './json-syntax';
import { FILLING } from './key-hash';
import { byteAt, copyOver, resized } from './memory';

export const NO_RULE = -1;
const SLOT_BITS = 15;
const MOST_MEMBERS = 1 << (SLOT_BITS - 1);
const TREE_BYTES = 2 << 20;

/** Its text follows it in memory. */
@unmanaged
export class Member {
  /** Never null: until one has followed, it is a member that matches no text. */
  likely: Member;
  textLength: i32;
  isClosing: bool;
  /** Whether its value goes into the packed record. For a root or a closing member, whether the object does. */
  isPacked: bool;
  /** Whether all that becomes of its value is that it fills one column, which no field before it can have filled. */
  fillsOneColumn: bool;
  /** Whether the record has had a field of this name before, as when a message's key is added to a value that has it too. */
  isRepeat: bool;
  /** The index of its first rule that fills a column, or NO_RULE. */
  rule: i32;
  /** The index of the Enter rule for its value, or NO_RULE. */
  enterRule: i32;
  /** The root for the objects within its value, once there has been one. */
  inner: Member | null;
  /** Null for a root. */
  previous: Member | null;
  root: Member;
  /** Of a closing member. */
  shapeId: i32;
  sightings: i32;

  get text(): usize {
    return changetype<usize>(this) + offsetof<Member>();
  }

  /** Where its name starts, after the opening quote. */
  get nameStart(): usize {
    return skipSpaces(skipSpaces(this.text) + 1) + 1;
  }

  get nameEnd(): usize {
    return skipString(this.nameStart - 1) - 1;
  }
}

let rules: usize = 0;
let ruleCount = 0;
let packsEveryField = false;

let tree: usize = 0;
let treeEnd: usize = 0;
let memberCount = 0;
/** Open-addressed, by a member's text and the member before it. */
let slots: usize = 0;
let noMember = changetype<Member>(0);
/** The root for whole records. */
export let topRoot = changetype<Member>(0);
/** Set when a member could not be added. Objects that are used as maps fill any tree. */
export let isTreeFull = false;

/** The rules may move between chunks, but must mean the same until `forgetMembers`. */
export function useRules(list: usize, count: i32, everyField: bool): void {
  rules = list;
  ruleCount = count;
  packsEveryField = everyField;
}

export function ruleOf(index: i32): FieldRule {
  return ruleAt(rules, index);
}

export function forgetMembers(packsRecords: bool): void {
  if (tree === 0) {
    tree = resized(0, TREE_BYTES, 1);
    slots = resized(0, 1 << SLOT_BITS, 4);
  }
  memory.fill(slots, 0, 4 << SLOT_BITS);
  treeEnd = tree;
  memberCount = 0;
  isTreeFull = false;
  // No UTF-8 has this byte.
  noMember = changetype<Member>(addMember(1));
  store<u8>(noMember.text, 0xff);
  topRoot = changetype<Member>(addRoot(packsRecords, NO_RULE));
}

/** Null if the tree is full. */
export function addRoot(isPacked: bool, enterRule: i32): Member | null {
  const root = addMember(0);
  if (!root) return null;
  root.root = root;
  root.isPacked = isPacked;
  root.enterRule = enterRule;
  return root;
}

function addMember(textLength: i32): Member | null {
  // A name's UTF-8 is worked out in the room behind its member.
  isTreeFull =
    memberCount === MOST_MEMBERS ||
    u64(treeEnd - tree) + offsetof<Member>() + 2 * u64(textLength) + 32 > u64(TREE_BYTES);
  if (isTreeFull) return null;
  const member = changetype<Member>(treeEnd);
  memory.fill(treeEnd, 0, offsetof<Member>());
  treeEnd += (offsetof<Member>() + textLength + 3) & ~3;
  memberCount++;
  member.likely = noMember;
  member.textLength = textLength;
  member.rule = member.enterRule = NO_RULE;
  member.shapeId = NO_SHAPE;
  return member;
}

function countEqual(left: usize, right: usize): i32 {
  return ctz(~i8x16.bitmask(i8x16.eq(v128.load(left), v128.load(right))));
}

/** A member's text holds no line end, so the comparison fails at the one after the chunk at the latest. */
export function isMemberAt(at: usize, member: Member): bool {
  const matched = countEqual(at, member.text);
  if (matched >= member.textLength) return true;
  return matched === 16 && matchesRest(at, member);
}

function matchesRest(at: usize, member: Member): bool {
  for (let matched = 16; matched < member.textLength; matched += 16)
    if (countEqual(at + matched, member.text + matched) < min(16, member.textLength - matched)) return false;
  return true;
}

/** The member that follows `previous` in the text at `at`. Null if that text is not valid there, or the tree is full. */
export function findMember(previous: Member, at: usize): Member | null {
  const end = skipMemberText(at, previous.previous === null);
  if (end === UNUSUAL) return null;
  const mask = (1 << SLOT_BITS) - 1;
  for (let slot = hashOf(previous, at, end); ; slot = (slot + 1) & mask) {
    let member = load<Member | null>(slots + (slot << 2));
    if (!member) {
      member = learnMember(previous, at, end);
      store<Member | null>(slots + (slot << 2), member);
      if (!member) return null;
    } else if (member.previous !== previous || !isMemberAt(at, member)) continue;
    previous.likely = member;
    return member;
  }
}

function hashOf(previous: Member, from: usize, to: usize): i32 {
  let hash = u64(changetype<usize>(previous)) * 0x9e3779b97f4a7c15;
  for (let at = from; at < to; at += 8) {
    const bytes = to - at >= 8 ? load<u64>(at) : load<u64>(at) << (64 - u64(to - at) * 8);
    hash = (rotl<u64>(hash, 31) ^ bytes) * 0x9e3779b97f4a7c15;
  }
  return i32(hash >> (64 - SLOT_BITS));
}

/** Past `{"name":` or `{}` for an object's first member, and past `,"name":` or `}` for any other. */
function skipMemberText(from: usize, isFirst: bool): usize {
  let at = skipSpaces(from);
  if (!isFirst && byteAt(at) === CLOSE_BRACE) return at + 1;
  if (byteAt(at) !== (isFirst ? OPEN_BRACE : COMMA)) return UNUSUAL;
  at = skipSpaces(at + 1);
  if (isFirst && byteAt(at) === CLOSE_BRACE) return at + 1;
  at = byteAt(at) === QUOTE ? skipString(at) : UNUSUAL;
  if (at === UNUSUAL || byteAt(skipSpaces(at)) !== COLON) return UNUSUAL;
  return skipSpaces(skipSpaces(at) + 1);
}

function learnMember(previous: Member, from: usize, to: usize): Member | null {
  const member = addMember(i32(to - from));
  if (!member) return null;
  const root = previous.root;
  copyOver(member.text, from, member.textLength);
  member.previous = previous;
  member.root = root;
  member.isClosing = byteAt(to - 1) === CLOSE_BRACE;
  member.isPacked = root.isPacked && (member.isClosing || packsEveryField || root !== topRoot);
  if (!member.isClosing && (root === topRoot || root.enterRule !== NO_RULE)) findRules(member);
  return member;
}

function findRules(member: Member): void {
  const nameEnd = unescapeTo(treeEnd, member.nameStart, member.nameEnd, Escapes.Json);
  store<i32>(nameEnd, FILLING);
  const nameWords = i32(nameEnd - treeEnd + 3) >> 2;
  for (let index = ruleCount - 1; index >= 0; index--) {
    const rule = ruleOf(index);
    if (rule.parent !== member.root.enterRule || rule.nameWords !== nameWords) continue;
    if (memory.compare(rule.name, treeEnd, nameWords << 2) !== 0) continue;
    if (rule.action === Action.Pack) member.isPacked = true;
    else if (rule.action === Action.Enter) member.enterRule = index;
    else member.rule = index;
  }
  member.isRepeat = member.root === topRoot && member.rule !== NO_RULE && repeatsEarlierName(member);
  const hasOneRule = member.rule !== NO_RULE && ruleOf(member.rule).twin === NO_RULE && member.enterRule === NO_RULE;
  member.fillsOneColumn = hasOneRule && !member.isPacked && member.root === topRoot && isFirstForColumn(member);
}

function repeatsEarlierName(member: Member): bool {
  for (let earlier = member; earlier !== topRoot; ) {
    earlier = changetype<Member>(earlier.previous);
    if (earlier.rule === member.rule) return true;
  }
  return false;
}

function isFirstForColumn(member: Member): bool {
  for (let earlier = member; earlier !== topRoot; ) {
    earlier = changetype<Member>(earlier.previous);
    if (earlier.rule === member.rule || earlier.enterRule !== NO_RULE) return false;
  }
  return true;
}
