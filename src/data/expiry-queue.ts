/*
 * Small integers that each expire at a time. They come out in no particular order, which spares a heap's jumps through
 * memory: each lies in a list for how far off its time was when it went in, and a list is gone through only when one of
 * its entries is due. The others then move to nearer lists, so that each moves only a few times.
 */

import { Float64List } from './lists.js';

/** Each list reaches four times as far as the one before. The last takes all that is beyond every exact time. */
const LIST_COUNT = 29;

function listFor(distanceMs: number): number {
  // `clz32` sees only 32 bits, so a long distance is scaled down by 15 lists.
  if (distanceMs > 2 ** 30) return 15 + listFor(Math.min(distanceMs / 2 ** 30, 2 ** 24));
  return (33 - Math.clz32(distanceMs)) >> 1;
}

export class ExpiryQueue {
  size = 0;
  /** Pairs of a time and an item. */
  readonly #lists = Array.from({ length: LIST_COUNT }, () => new Float64List());
  readonly #earliestMs = new Float64Array(LIST_COUNT).fill(Number.POSITIVE_INFINITY);
  #nowMs = Number.NEGATIVE_INFINITY;

  /** When the first expires, or Infinity. */
  get nextMs(): number {
    return Math.min(...this.#earliestMs);
  }

  push(timeMs: number, item: number): void {
    this.#file(timeMs, item);
    this.size++;
  }

  /** Takes out all that has expired by this time, which must not be before that of the last call. */
  expire(nowMs: number, onExpired: (item: number) => void): void {
    this.#nowMs = nowMs;
    for (let index = 0; index < LIST_COUNT; index++) {
      if (this.#earliestMs[index] > nowMs) continue;
      this.#earliestMs[index] = Number.POSITIVE_INFINITY;
      // An entry that stays in this list is written no further on than where it was read.
      const entries = this.#lists[index].take();
      for (let at = 0, length = entries.length | 0; at < length; at += 2) {
        if (entries[at] > nowMs) this.#file(entries[at], entries[at + 1]);
        else {
          this.size--;
          onExpired(entries[at + 1] | 0);
        }
      }
    }
  }

  #file(timeMs: number, item: number): void {
    const index = listFor(Math.max(0, timeMs - this.#nowMs));
    this.#lists[index].push(timeMs);
    this.#lists[index].push(item);
    if (timeMs < this.#earliestMs[index]) this.#earliestMs[index] = timeMs;
  }
}
