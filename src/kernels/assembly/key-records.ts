import { groupOfRank, rankOf } from './key-hash';
import { copyOver, int32At, nextCapacity, resized, setInt32 } from './memory';

/** A key of up to this many words lies in its record. */
export const INLINE_WORDS = 3;
const NO_ID = -1;
const FREE = -1;

/** What an operator keeps of one key, by the key's id. The operator's own fields may follow it. */
@unmanaged
export class KeyRecord {
  /** The key's words or, for a longer key, in the first a pointer to them. */
  firstWord: i32;
  secondWord: i32;
  thirdWord: i32;
  /** In words, or FREE. */
  length: i32;
  /** Its place in the order of results. In a free record, the next free id. */
  rank: i32;
  references: i32;

  get isFree(): bool {
    return this.length === FREE;
  }

  get words(): usize {
    return this.length <= INLINE_WORDS ? changetype<usize>(this) : usize(this.firstWord);
  }
}

let records: usize = 0;
let recordBytes = i32(offsetof<KeyRecord>());
let capacity = 0;
let firstFreeId = NO_ID;
export let idCount = 0;
/** How many keys some state refers to, and the most that it has been since it was last taken. */
let retainedCount = 0;
let mostRetained = 0;

export function keyRecord(id: i32): KeyRecord {
  return changetype<KeyRecord>(records + usize(id * recordBytes));
}

/** Gives every key that many bytes for the operator, which start as 0. Call it before the first key. */
export function extendKeyRecords(byteLength: usize): void {
  recordBytes += i32(byteLength + 7) & ~7;
}

export function extensionOfKey(id: i32): usize {
  return changetype<usize>(keyRecord(id)) + offsetof<KeyRecord>();
}

/** Returns its id. */
export function addKeyRecord(from: usize, length: i32): i32 {
  let id = firstFreeId;
  if (id === NO_ID) id = idCount++;
  else firstFreeId = keyRecord(id).rank;
  if (id === capacity) {
    capacity = nextCapacity(capacity);
    records = resized(records, capacity, recordBytes);
  }
  const record = keyRecord(id);
  for (let offset = 0; offset < recordBytes; offset += 8) store<i64>(changetype<usize>(record) + offset, 0);
  record.length = length;
  record.rank = rankOf(from, from + (length << 2));
  if (length > INLINE_WORDS) record.firstWord = i32(resized(0, length, 4));
  for (let word = 0; word < length; word++) setInt32(record.words, word, int32At(from, word));
  return id;
}

export function freeKeyRecord(id: i32): void {
  const record = keyRecord(id);
  if (record.length > INLINE_WORDS) heap.free(record.words);
  record.length = FREE;
  record.rank = firstFreeId;
  firstFreeId = id;
}

export function retainKey(id: i32): void {
  retainedCount += i32(keyRecord(id).references++ === 0);
  mostRetained = max(mostRetained, retainedCount);
}

export function releaseKey(id: i32): void {
  retainedCount -= i32(--keyRecord(id).references === 0);
}

/** Retains each key if `change` is 1, and releases it if that is −1. */
export function addReferences(ids: usize, count: i32, change: i32): void {
  if (change > 0) for (let index = 0; index < count; index++) retainKey(int32At(ids, index));
  else for (let index = 0; index < count; index++) releaseKey(int32At(ids, index));
}

export function retainedKeyCount(): i32 {
  return retainedCount;
}

export function mostRetainedKeys(): i32 {
  return mostRetained;
}

export function resetMostRetainedKeys(): void {
  mostRetained = retainedCount;
}

export function wordsOfKey(id: i32): usize {
  return keyRecord(id).words;
}

export function lengthOfKey(id: i32): i32 {
  return keyRecord(id).length;
}

export function groupOfKey(id: i32): i32 {
  return groupOfRank(keyRecord(id).rank);
}

/** How many words the keys have between them. */
export function measureKeys(ids: usize, count: i32): i32 {
  let wordCount = 0;
  for (let index = 0; index < count; index++) wordCount += lengthOfKey(int32At(ids, index));
  return wordCount;
}

/** Writes the keys as a column. */
export function copyKeys(ids: usize, count: i32, words: usize, starts: usize): void {
  setInt32(starts, 0, 0);
  for (let index = 0, end = 0; index < count; index++) {
    const record = keyRecord(int32At(ids, index));
    copyOver(words + (end << 2), record.words, record.length << 2);
    end += record.length;
    setInt32(starts, index + 1, end);
  }
}

/** The order of results: by rank, and among keys of one rank by their words. */
export function compareKeys(leftId: i32, rightId: i32): i32 {
  const left = keyRecord(leftId);
  const right = keyRecord(rightId);
  if (left.rank !== right.rank) return left.rank - right.rank;
  if (left.length !== right.length) return left.length - right.length;
  return memory.compare(left.words, right.words, left.length << 2);
}
