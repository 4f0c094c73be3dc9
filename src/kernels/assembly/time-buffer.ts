/*
 * Sorts records by time, for ../../operators/time-buffer.ts. A record is copied whole to the end of its time's block, and
 * blocks are later read from start to end, so neither step jumps about in memory. An entry in a block is:
 *
 *   | its length in bytes | its key's id | its key's group, and its side | for each column: a length in bytes, and the bytes |
 *
 * Records come out as a _wave_: columns that hold whole moments, each sorted by key group and then by arrival.
 */

import { KEY_GROUP_BITS } from './key-hash';
import { groupOfKey, releaseKey, retainKey } from './key-records';
import { copyOver, float64At, int32At, resized, setFloat64, setInt32 } from './memory';
import { Moment, momentAt, momentFor, nextMomentMs, slotCount, takeNextMoment } from './moments';

const KEY_ID_OFFSET = 4;
const GROUP_OFFSET = 8;
const SIDE_OFFSET = 9;
const HEADER_BYTES = 12;
const GROUP_COUNT = 1 << KEY_GROUP_BITS;
/** A block that outgrows its first record grows at once to the size that the last moment had, but no further than this. */
const MOST_GUESSED_BYTES = 8192;
/** A wave takes no further moment once it has this much. */
const WAVE_BYTES = 128 << 10;
const GROUP_PLACES = memory.data((GROUP_COUNT + 1) * 4, 4);

let columnCount = 0;
let lastMomentBytes = 0;

/** The wave: a pointer to its times, to its key ids, to its sides, and then to the words and the starts of each column. */
let wave: usize = 0;
export const TIMES = 0;
export const KEY_IDS = 1;
export const SIDES = 2;
export const FIRST_COLUMN = 3;
let waveCount = 0;
let waveBytes = 0;
let waveCapacity = 0;
/** The entries of one moment, in their order in the wave. */
let sortedEntries: usize = 0;

/** Returns the wave's list of pointers, which stays where it is. */
export function defineTimeBuffer(columns: i32): usize {
  columnCount = columns;
  wave = resized(0, FIRST_COLUMN + 2 * columns, 4);
  memory.fill(wave, 0, (FIRST_COLUMN + 2 * columns) << 2);
  return wave;
}

export function partOfWave(part: i32): usize {
  return int32At(wave, part);
}

/** `columns` has two pointers for each: to its words and its starts. A column of doubles has 0 in place of starts. */
function offsetOfRow(columns: usize, column: i32, row: i32): i32 {
  const starts = int32At(columns, column * 2 + 1);
  return starts === 0 ? row << 3 : int32At(starts, row) << 2;
}

/** Takes rows in, and retains their keys. Returns the first whose time is not beyond the watermark, or is no valid time. */
export function addToTimeBuffer(
  columns: usize,
  times: usize,
  keyIds: usize,
  side: i32,
  from: i32,
  to: i32,
  watermarkMs: f64,
): i32 {
  for (let row = from; row < to; row++) {
    const timeMs = float64At(times, row);
    if (!(timeMs > watermarkMs && abs(timeMs) <= F64.MAX_SAFE_INTEGER)) return row;
    let entryBytes = HEADER_BYTES;
    for (let column = 0; column < columnCount; column++)
      entryBytes += 4 + offsetOfRow(columns, column, row + 1) - offsetOfRow(columns, column, row);
    let target = extend(momentFor(timeMs), entryBytes);
    const keyId = int32At(keyIds, row);
    retainKey(keyId);
    store<i32>(target, entryBytes);
    store<i32>(target, keyId, KEY_ID_OFFSET);
    store<u8>(target, groupOfKey(keyId), GROUP_OFFSET);
    store<u8>(target, side, SIDE_OFFSET);
    target += HEADER_BYTES;
    for (let column = 0; column < columnCount; column++) {
      const offset = offsetOfRow(columns, column, row);
      const byteLength = offsetOfRow(columns, column, row + 1) - offset;
      store<i32>(target, byteLength);
      copyOver(target + 4, int32At(columns, column * 2) + offset, byteLength);
      target += 4 + byteLength;
    }
  }
  return to;
}

/** Returns where the new bytes start. */
function extend(moment: Moment, byteLength: i32): usize {
  const length = moment.length + byteLength;
  if (length > moment.capacity) {
    const guess = min(MOST_GUESSED_BYTES, lastMomentBytes + (lastMomentBytes >> 2));
    moment.capacity = moment.length === 0 ? length : max(guess, length + (length >> 1));
    moment.block = resized(moment.block, moment.capacity, 1);
  }
  moment.length = length;
  return moment.block + length - byteLength;
}

