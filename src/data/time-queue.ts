/*
 * Entries of three integers that each wait for a time, and come out in the order of those times. The entries of one time
 * lie together in a segment, which a hash table finds, and only the different times are in a heap. So where many records
 * share a millisecond, as they do whenever there are many, an entry costs no comparison and no jump through memory.
 */

import { Float64List, Int32List } from './lists.js';

export const ENTRY_WORDS = 3;
const FEWEST_SLOT_BITS = 6;

/** A segment has room for a power of four of entries. This is that power, for one with this many. */
const sizeClassOf = (count: number): number => (33 - Math.clz32(count - 1)) >> 1;
const isFull = (count: number): boolean => (count & (count - 1)) === 0 && (count & 0xaaaaaaaa) === 0;

export class TimeQueue {
  /** The entries that `takeNext` has last taken, in the order in which they came. They are valid until the next `push`. */
  takenAt = 0;
  takenCount = 0;
  /** A binary heap of the times that have entries. */
  readonly #timesMs = new Float64List();
  /** By slot: a time, or NaN where the slot is free. A time keeps its slot until the next rebuild. */
  #slotTimesMs = new Float64Array(1 << FEWEST_SLOT_BITS).fill(Number.NaN);
  /** By slot, two numbers: where its segment starts, and how many entries that has. */
  #segments = new Int32Array(2 << FEWEST_SLOT_BITS);
  #slotBits = FEWEST_SLOT_BITS;
  #usedSlotCount = 0;
  readonly #words = new Int32List();
  /** By size class. */
  readonly #freeSegments = Array.from({ length: 16 }, () => new Int32List());

  /** The earliest time, or Infinity. */
  get nextMs(): number {
    return this.#timesMs.length > 0 ? this.#timesMs.items[0] : Number.POSITIVE_INFINITY;
  }

  /** Where all entries lie. It is valid until the next `push`. */
  get words(): Int32Array {
    return this.#words.items;
  }

  push(timeMs: number, first: number, second: number, third: number): void {
    let slot = this.#slotOf(timeMs);
    if (this.#slotTimesMs[slot] !== timeMs) slot = this.#claimSlot(timeMs);
    const segments = this.#segments;
    const count = segments[slot * 2 + 1]++;
    if (count === 0) this.#addTime(timeMs);
    if (isFull(count)) segments[slot * 2] = this.#grown(segments[slot * 2], count);
    const at = segments[slot * 2] + count * ENTRY_WORDS;
    const words = this.#words.items;
    words[at] = first;
    words[at + 1] = second;
    words[at + 2] = third;
  }

  /** Takes out the entries of the earliest time. */
  takeNext(): void {
    const slot = this.#slotOf(this.nextMs);
    this.takenAt = this.#segments[slot * 2];
    this.takenCount = this.#segments[slot * 2 + 1];
    this.#segments[slot * 2 + 1] = 0;
    this.#freeSegments[sizeClassOf(this.takenCount)].push(this.takenAt);
    this.#dropEarliestTime();
  }

  /** Where each entry lies in `words`. Those of one time are in the order in which they came. */
  listPlaces(): Int32Array {
    const places = new Int32List();
    const segments = this.#segments;
    for (let slot = 0; slot < 1 << this.#slotBits; slot++)
      for (let entry = 0; entry < segments[slot * 2 + 1]; entry++)
        places.push(segments[slot * 2] + entry * ENTRY_WORDS);
    return places.take();
  }

  /** Moves a full segment to one with room for more, and returns where that starts. */
  #grown(start: number, count: number): number {
    const sizeClass = sizeClassOf(count + 1);
    const free = this.#freeSegments[sizeClass];
    const target = free.length > 0 ? free.pop() : this.#words.extend(ENTRY_WORDS << (2 * sizeClass));
    const words = this.#words.items;
    for (let word = 0; word < count * ENTRY_WORDS; word++) words[target + word] = words[start + word];
    if (count > 0) this.#freeSegments[sizeClass - 1].push(start);
    return target;
  }

  /** The slot that has the time, or else the free one for it. */
  #slotOf(timeMs: number): number {
    const timesMs = this.#slotTimesMs;
    let slot = Math.imul(timeMs | 0, 0x9e3779b9) >>> (32 - this.#slotBits);
    while (timesMs[slot] !== timeMs && !Number.isNaN(timesMs[slot])) slot = (slot + 1) & ((1 << this.#slotBits) - 1);
    return slot;
  }

  #claimSlot(timeMs: number): number {
    if (this.#usedSlotCount * 2 >= 1 << this.#slotBits) this.#rebuildSlots();
    const slot = this.#slotOf(timeMs);
    this.#slotTimesMs[slot] = timeMs;
    this.#usedSlotCount++;
    return slot;
  }

  /** Drops the times that have no entries left, and leaves the table at most a quarter full. */
  #rebuildSlots(): void {
    const [timesMs, segments] = [this.#slotTimesMs, this.#segments];
    this.#slotBits = Math.max(FEWEST_SLOT_BITS, 34 - Math.clz32(this.#timesMs.length));
    this.#slotTimesMs = new Float64Array(1 << this.#slotBits).fill(Number.NaN);
    this.#segments = new Int32Array(2 << this.#slotBits);
    this.#usedSlotCount = 0;
    for (let old = 0; old < timesMs.length; old++) {
      if (segments[old * 2 + 1] === 0) continue;
      const slot = this.#claimSlot(timesMs[old]);
      this.#segments[slot * 2] = segments[old * 2];
      this.#segments[slot * 2 + 1] = segments[old * 2 + 1];
    }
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
