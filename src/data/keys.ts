/** What records can be grouped by. An array is a key made of several parts, like Flink's tuples. */
export type Key = string | number | bigint | boolean | readonly Key[];

/** Keys fall into this many groups, and groups are dealt to workers, so it is also the most workers there can be. */
export const KEY_GROUPS = 128;

const doubleBits = new DataView(new ArrayBuffer(8));

export function isKey(value: unknown): value is Key {
  if (typeof value === 'number') return !Number.isNaN(value);
  if (Array.isArray(value)) return value.every(isKey);
  return typeof value === 'string' || typeof value === 'bigint' || typeof value === 'boolean';
}

/** Java's `hashCode` of the String, Long, Double, Boolean or Tuple that Flink would have as this key. */
export function javaHash(key: Key): number {
  switch (typeof key) {
    case 'string': {
      let hash = 0;
      for (let index = 0; index < key.length; index++) hash = (Math.imul(hash, 31) + key.charCodeAt(index)) | 0;
      return hash;
    }
    case 'number':
      if (Number.isInteger(key)) return key ^ Math.floor(key / 2 ** 32);
      doubleBits.setFloat64(0, key);
      return doubleBits.getInt32(0) ^ doubleBits.getInt32(4);
    case 'bigint':
      return Number(BigInt.asIntN(32, key ^ (key >> 32n)));
    case 'boolean':
      return key ? 1231 : 1237;
    default:
      return key.reduce<number>((hash, part) => (Math.imul(hash, 31) + javaHash(part)) | 0, 0);
  }
}

/** Flink's scrambling of a hash code: one round of MurmurHash3, and then the absolute value. */
export function murmur(hashCode: number): number {
  let hash = Math.imul(hashCode, 0xcc9e2d51);
  hash = Math.imul((hash << 15) | (hash >>> 17), 0x1b873593);
  hash = (Math.imul((hash << 13) | (hash >>> 19), 5) + 0xe6546b64) ^ 4;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  hash ^= hash >>> 16;
  // Without a branch, which would be mispredicted half the time. The mask turns −2^31 into 0, as Flink does.
  const sign = hash >> 31;
  return ((hash ^ sign) - sign) & 0x7fffffff;
}

/** The worker that owns a key: the same as Flink's subtask. */
export function ownerOf(hashCode: number, parallelism: number): number {
  return ((murmur(hashCode) & (KEY_GROUPS - 1)) * parallelism) >> 7;
}

/**
 * Keys that fire together are put out by rank: their group, then the rest of their hash. A worker owns a run of
 * groups, so its results all come before the next worker's, and their order does not depend on the parallelism.
 */
export function rankOf(hashCode: number): number {
  const scrambled = murmur(hashCode);
  return ((scrambled & (KEY_GROUPS - 1)) << 24) | (scrambled >>> 7);
}