/** Makes a wave of the earliest moments that the watermark has reached, and releases their keys. Returns its number of rows. */
export function takeDueWave(watermarkMs: f64): i32 {
  waveCount = waveBytes = 0;
  while (waveBytes < WAVE_BYTES && nextMomentMs() <= min(watermarkMs, F64.MAX_VALUE)) {
    const moment = takeNextMoment();
    addToWave(moment);
    lastMomentBytes = moment.length;
    heap.free(moment.block);
    moment.block = moment.length = moment.capacity = 0;
  }
  for (let row = 0; row < waveCount; row++) releaseKey(int32At(partOfWave(KEY_IDS), row));
  return waveCount;
}

let listedSlotCount = 0;

/** As `takeDueWave`, for copies of all moments, in no order. `isFirst` starts anew, and the last wave has no rows. */
export function copyNextWave(isFirst: bool): i32 {
  if (isFirst) listedSlotCount = 0;
  waveCount = waveBytes = 0;
  for (; listedSlotCount < slotCount() && waveBytes < 16 * WAVE_BYTES; listedSlotCount++)
    if (momentAt(listedSlotCount).length > 0) addToWave(momentAt(listedSlotCount));
  return waveCount;
}

function addToWave(moment: Moment): void {
  waveBytes += moment.length;
  if (waveBytes > waveCapacity) growWave();
  const count = sortEntries(moment);
  for (let index = 0; index < count; index++) {
    let source: usize = int32At(sortedEntries, index);
    const row = waveCount++;
    setFloat64(partOfWave(TIMES), row, moment.timeMs);
    setInt32(partOfWave(KEY_IDS), row, load<i32>(source, KEY_ID_OFFSET));
    setInt32(partOfWave(SIDES), row, load<u8>(source, SIDE_OFFSET));
    source += HEADER_BYTES;
    for (let column = 0; column < columnCount; column++) {
      const starts = partOfWave(FIRST_COLUMN + column * 2 + 1);
      const byteLength = load<i32>(source);
      copyOver(partOfWave(FIRST_COLUMN + column * 2) + (int32At(starts, row) << 2), source + 4, byteLength);
      setInt32(starts, row + 1, int32At(starts, row) + (byteLength >> 2));
      source += 4 + byteLength;
    }
  }
}

/** Fills `sortedEntries`, and returns how many those are. */
function sortEntries(moment: Moment): i32 {
  const end = moment.block + moment.length;
  setInt32(sortedEntries, 0, i32(moment.block));
  if (load<i32>(moment.block) === moment.length) return 1;
  memory.fill(GROUP_PLACES, 0, (GROUP_COUNT + 1) * 4);
  for (let entry = moment.block; entry < end; entry += load<i32>(entry)) countIn(load<u8>(entry, GROUP_OFFSET) + 1, 1);
  for (let group = 1; group <= GROUP_COUNT; group++) countIn(group, int32At(GROUP_PLACES, group - 1));
  for (let entry = moment.block; entry < end; entry += load<i32>(entry))
    setInt32(sortedEntries, countIn(load<u8>(entry, GROUP_OFFSET), 1), i32(entry));
  return int32At(GROUP_PLACES, GROUP_COUNT);
}

/** Returns the group's place as it was before. */
function countIn(group: i32, count: i32): i32 {
  const place = int32At(GROUP_PLACES, group);
  setInt32(GROUP_PLACES, group, place + count);
  return place;
}

/** Makes room for any rows whose entries take `waveBytes`. */
function growWave(): void {
  waveCapacity = waveBytes + (waveBytes >> 2);
  const mostRows = waveCapacity / (HEADER_BYTES + 8 * columnCount) + 1;
  sortedEntries = resized(sortedEntries, mostRows, 4);
  growPart(TIMES, mostRows, 8);
  growPart(KEY_IDS, mostRows, 4);
  growPart(SIDES, mostRows, 4);
  for (let column = 0; column < columnCount; column++) {
    growPart(FIRST_COLUMN + column * 2, waveCapacity, 1);
    growPart(FIRST_COLUMN + column * 2 + 1, mostRows + 1, 4);
    setInt32(partOfWave(FIRST_COLUMN + column * 2 + 1), 0, 0);
  }
}

function growPart(part: i32, count: i32, itemBytes: i32): void {
  setInt32(wave, part, i32(resized(partOfWave(part), count, itemBytes)));
}
