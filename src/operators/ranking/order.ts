/* The order of a ranking: the largest value first, no value last, and ties by time or by key. */

import type { Key } from '../../data/keys.js';
import { quoteValue } from '../../data/quote-value.js';

/** Keys of different types rank in this order. */
const KEY_TYPES = ['boolean', 'number', 'bigint', 'string', 'object'];

/** Below 0 if the first value ranks higher. NaN stands for no value. */
export function compareValues(left: number, right: number): number {
  if (Number.isNaN(left) || Number.isNaN(right)) return Number(Number.isNaN(left)) - Number(Number.isNaN(right));
  return Number(left < right) - Number(left > right);
}

/** Below 0 if the first key is the smaller: numbers by value, text by its UTF-16 units, and lists part by part. */
export function compareKeys(left: Key, right: Key): number {
  if (typeof left === 'object' && typeof right === 'object') {
    for (let part = 0; part < left.length && part < right.length; part++) {
      const order = compareKeys(left[part], right[part]);
      if (order !== 0) return order;
    }
    return left.length - right.length;
  }
  const areNumbers = [left, right].every((key) => typeof key === 'number' || typeof key === 'bigint');
  if (areNumbers || typeof left === typeof right) return Number(left > right) - Number(left < right);
  return KEY_TYPES.indexOf(typeof left) - KEY_TYPES.indexOf(typeof right);
}

/** The number by which a result ranks, or NaN if its aggregate has no value. */
export function rankedValueOf(value: unknown, aggregate: string): number {
  if (typeof value === 'number' || typeof value === 'bigint') return Number(value);
  if (value === null || value === undefined) return Number.NaN;
  throw new TypeError(
    `only numbers can be ranked, but "${aggregate}" is ${quoteValue(value)}; rank by another aggregate`,
  );
}

/** Puts the item in its place in a list that has the best first, and keeps no more than `count`. */
export function insertRanked<Item>(
  ranked: Item[],
  item: Item,
  count: number,
  compare: (left: Item, right: Item) => number,
): void {
  if (ranked.length === count && compare(item, ranked[count - 1]) >= 0) return;
  let low = 0;
  for (let high = ranked.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (compare(item, ranked[middle]) < 0) high = middle;
    else low = middle + 1;
  }
  if (ranked.length < count) ranked.push(item);
  for (let place = ranked.length - 1; place > low; place--) ranked[place] = ranked[place - 1];
  ranked[low] = item;
}
