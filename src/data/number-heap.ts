/* A heap of plain numbers, each with a small integer beside it. Unlike `Heap`, it makes no object and cannot remove one. */

import { withRoom } from './lists.js';

export class NumberHeap {
  size = 0;
  /** Pairs of a number and its item. */
  #entries: Float64Array = new Float64Array(32);

  /** Infinity if it is empty. */
  get smallest(): number {
    return this.size > 0 ? this.#entries[0] : Number.POSITIVE_INFINITY;
  }

  push(number: number, item: number): void {
    if (this.size * 2 === this.#entries.length) this.#entries = withRoom(this.#entries, this.size * 4);
    this.#rise(this.size++, number, item);
  }

  /** Removes the smallest number, and returns its item. */
  pop(): number {
    const entries = this.#entries;
    const item = entries[1];
    const size = --this.size;
    // The gap sinks all the way without a branch on the numbers. The last entry, which mostly belongs there, fills it.
    let gap = 0;
    for (let child = 1; child < size; child = 2 * gap + 1) {
      child += Number(entries[child * 2 + 2] < entries[child * 2]) & Number(child + 1 < size);
      entries[gap * 2] = entries[child * 2];
      entries[gap * 2 + 1] = entries[child * 2 + 1];
      gap = child;
    }
    this.#rise(gap, entries[size * 2], entries[size * 2 + 1]);
    return item;
  }

  #rise(from: number, number: number, item: number): void {
    const entries = this.#entries;
    let place = from;
    for (let parent = (place - 1) >> 1; place > 0 && number < entries[parent * 2]; parent = (place - 1) >> 1) {
      entries[place * 2] = entries[parent * 2];
      entries[place * 2 + 1] = entries[parent * 2 + 1];
      place = parent;
    }
    entries[place * 2] = number;
    entries[place * 2 + 1] = item;
  }
}
