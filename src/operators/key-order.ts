import type { KeyTable } from './key-table.js';

const DIGIT_BITS = 11;
const RANK_BITS = 31;
const FEWEST_FOR_RADIX_SORT = 128;

/** The ids in the order of their results. May reuse `ids`. */
export function sortKeyIds(ids: Int32Array, keys: KeyTable): Int32Array {
  if (ids.length < FEWEST_FOR_RADIX_SORT) return ids.sort(keys.compare);
  const { ranks } = keys;
  const sorted = sortByRank(ids, ranks);
  for (let from = 0, to = 1; from < sorted.length; from = to++) {
    while (to < sorted.length && ranks[sorted[to]] === ranks[sorted[from]]) to++;
    if (to - from > 1) sorted.subarray(from, to).sort(keys.compare);
  }
  return sorted;
}

function sortByRank(ids: Int32Array, ranks: Int32Array): Int32Array {
  const mask = (1 << DIGIT_BITS) - 1;
  const places = new Int32Array(mask + 2);
  let source = ids;
  let target: Int32Array = new Int32Array(ids.length);
  for (let shift = 0; shift < RANK_BITS; shift += DIGIT_BITS) {
    places.fill(0);
    for (let index = 0; index < source.length; index++) places[((ranks[source[index]] >> shift) & mask) + 1]++;
    for (let digit = 0; digit < mask; digit++) places[digit + 1] += places[digit];
    for (let index = 0; index < source.length; index++) {
      target[places[(ranks[source[index]] >> shift) & mask]++] = source[index];
    }
    [source, target] = [target, source];
  }
  return source;
}
