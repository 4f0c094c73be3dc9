import { byteAt } from './memory';

// The words of a key are laid out in ../../data/key-column.ts.
export const NUMBER_TAG = 0x01fe;
const OTHER_TAG = 0x02fe;
export const FILLING = -1;
const KEY_GROUP_BITS = 7;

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

/** Flink's scrambling of a hash code: one round of MurmurHash3, and then the absolute value. */
function murmur(hashCode: i32): i32 {
  let hash = rotl<i32>(hashCode * 0xcc9e2d51, 15) * 0x1b873593;
  hash = (rotl<i32>(hash, 13) * 5 + 0xe6546b64) ^ 4;
  hash = (hash ^ (hash >>> 16)) * 0x85ebca6b;
  hash = (hash ^ (hash >>> 13)) * 0xc2b2ae35;
  // The mask turns −2^31 into 0, as Flink does.
  return abs<i32>(hash ^ (hash >>> 16)) & 0x7fffffff;
}

/**
 * A key's group, and then the rest of its hash. Keys that fire together are put out in this order. A worker owns a run
 * of groups, so its results all come before the next worker's, and their order does not depend on the parallelism.
 */
export function rankOf(from: usize, to: usize): i32 {
  const hash = murmur(javaHash(from, to));
  return ((hash << (31 - KEY_GROUP_BITS)) & 0x7fffffff) | (hash >> KEY_GROUP_BITS);
}

/** The worker that owns a key: the same as Flink's subtask. */
export function ownerOf(rank: i32, parallelism: i32): i32 {
  return ((rank >> (31 - KEY_GROUP_BITS)) * parallelism) >> KEY_GROUP_BITS;
}
