import { byteAt } from './memory';

// The words of a key are laid out in ../../data/key-column.ts.
export const NUMBER_TAG = 0x01fe;
export const OTHER_TAG = 0x02fe;
export const FILLING = -1;
export const KEY_GROUP_BITS = 7;

const POWERS_OF_31 = memory.data<i32>([923521, 29791, 961, 31, 1]);

/** The hash of the four characters of a word. */
function hashOfWord(word: u32): i32 {
  const pairs = (word & 0x00ff00ff) * 31 + ((word >> 8) & 0x00ff00ff);
  return (pairs & 0xffff) * 961 + (pairs >> 16);
}

/** Java's `hashCode` of the String, Long or Double that the words from `from` up to `to` hold. */
export function javaHash(from: usize, to: usize): i32 {
  if (from === to) return 0;
  let hash = 0;
  let allBits: u32 = 0;
  for (let at = from; at < to - 4; at += 4) {
    allBits |= load<u32>(at);
    hash = hash * 923521 + hashOfWord(load<u32>(at));
  }
  // The last word's filling is shifted out, which leaves zeros in front that add nothing.
  const fillingBits = clz(~load<u32>(to - 4)) & 24;
  const last = load<u32>(to - 4) << fillingBits;
  if (((allBits | last) & 0x80808080) !== 0) return javaHashBeyondAscii(from, to);
  return hash * load<i32>(POWERS_OF_31 + (fillingBits >> 1)) + hashOfWord(last);
}

function javaHashBeyondAscii(from: usize, to: usize): i32 {
  if (load<i32>(from) === OTHER_TAG) return load<i32>(from, 4);
  if (load<i32>(from) === NUMBER_TAG) {
    const number = load<f64>(from, 4);
    const bits = F64.isSafeInteger(number) ? i64(number) : reinterpret<i64>(number);
    return i32(bits ^ (bits >> 32));
  }
  let hash = 0;
  for (let at = from; at < to && byteAt(at) !== 0xff; ) {
    const lead = byteAt(at++);
    const length: u32 = lead < 0x80 ? 1 : clz(~(lead << 24));
    let point = lead < 0x80 ? lead : lead & (0x7f >> length);
    for (let next: u32 = 1; next < length; next++) point = (point << 6) | (byteAt(at++) & 63);
    // Java hashes UTF-16 units, so a point beyond 0xFFFF counts as its two surrogates.
    if (point > 0xffff) hash = (hash * 31 + 0xd7c0 + (point >> 10)) * 31 + 0xdc00 + (point & 0x3ff);
    else hash = hash * 31 + point;
  }
  return hash;
}

function times(hashes: v128, factor: i32): v128 {
  return i32x4.mul(hashes, i32x4.splat(factor));
}

function rotated(hashes: v128, bits: i32): v128 {
  return v128.or(i32x4.shl(hashes, bits), i32x4.shr_u(hashes, 32 - bits));
}

function folded(hashes: v128, bits: i32): v128 {
  return v128.xor(hashes, i32x4.shr_u(hashes, bits));
}

/** Flink's scrambling of four hash codes: one round of MurmurHash3, and then the absolute value. */
function murmur(hashCodes: v128): v128 {
  let hashes = times(rotated(times(hashCodes, 0xcc9e2d51), 15), 0x1b873593);
  hashes = v128.xor(i32x4.add(times(rotated(hashes, 13), 5), i32x4.splat(0xe6546b64)), i32x4.splat(4));
  hashes = times(folded(times(folded(hashes, 16), 0x85ebca6b), 13), 0xc2b2ae35);
  // The mask turns −2^31 into 0, as Flink does.
  return v128.and(i32x4.abs(folded(hashes, 16)), i32x4.splat(0x7fffffff));
}

/**
 * A key's group, and then the rest of its hash. Keys that fire together are put out in this order. A worker owns a run
 * of groups, so its results all come before the next worker's, and their order does not depend on the parallelism.
 */
export function rankOf(from: usize, to: usize): i32 {
  const hash = i32x4.extract_lane(murmur(i32x4.splat(javaHash(from, to))), 0);
  return ((hash << (31 - KEY_GROUP_BITS)) & 0x7fffffff) | (hash >> KEY_GROUP_BITS);
}

export function groupOfRank(rank: i32): i32 {
  return rank >> (31 - KEY_GROUP_BITS);
}

/** The workers that own four keys with these hash codes: the same as Flink's subtasks. */
export function ownersOf(hashCodes: v128, parallelism: i32): v128 {
  const groups = v128.and(murmur(hashCodes), i32x4.splat((1 << KEY_GROUP_BITS) - 1));
  return i32x4.shr_u(times(groups, parallelism), KEY_GROUP_BITS);
}
