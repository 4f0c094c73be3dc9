import { compareKeys, keyRecord } from './key-records';
import { int32At, nextCapacity, resized, setInt32 } from './memory';

const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;
const FEWEST_FOR_RADIX_SORT = 128;
const PLACES = memory.data((DIGITS + 1) * 4);

/** An item is a key's rank above its id. */
function itemAt(items: usize, index: i32): u64 {
  return load<u64>(items + (usize(index) << 3));
}

function setItem(items: usize, index: i32, item: u64): void {
  store<u64>(items + (usize(index) << 3), item);
}

function haveSameRank(left: u64, right: u64): bool {
  return (left ^ right) >> 32 === 0;
}

function precedes(left: u64, right: u64): bool {
  return haveSameRank(left, right) ? compareKeys(i32(left), i32(right)) < 0 : left < right;
}

/** Key ids, to be put into the order of results. */
@unmanaged
export class KeyList {
  length: i32 = 0;
  private items: usize = 0;
  private capacity: i32 = 0;

  at(index: i32): i32 {
    return i32(itemAt(this.items, index));
  }

  push(id: i32): void {
    if (this.length === this.capacity) {
      this.capacity = nextCapacity(this.capacity);
      this.items = resized(this.items, this.capacity, 8);
    }
    setItem(this.items, this.length++, (u64(keyRecord(id).rank) << 32) | u64(id));
  }

  /** Sorts the list, whose first `sortedCount` are in order already. */
  sort(sortedCount: i32): void {
    if (sortedCount === this.length) return;
    const spare = resized(0, this.length, 8);
    sortItems(this.items + (usize(sortedCount) << 3), this.length - sortedCount, spare);
    if (sortedCount > 0) mergeHalves(this.items, sortedCount, this.length, spare);
    heap.free(spare);
  }
}

function sortItems(items: usize, count: i32, spare: usize): void {
  if (count < FEWEST_FOR_RADIX_SORT) {
    mergeSort(items, count, spare);
    return;
  }
  sortByDigit(items, spare, count, 32);
  sortByDigit(spare, items, count, 32 + DIGIT_BITS);
  sortByDigit(items, spare, count, 32 + 2 * DIGIT_BITS);
  memory.copy(items, spare, usize(count) << 3);
  for (let from = 0, to = 1; from < count; from = to++) {
    while (to < count && haveSameRank(itemAt(items, from), itemAt(items, to))) to++;
    if (to - from > 1) mergeSort(items + (usize(from) << 3), to - from, spare);
  }
}

function sortByDigit(source: usize, target: usize, count: i32, shift: u64): void {
  memory.fill(PLACES, 0, (DIGITS + 1) * 4);
  for (let index = 0; index < count; index++) {
    const next = (i32(itemAt(source, index) >> shift) & (DIGITS - 1)) + 1;
    setInt32(PLACES, next, int32At(PLACES, next) + 1);
  }
  for (let digit = 1; digit < DIGITS; digit++)
    setInt32(PLACES, digit, int32At(PLACES, digit) + int32At(PLACES, digit - 1));
  for (let index = 0; index < count; index++) {
    const item = itemAt(source, index);
    const digit = i32(item >> shift) & (DIGITS - 1);
    setItem(target, int32At(PLACES, digit), item);
    setInt32(PLACES, digit, int32At(PLACES, digit) + 1);
  }
}

function mergeSort(items: usize, count: i32, spare: usize): void {
  if (count < 2) return;
  const half = count >> 1;
  mergeSort(items, half, spare);
  mergeSort(items + (usize(half) << 3), count - half, spare);
  mergeHalves(items, half, count, spare);
}

function mergeHalves(items: usize, middle: i32, count: i32, spare: usize): void {
  memory.copy(spare, items, usize(middle) << 3);
  for (let left = 0, right = middle, target = 0; left < middle; target++) {
    const takesRight = right < count && precedes(itemAt(items, right), itemAt(spare, left));
    setItem(items, target, takesRight ? itemAt(items, right++) : itemAt(spare, left++));
  }
}
