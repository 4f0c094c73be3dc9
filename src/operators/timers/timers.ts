/* The timers of one time domain, in the order in which they run. */

import { Float64List, withRoom } from '../../data/lists.js';
import { END_OF_TIME } from '../../time/marks.js';
import { NO_TIMER, TimerTable } from './timer-table.js';

/** Below 0 if the first owner's timer runs before the second's when both have the same time. */
export type OwnerOrder = (left: number, right: number) => number;

/** With four children a node, the heap is half as deep, and the times of a node's children share a cache line. */
const CHILDREN = 4;

export class Timers {
  readonly #table = new TimerTable();
  /** A heap of the timers, with their times beside them. */
  #queue: Int32Array = new Int32Array(16);
  #times: Float64Array = new Float64Array(16);
  /** By owner: the time that it set last, or NaN. Most records set that again, and this is small enough to stay cached. */
  readonly #lastSetMs = new Float64List();

  constructor(private readonly order: OwnerOrder) {}

  get size(): number {
    return this.#table.size;
  }

  get nextMs(): number {
    return this.#table.size > 0 ? this.#times[0] : END_OF_TIME;
  }

  /** In no particular order. */
  *all(): Generator<{ readonly owner: number; readonly timeMs: number }, void> {
    for (let place = 0; place < this.size; place++)
      yield { owner: this.#table.ownerOf(this.#queue[place]), timeMs: this.#times[place] };
  }

  /** For each timer of these owners: its owner's index among them, and its time. */
  save(owners: Int32Array): Float64Array {
    const table = this.#table;
    const saved = new Float64List();
    for (let index = 0; index < owners.length && table.size > 0; index++) {
      for (let timer = table.firstOf(owners[index]); timer !== NO_TIMER; timer = table.nextAfter(timer)) {
        saved.push(index);
        saved.push(table.timeOf(timer));
      }
    }
    return saved.take().slice();
  }

  restore(owners: Int32Array, saved: Float64Array): void {
    for (let at = 0; at < saved.length; at += 2) this.set(owners[saved[at]], saved[at + 1]);
  }

  has(owner: number): boolean {
    return this.#table.firstOf(owner) !== NO_TIMER;
  }

  /** Setting a timer that is set already does nothing. */
  set(owner: number, timeMs: number): void {
    if (owner >= this.#lastSetMs.length || this.#lastSetMs.items[owner] !== timeMs) this.#setOther(owner, timeMs);
  }

  #setOther(owner: number, timeMs: number): void {
    if (typeof timeMs !== 'number' || Number.isNaN(timeMs))
      throw new TypeError(`A timer needs a time in milliseconds, but it was given ${timeMs}.`);
    if (this.#table.find(owner, timeMs) === NO_TIMER) this.#add(owner, timeMs + 0);
    const { length } = this.#lastSetMs;
    if (owner >= length) this.#lastSetMs.pushRepeated(Number.NaN, owner + 1 - length);
    this.#lastSetMs.items[owner] = timeMs;
  }

  delete(owner: number, timeMs: number): void {
    const timer = typeof timeMs === 'number' ? this.#table.find(owner, timeMs) : NO_TIMER;
    if (timer !== NO_TIMER) this.#remove(timer);
  }

  deleteAll(owner: number): void {
    while (this.has(owner)) this.#remove(this.#table.firstOf(owner));
  }

  /** Runs every timer up to `limitMs`, including those that running one sets. Returns false if it has stopped early. */
  runUpTo(
    limitMs: number,
    run: (owner: number, timeMs: number) => void,
    outflow: { readonly isFull: boolean },
  ): boolean {
    while (this.#table.size > 0 && this.#times[0] <= limitMs) {
      if (outflow.isFull) return false;
      const timer = this.#queue[0];
      const timeMs = this.#times[0];
      const owner = this.#table.ownerOf(timer);
      this.#remove(timer);
      run(owner, timeMs);
    }
    return true;
  }

  #add(owner: number, timeMs: number): void {
    const place = this.size;
    if (place === this.#queue.length) {
      this.#queue = withRoom(this.#queue, place * 2);
      this.#times = withRoom(this.#times, place * 2);
    }
    this.#settle(this.#table.add(owner, timeMs), timeMs, place);
  }

  #remove(timer: number): void {
    const place = this.#table.placeOf(timer);
    this.#lastSetMs.items[this.#table.ownerOf(timer)] = Number.NaN;
    this.#table.remove(timer);
    const last = this.size;
    if (place < last) this.#settle(this.#queue[last], this.#times[last], place);
  }

  /** Puts the timer where it belongs, starting from a place that is vacant. */
  #settle(timer: number, timeMs: number, start: number): void {
    const { size } = this;
    const queue = this.#queue;
    const times = this.#times;
    let place = start;
    while (place > 0) {
      const parent = ((place - 1) / CHILDREN) | 0;
      if (!this.#precedes(timer, timeMs, parent)) break;
      this.#put(queue[parent], times[parent], place);
      place = parent;
    }
    for (let first = place * CHILDREN + 1; place >= start && first < size; first = place * CHILDREN + 1) {
      let best = first;
      for (let child = first + 1; child < first + CHILDREN && child < size; child++)
        if (this.#precedes(queue[child], times[child], best)) best = child;
      if (this.#precedes(timer, timeMs, best)) break;
      this.#put(queue[best], times[best], place);
      place = best;
    }
    this.#put(timer, timeMs, place);
  }

  #precedes(timer: number, timeMs: number, place: number): boolean {
    const otherMs = this.#times[place];
    if (timeMs !== otherMs) return timeMs < otherMs;
    return this.order(this.#table.ownerOf(timer), this.#table.ownerOf(this.#queue[place])) < 0;
  }

  #put(timer: number, timeMs: number, place: number): void {
    this.#queue[place] = timer;
    this.#times[place] = timeMs;
    this.#table.setPlace(timer, place);
  }
}
