/** What records can be grouped by. An array is a key made of several parts, like Flink's tuples. */
export type Key = string | number | bigint | boolean | readonly Key[];

/** Keys fall into this many groups, and groups are dealt to workers, so it is also the most workers there can be. */
export const KEY_GROUPS = 128;

const doubleBits = new DataView(new ArrayBuffer(8));

export function isKey(value: unknown): value is Key {
  if (typeof value === 'string') return true;
  if (typeof value === 'number') return !Number.isNaN(value);
  if (Array.isArray(value)) return value.every(isKey);
  return typeof value === 'bigint' || typeof value === 'boolean';
}

/**
 * Java's `hashCode` of the String, Long, Double, Boolean or Tuple that Flink would have as this key. Text and numbers
 * by themselves are hashed in the kernels, straight from their words.
 */
export function javaHash(key: Key): number {
  switch (typeof key) {
    case 'string': {
      let hash = 0;
      for (let index = 0; index < key.length; index++) hash = (Math.imul(hash, 31) + key.charCodeAt(index)) | 0;
      return hash;
    }
    case 'number':
      if (Number.isSafeInteger(key)) return key ^ Math.floor(key / 2 ** 32);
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
