import { FILLING, rankOf } from './key-hash';
import { int32At, setInt32 } from './memory';

/*
 * The table of one operator's keys, which has this instance to itself. It is open-addressed, with 16 bytes a slot:
 *
 *   | signature: three words | id + 1, or 0 where free |
 *
 * A key of up to three words is its own signature, so finding it touches one cache line. A longer key's signature is
 * LONG_TAG, a hash and its length, and a match is confirmed against its entry. Each key has an entry on the heap:
 *
 *   | rank | length in words | words ... |
 */
const SLOT_BYTES = 16;
const ID_OFFSET = 12;
const ENTRY_WORDS_OFFSET = 8;
const LONG_TAG = 0x03fe;
const NO_ID = -1;

let slots: usize = 0;
let slotBits = 0;
let keyCount = 0;
/** Results never depend on the table's layout, and a secret seed keeps crafted keys from piling up in it. */
let seed: i64 = 0;
/** By id: a pointer to its entry or, for a free id, the next free one. */
let entries: usize = 0;
let idCount = 0;
let firstFreeId = NO_ID;

function signatureOf(from: usize, length: i32): v128 {
  if (length <= 3)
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

function offsetMask(): usize {
  return (SLOT_BYTES << slotBits) - 1;
}

/** The slot that holds the key, or else the free one for it. */
function findSlot(from: usize, length: i32, signature: v128): usize {
  let offset = homeOf(signature);
  for (; load<i32>(slots + offset, ID_OFFSET) !== 0; offset = (offset + SLOT_BYTES) & offsetMask()) {
    const slot = slots + offset;
    if ((i32x4.bitmask(i32x4.eq(v128.load(slot), signature)) & 7) !== 7) continue;
    if (
      length <= 3 ||
      memory.compare(entryOfKey(load<i32>(slot, ID_OFFSET) - 1) + ENTRY_WORDS_OFFSET, from, length << 2) === 0
    )
      break;
  }
  return slots + offset;
}

export function entryOfKey(id: i32): usize {
  return int32At(entries, id);
}

/** Fills `ids` with the ids of a column's keys. Those that are new also go to `newIds`; returns how many they are. */
export function internKeys(words: usize, starts: usize, count: i32, ids: usize, newIds: usize, secret: f64): i32 {
  if (slots === 0) {
    seed = reinterpret<i64>(secret);
    resize(4);
  }
  const countBefore = keyCount;
  for (let row = 0; row < count; row++) {
    const from = words + (int32At(starts, row) << 2);
    const length = int32At(starts, row + 1) - int32At(starts, row);
    const signature = signatureOf(from, length);
    const slot = findSlot(from, length, signature);
    let id = load<i32>(slot, ID_OFFSET) - 1;
    if (id === NO_ID) {
      id = addEntry(from, length);
      v128.store(slot, i32x4.replace_lane(signature, 3, id + 1));
      setInt32(newIds, keyCount - countBefore, id);
      if (++keyCount * 2 > 1 << slotBits) resize(slotBits + 1);
    }
    setInt32(ids, row, id);
  }
  return keyCount - countBefore;
}

function addEntry(from: usize, length: i32): i32 {
  // A signature is loaded as a whole vector, which must not reach beyond the memory.
  const entry = heap.alloc(ENTRY_WORDS_OFFSET + max(SLOT_BYTES, length << 2));
  store<i32>(entry, rankOf(from, from + (length << 2)));
  store<i32>(entry, length, 4);
  for (let word = 0; word < length; word++) setInt32(entry + ENTRY_WORDS_OFFSET, word, int32At(from, word));
  let id = firstFreeId;
  if (id === NO_ID) id = idCount++;
  else firstFreeId = int32At(entries, id);
  setInt32(entries, id, i32(entry));
  return id;
}

function resize(bits: i32): void {
  const old = slots;
  const oldBytes: usize = old === 0 ? 0 : SLOT_BYTES << slotBits;
  slotBits = bits;
  slots = heap.alloc(SLOT_BYTES << bits);
  memory.fill(slots, 0, SLOT_BYTES << bits);
  for (let slot = old; slot < old + oldBytes; slot += SLOT_BYTES) {
    if (load<i32>(slot, ID_OFFSET) === 0) continue;
    let offset = homeOf(v128.load(slot));
    while (load<i32>(slots + offset, ID_OFFSET) !== 0) offset = (offset + SLOT_BYTES) & offsetMask();
    v128.store(slots + offset, v128.load(slot));
  }
  heap.free(old);
  // There are at most half as many ids as slots, and one more while the table is about to grow.
  entries = entries === 0 ? heap.alloc((2 << bits) + 4) : heap.realloc(entries, (2 << bits) + 4);
}

export function removeKey(id: i32): void {
  const entry = entryOfKey(id);
  const length = load<i32>(entry, 4);
  const mask = offsetMask();
  let hole = findSlot(entry + ENTRY_WORDS_OFFSET, length, signatureOf(entry + ENTRY_WORDS_OFFSET, length)) - slots;
  // Later keys of the same run move back over the hole, so that no search stops short of them.
  for (
    let offset = (hole + SLOT_BYTES) & mask;
    load<i32>(slots + offset, ID_OFFSET) !== 0;
    offset = (offset + SLOT_BYTES) & mask
  ) {
    const slot = v128.load(slots + offset);
    if (((offset - homeOf(slot)) & mask) < ((offset - hole) & mask)) continue;
    v128.store(slots + hole, slot);
    hole = offset;
  }
  store<i32>(slots + hole, 0, ID_OFFSET);
  heap.free(entry);
  setInt32(entries, id, firstFreeId);
  firstFreeId = id;
  keyCount--;
}
