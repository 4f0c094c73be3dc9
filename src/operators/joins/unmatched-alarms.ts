/*
 * When an outer join must look for records that have stayed unmatched. Most such records find a partner in time, so an alarm
 * is cheap to set, and only those that ring for something are put in order.
 */

import { Heap, type HeapItem } from '../../data/heap.js';
import { END_OF_TIME } from '../../time/marks.js';

interface Alarm extends HeapItem {
  readonly timeMs: number;
  /** The join's lists that have a record which expires then. One may be here several times. */
  readonly lists: number[];
}

export class UnmatchedAlarms {
  readonly #byTime = new Map<number, Alarm>();
  readonly #earliestFirst = new Heap<Alarm>((left, right) => left.timeMs < right.timeMs);

  /** `hasUnmatched` tells whether a list still has such a record that expires at a time. */
  constructor(private readonly hasUnmatched: (list: number, timeMs: number) => boolean) {}

  get nextMs(): number {
    return this.#earliestFirst.peek()?.timeMs ?? END_OF_TIME;
  }

  set(list: number, timeMs: number): void {
    if (this.#byTime.get(timeMs)?.lists.push(list)) return;
    const alarm = { timeMs, lists: [list], heapIndex: -1 };
    this.#byTime.set(timeMs, alarm);
    this.#earliestFirst.set(alarm);
  }

  /** The time of the first alarm that would ring for something. */
  findNextMs(): number | undefined {
    for (const { timeMs, lists } of this.#earliestFirst.inOrder())
      if (lists.some((list) => this.hasUnmatched(list, timeMs))) return timeMs;
    return undefined;
  }

  /** Removes the earliest alarm, and returns each of its lists that still has an unmatched record. */
  takeNext(): number[] {
    const alarm = this.#earliestFirst.peek();
    if (!alarm) return [];
    this.#earliestFirst.delete(alarm);
    this.#byTime.delete(alarm.timeMs);
    const lists = alarm.lists.length > 1 ? [...new Set(alarm.lists)] : alarm.lists;
    return lists.filter((list) => this.hasUnmatched(list, alarm.timeMs));
  }
}
