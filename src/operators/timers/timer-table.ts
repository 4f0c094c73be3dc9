/*
 * The timers that exist, each an owner and a time. Owners are small integers, such as key ids. A timer is a numbered slot
 * in one typed array, so that setting one that exists already, as most records do, allocates nothing and costs one
 * look-up, however many timers its owner has.
 */

import { withRoom } from '../../data/lists.js';

/** No timer has this number, so zeroed memory reads as "none". */
export const NO_TIMER = 0;

/** The words of a slot. Its first two are its time, as a double. */
const OWNER = 2;
/** The timers of one owner form a list. A free slot has the next free one as its `NEXT`. */
const NEXT = 3;
const PREVIOUS = 4;
/** So do those with the same hash. */
const NEXT_IN_BUCKET = 5;
/** Where the queue has it. */
const PLACE = 6;
const SLOT_WORDS = 8;

const double = new Float64Array(1);
const doubleWords = new Int32Array(double.buffer);

export class TimerTable {
  size = 0;
  #slots: Int32Array = new Int32Array(16 * SLOT_WORDS);
  #times: Float64Array = new Float64Array(this.#slots.buffer);
  #lastNumbered = NO_TIMER;
  #firstFree = NO_TIMER;
  #buckets = new Int32Array(16);
  #firstByOwner: Int32Array = new Int32Array(16);

  timeOf(timer: number): number {
    return this.#times[timer * (SLOT_WORDS / 2)];
  }

  ownerOf(timer: number): number {
    return this.#slots[timer * SLOT_WORDS + OWNER];
  }

  placeOf(timer: number): number {
    return this.#slots[timer * SLOT_WORDS + PLACE];
  }

  setPlace(timer: number, place: number): void {
    this.#slots[timer * SLOT_WORDS + PLACE] = place;
  }

  firstOf(owner: number): number {
    return owner < this.#firstByOwner.length ? this.#firstByOwner[owner] : NO_TIMER;
  }

  /** The next timer of the same owner. */
  nextAfter(timer: number): number {
    return this.#slots[timer * SLOT_WORDS + NEXT];
  }

  find(owner: number, timeMs: number): number {
    let timer = this.#buckets[this.#bucketOf(owner, timeMs)];
    while (timer !== NO_TIMER && (this.timeOf(timer) !== timeMs || this.ownerOf(timer) !== owner))
      timer = this.#slots[timer * SLOT_WORDS + NEXT_IN_BUCKET];
    return timer;
  }

  /** There must be no such timer yet. */
  add(owner: number, timeMs: number): number {
    const timer = this.#takeSlot();
    const slots = this.#slots;
    const next = this.firstOf(owner);
    this.#times[timer * (SLOT_WORDS / 2)] = timeMs;
    slots[timer * SLOT_WORDS + OWNER] = owner;
    slots[timer * SLOT_WORDS + NEXT] = next;
    slots[timer * SLOT_WORDS + PREVIOUS] = NO_TIMER;
    slots[next * SLOT_WORDS + PREVIOUS] = timer;
    if (owner >= this.#firstByOwner.length) this.#firstByOwner = withRoom(this.#firstByOwner, owner + 1);
    this.#firstByOwner[owner] = timer;
    this.#addToBucket(timer);
    if (++this.size * 2 > this.#buckets.length) this.#rehash();
    return timer;
  }

  remove(timer: number): void {
    const slots = this.#slots;
    const owner = this.ownerOf(timer);
    const next = this.nextAfter(timer);
    const previous = slots[timer * SLOT_WORDS + PREVIOUS];
    slots[next * SLOT_WORDS + PREVIOUS] = previous;
    if (previous === NO_TIMER) this.#firstByOwner[owner] = next;
    else slots[previous * SLOT_WORDS + NEXT] = next;
    this.#removeFromBucket(timer);
    slots[timer * SLOT_WORDS + NEXT] = this.#firstFree;
    this.#firstFree = timer;
    this.size--;
  }

  #takeSlot(): number {
    const free = this.#firstFree;
    if (free !== NO_TIMER) {
      this.#firstFree = this.nextAfter(free);
      return free;
    }
    if (++this.#lastNumbered * SLOT_WORDS === this.#slots.length) {
      this.#slots = withRoom(this.#slots, this.#slots.length * 2);
      this.#times = new Float64Array(this.#slots.buffer);
    }
    return this.#lastNumbered;
  }

  #bucketOf(owner: number, timeMs: number): number {
    // Adding 0 turns −0 into 0, which is the same time.
    double[0] = timeMs + 0;
    const mixed = Math.imul(owner, 0x9e3779b1) ^ Math.imul(doubleWords[1], 0x85ebca6b) ^ doubleWords[0];
    const hash = Math.imul(mixed ^ (mixed >>> 15), 0x2c1b3c6d);
    return (hash ^ (hash >>> 16)) & (this.#buckets.length - 1);
  }

  #addToBucket(timer: number): void {
    const bucket = this.#bucketOf(this.ownerOf(timer), this.timeOf(timer));
    this.#slots[timer * SLOT_WORDS + NEXT_IN_BUCKET] = this.#buckets[bucket];
    this.#buckets[bucket] = timer;
  }

  #removeFromBucket(timer: number): void {
    const slots = this.#slots;
    const bucket = this.#bucketOf(this.ownerOf(timer), this.timeOf(timer));
    const after = slots[timer * SLOT_WORDS + NEXT_IN_BUCKET];
    let before = this.#buckets[bucket];
    if (before === timer) this.#buckets[bucket] = after;
    else {
      while (slots[before * SLOT_WORDS + NEXT_IN_BUCKET] !== timer)
        before = slots[before * SLOT_WORDS + NEXT_IN_BUCKET];
      slots[before * SLOT_WORDS + NEXT_IN_BUCKET] = after;
    }
  }

  /** No slot is free at this point, since the table has never been this full. */
  #rehash(): void {
    this.#buckets = new Int32Array(this.#buckets.length * 2);
    for (let timer = 1; timer <= this.#lastNumbered; timer++) this.#addToBucket(timer);
  }
}
