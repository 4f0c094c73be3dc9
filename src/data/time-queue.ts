/*
 * Small integers that each wait for a time, and come out in the order of those times. The items of one time form a
 * chain, which a hash table finds, and only the different times are in a heap. So where many records share a
 * millisecond, as they do whenever there are many, an item costs no comparisons.
 */

import { Float64List, type Int32List, withRoom } from './lists.js';

const NO_ITEM = -1;
const FEWEST_SLOT_BITS = 6;

export class TimeQueue {
  /** A binary heap of the times that have items. */
  readonly #timesMs = new Float64List();
  /** By slot: a time, or NaN where the slot is free, and its newest item. A time keeps its slot until the next rebuild. */
  #slotTimesMs = new Float64Array(1 << FEWEST_SLOT_BITS).fill(Number.NaN);
  #newestItems = new Int32Array(1 << FEWEST_SLOT_BITS);
  #slotBits = FEWEST_SLOT_BITS;
  #usedSlotCount = 0;
  /** By item: the one before it with the same time. */
  #olderItems: Int32Array = new Int32Array(16);
  #itemLimit = this.#olderItems.length;

  /** The earliest time, or Infinity. */
  get nextMs(): number {
    return this.#timesMs.length > 0 ? this.#timesMs.items[0] : Number.POSITIVE_INFINITY;
  }

  /** An item can be in the queue only once. */
  push(timeMs: number, item: number): void {
    if (item >= this.#itemLimit) {
      this.#olderItems = withRoom(this.#olderItems, item + 1);
      this.#itemLimit = this.#olderItems.length;
    }
    let slot = this.#slotOf(timeMs);
    if (this.#slotTimesMs[slot] !== timeMs) slot = this.#claimSlot(timeMs, NO_ITEM);
    const older = this.#newestItems[slot];
    if (older === NO_ITEM) this.#addTime(timeMs);
    this.#olderItems[item] = older;
    this.#newestItems[slot] = item;
  }

  /** Moves the items of the earliest time to the list, the newest first. */
  takeNext(items: Int32List): void {
    const slot = this.#slotOf(this.nextMs);
    for (let item = this.#newestItems[slot]; item !== NO_ITEM; item = this.#olderItems[item]) items.push(item);
    this.#newestItems[slot] = NO_ITEM;
    this.#dropEarliestTime();
  }

  clear(): void {
    this.#timesMs.length = 0;
    this.#newestItems.fill(NO_ITEM);
  }

  /** The slot that has the time, or else the free one for it. */
  #slotOf(timeMs: number): number {
    const timesMs = this.#slotTimesMs;
    let slot = Math.imul(timeMs | 0, 0x9e3779b9) >>> (32 - this.#slotBits);
    while (timesMs[slot] !== timeMs && !Number.isNaN(timesMs[slot])) slot = (slot + 1) & ((1 << this.#slotBits) - 1);
    return slot;
  }

  #claimSlot(timeMs: number, newestItem: number): number {
    if (this.#usedSlotCount * 2 >= 1 << this.#slotBits) this.#rebuildSlots();
    const slot = this.#slotOf(timeMs);
    this.#slotTimesMs[slot] = timeMs;
    this.#newestItems[slot] = newestItem;
    this.#usedSlotCount++;
    return slot;
  }

  /** Drops the times that have no items left, and leaves the table at most a quarter full. */
  #rebuildSlots(): void {
    const [timesMs, newestItems] = [this.#slotTimesMs, this.#newestItems];
    this.#slotBits = Math.max(FEWEST_SLOT_BITS, 34 - Math.clz32(this.#timesMs.length));
    this.#slotTimesMs = new Float64Array(1 << this.#slotBits).fill(Number.NaN);
    this.#newestItems = new Int32Array(1 << this.#slotBits);
    this.#usedSlotCount = 0;
    for (let slot = 0; slot < timesMs.length; slot++)
      if (!Number.isNaN(timesMs[slot]) && newestItems[slot] !== NO_ITEM)
        this.#claimSlot(timesMs[slot], newestItems[slot]);
  }

  #addTime(timeMs: number): void {
    let place = this.#timesMs.extend(1);
    const heap = this.#timesMs.items;
    for (; place > 0 && heap[(place - 1) >> 1] > timeMs; place = (place - 1) >> 1) heap[place] = heap[(place - 1) >> 1];
    heap[place] = timeMs;
  }

  #dropEarliestTime(): void {
    const count = --this.#timesMs.length;
    const heap = this.#timesMs.items;
    const lastMs = heap[count];
    let place = 0;
    for (let child = 1; child < count; child = 2 * place + 1) {
      if (child + 1 < count && heap[child + 1] < heap[child]) child++;
      if (heap[child] >= lastMs) break;
      heap[place] = heap[child];
      place = child;
    }
    heap[place] = lastMs;
  }
}
