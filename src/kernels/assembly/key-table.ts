import { FILLING } from './key-hash';
import {
  addKeyRecord,
  freeKeyRecord,
  INLINE_WORDS,
  idCount,
  keyRecord,
  mostRetainedKeys,
  resetMostRetainedKeys,
} from './key-records';
import { int32At, resized, setInt32 } from './memory';

/*
 * The table of one operator's keys, which has this instance to itself. It is open-addressed, with 16 bytes a slot:
 *
 *   | signature: three words | id + 1, or 0 where free |
 *
 * A key of up to three words is its own signature, so finding it touches one cache line. A longer key's signature is
 * LONG_TAG, a hash and its length, and a match is confirmed against its record.
 */
const SLOT_BYTES = 16;
const ID_OFFSET = 12;
const LONG_TAG = 0x03fe;
const FEWEST_SWEPT_KEYS = 1024;

let slots: usize = 0;
let slotBits = 0;
let keyCount = 0;
/** Results never depend on the table's layout, and a secret seed keeps crafted keys from piling up in it. */
let seed: i64 = 0;

export function createKeyTable(secret: f64): void {
  seed = reinterpret<i64>(secret);
  rebuild(4);
}

function signatureOf(from: usize, length: i32): v128 {
  if (length <= INLINE_WORDS)
    return v128.bitselect(v128.load(from), i32x4.splat(FILLING), i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(length)));
  let hash = seed;
  for (let word = 0; word < length; word++) hash = rotl<i64>((hash ^ int32At(from, word)) * 0x9e3779b97f4a7c15, 31);
  return i32x4.replace_lane(i32x4.replace_lane(i32x4.splat(LONG_TAG), 1, i32(hash)), 2, length);
}

function homeOf(signature: v128): usize {
  const mixed = (i64x2.extract_lane(signature, 0) ^ seed) * 0x9e3779b97f4a7c15;
  const hash = (mixed ^ (mixed >>> 32) ^ i32x4.extract_lane(signature, 2)) * 0xd6e8feb86659fd93;
  return usize(hash >>> (64 - slotBits)) * SLOT_BYTES;
}

function hasSignature(slot: usize, signature: v128): bool {
  return (i32x4.bitmask(i32x4.eq(v128.load(slot), signature)) & 7) === 7;
}

/** The slot that holds the key, or else the free one for it. */
function findSlot(from: usize, length: i32, signature: v128): usize {
  const mask = (SLOT_BYTES << slotBits) - 1;
  let offset = homeOf(signature);
  for (; load<i32>(slots + offset, ID_OFFSET) !== 0; offset = (offset + SLOT_BYTES) & mask) {
    if (!hasSignature(slots + offset, signature)) continue;
    if (length <= INLINE_WORDS) break;
    if (memory.compare(keyRecord(load<i32>(slots + offset, ID_OFFSET) - 1).words, from, length << 2) === 0) break;
  }
  return slots + offset;
}

/** Fills `ids` with the ids of a column's keys. */
export function internKeys(words: usize, starts: usize, count: i32, ids: usize): void {
  // First only each key's home is looked at. Nothing here branches on what it finds, so the cache misses overlap.
  for (let row = 0; row < count; row++) {
    const length = int32At(starts, row + 1) - int32At(starts, row);
    let id = -1;
    if (length <= INLINE_WORDS) {
      const signature = signatureOf(words + (int32At(starts, row) << 2), length);
      const home = slots + homeOf(signature);
      id = (load<i32>(home, ID_OFFSET) & -i32(hasSignature(home, signature))) - 1;
    }
    setInt32(ids, row, id);
  }
  for (let row = 0; row < count; row++) {
    if (int32At(ids, row) >= 0) continue;
    setInt32(ids, row, intern(words + (int32At(starts, row) << 2), int32At(starts, row + 1) - int32At(starts, row)));
  }
}

function intern(from: usize, length: i32): i32 {
  const signature = signatureOf(from, length);
  const slot = findSlot(from, length, signature);
  if (load<i32>(slot, ID_OFFSET) !== 0) return load<i32>(slot, ID_OFFSET) - 1;
  const id = addKeyRecord(from, length);
  v128.store(slot, i32x4.replace_lane(signature, 3, id + 1));
  if (++keyCount * 2 > 1 << slotBits) rebuild(slotBits + 1);
  return id;
}

function rebuild(bits: i32): void {
  heap.free(slots);
  slotBits = bits;
  slots = resized(0, 1 << bits, SLOT_BYTES);
  memory.fill(slots, 0, SLOT_BYTES << bits);
  for (let id = 0; id < idCount; id++) {
    const record = keyRecord(id);
    if (record.isFree) continue;
    const signature = signatureOf(record.words, record.length);
    v128.store(findSlot(record.words, record.length, signature), i32x4.replace_lane(signature, 3, id + 1));
  }
}

/**
 * Forgets the keys that nothing retains, once they outnumber the most that were retained at a time. Until then a key
 * that comes back, as most do from one window to the next, is still here. Returns whether ids were freed.
 */
export function sweepKeys(): bool {
  if (keyCount < max(2 * mostRetainedKeys() + FEWEST_SWEPT_KEYS, idCount >> 1)) return false;
  for (let id = 0; id < idCount; id++) {
    if (keyRecord(id).isFree || keyRecord(id).references > 0) continue;
    freeKeyRecord(id);
    keyCount--;
  }
  resetMostRetainedKeys();
  rebuild(slotBits);
  return true;
}
