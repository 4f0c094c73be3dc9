/* The order of a ranking: the largest value first, no value last, and ties by time or by key. */

import { DECIMAL } from '../../data/decimal.js';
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
  // An aggregate that keeps a value, such as `latest`, may hold a number that JSON has as text.
  if (typeof value === 'string' && DECIMAL.test(value.trim())) return Number(value);
  if (value === null || value === undefined) return Number.NaN;
  throw new TypeError(
    `only numbers can be ranked, but "${aggregate}" is ${quoteValue(value)}; rank by another aggregate`,
  );
}

/** In a longer list, moving the items behind each new one would cost more than sorting now and then. */
const MOST_KEPT_IN_ORDER = 32;

/**
 * Adds the item to a list of the best, if it may be among the best `count`. Once the list has that many, the one at
 * `count - 1` is a bar that all of those reach. The list may have more, in no order, so read it with `bestOf`.
 */
export function insertRanked<Item>(
  ranked: Item[],
  item: Item,
  count: number,
  compare: (left: Item, right: Item) => number,
): void {
  if (ranked.length >= count && compare(item, ranked[count - 1]) >= 0) return;
  if (count > MOST_KEPT_IN_ORDER) {
    if (ranked.push(item) % count === 0) ranked.sort(compare).length = count;
    return;
  }
  let place = ranked.length < count ? ranked.push(item) - 1 : count - 1;
  for (; place > 0 && compare(item, ranked[place - 1]) < 0; place--) ranked[place] = ranked[place - 1];
  ranked[place] = item;
}

/** The best first, in a list of their own. */
export function bestOf<Item>(
  ranked: readonly Item[],
  count: number,
  compare: (left: Item, right: Item) => number,
): Item[] {
  return count > MOST_KEPT_IN_ORDER ? ranked.toSorted(compare).slice(0, count) : ranked.slice();
}
