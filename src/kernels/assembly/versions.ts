/*
 * The table of an as-of join, and the loop that pairs a wave's records with it (./time-buffer.ts). Each key's version is kept
 * as a _template_: a packed pair that lacks only the record and its time. So a pair is made by three copies:
 *
 *   | the template's head: the pair's header and key | the time | the record | the template's tail: the version |
 */

import { copyOver, float64At, int32At, nextCapacity, resized, setInt32 } from './memory';
import { packNumber } from './packing';
import { FIRST_COLUMN, KEY_IDS, partOfWave, SIDES, TIMES } from './time-buffer';

/** The head and the tail follow it in memory. */
@unmanaged
class Template {
  timeMs: f64;
  headBytes: i32;
  tailBytes: i32;
}

/** The side that the join gives its records. The other rows of a wave are the table's. */
const RECORD_SIDE = 0;
const MOST_NUMBER_BYTES = 12;

/** By key id: its template, or 0. */
let templates: usize = 0;
let templateCapacity = 0;

/** The pairs that have not been taken, as a column of words. */
let pairWords: usize = 0;
let pairStarts: usize = 0;
let pairCount = 0;
let pairBytes = 0;
let pairCapacity = 0;
let pairByteCapacity = 0;

function blockOf(keyId: i32): usize {
  return keyId < templateCapacity ? int32At(templates, keyId) : 0;
}

function headOf(template: Template): usize {
  return changetype<usize>(template) + offsetof<Template>();
}

/** The time of the key's version, or NaN if it has none. */
export function timeOfTemplate(keyId: i32): f64 {
  return blockOf(keyId) === 0 ? NaN : changetype<Template>(blockOf(keyId)).timeMs;
}

/** These two are for a key that has a template. */
export function tailOfTemplate(keyId: i32): usize {
  const template = changetype<Template>(blockOf(keyId));
  return headOf(template) + template.headBytes;
}

export function tailBytesOfTemplate(keyId: i32): i32 {
  return changetype<Template>(blockOf(keyId)).tailBytes;
}

/** Replaces the key's template, and returns where the caller must write the head and the tail. */
export function makeTemplate(keyId: i32, timeMs: f64, headBytes: i32, tailBytes: i32): usize {
  if (keyId >= templateCapacity) {
    const capacity = nextCapacity(keyId);
    templates = resized(templates, capacity, 4);
    memory.fill(templates + (usize(templateCapacity) << 2), 0, usize(capacity - templateCapacity) << 2);
    templateCapacity = capacity;
  }
  const template = changetype<Template>(resized(blockOf(keyId), offsetof<Template>() + headBytes + tailBytes, 1));
  setInt32(templates, keyId, changetype<i32>(template));
  template.timeMs = timeMs;
  template.headBytes = headBytes;
  template.tailBytes = tailBytes;
  return headOf(template);
}

export function freeTemplate(keyId: i32): void {
  heap.free(blockOf(keyId));
  setInt32(templates, keyId, 0);
}

/**
 * Pairs the records among these rows of the wave, and returns the first row that it has not handled. A record whose key has
 * no template is passed over, unless `stopsAtUnmatched`.
 */
export function addPairs(from: i32, to: i32, stopsAtUnmatched: bool): i32 {
  const keyIds = partOfWave(KEY_IDS);
  const sides = partOfWave(SIDES);
  const starts = partOfWave(FIRST_COLUMN + 1);
  // Measuring first also lets the waits for the templates' memory overlap.
  let byteLength = 0;
  let end = from;
  for (; end < to; end++) {
    if (int32At(sides, end) !== RECORD_SIDE) continue;
    const block = blockOf(int32At(keyIds, end));
    if (block === 0 && stopsAtUnmatched) break;
    if (block !== 0) byteLength += changetype<Template>(block).headBytes + changetype<Template>(block).tailBytes;
  }
  const recordBytes = (int32At(starts, end) - int32At(starts, from)) << 2;
  makeRoom(end - from, byteLength + recordBytes + (end - from) * MOST_NUMBER_BYTES);
  for (let row = from; row < end; row++) {
    const block = blockOf(int32At(keyIds, row));
    if (block !== 0 && int32At(sides, row) === RECORD_SIDE) addPair(changetype<Template>(block), row, starts);
  }
  return end;
}

function addPair(template: Template, row: i32, starts: usize): void {
  const recordBytes = (int32At(starts, row + 1) - int32At(starts, row)) << 2;
  let target = pairWords + pairBytes;
  copyOver(target, headOf(template), template.headBytes);
  target = packNumber(target + template.headBytes, float64At(partOfWave(TIMES), row));
  copyOver(target, partOfWave(FIRST_COLUMN) + (int32At(starts, row) << 2), recordBytes);
  copyOver(target + recordBytes, headOf(template) + template.headBytes, template.tailBytes);
  pairBytes = i32(target - pairWords) + recordBytes + template.tailBytes;
  setInt32(pairStarts, ++pairCount, pairBytes >> 2);
}

function makeRoom(count: i32, byteLength: i32): void {
  if (pairCount + count >= pairCapacity) {
    pairCapacity = nextCapacity(pairCount + count);
    pairStarts = resized(pairStarts, pairCapacity, 4);
    setInt32(pairStarts, 0, 0);
  }
  if (pairBytes + byteLength <= pairByteCapacity) return;
  pairByteCapacity = pairBytes + byteLength + ((pairBytes + byteLength) >> 2);
  pairWords = resized(pairWords, pairByteCapacity, 1);
}

export function countPairs(): i32 {
  return pairCount;
}

export function countPairWords(): i32 {
  return pairBytes >> 2;
}

export function wordsOfPairs(): usize {
  return pairWords;
}

export function startsOfPairs(): usize {
  return pairStarts;
}

export function clearPairs(): void {
  pairCount = pairBytes = 0;
}
