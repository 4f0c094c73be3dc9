/* The records of a long window with an evictor, kept so that a firing costs in proportion to what has come and gone. */

import { TIME } from '../../data/batch.js';
import { Heap, type HeapItem } from '../../data/heap.js';
import { assert } from '../../errors.js';
import type { Aggregator } from '../aggregates/aggregator.js';
import { type Parts, RangeTotals } from '../aggregates/range-totals.js';
import type { EvictorSpec } from './spec.js';

/** What the aggregates need of one record, by the indexes of their columns. */
export interface Element {
  readonly arrival: number;
  readonly numbers: number[];
  readonly values: unknown[];
  /** The run that took it, if that was an earlier one. */
  readonly run: number | undefined;
}

interface TimedPosition extends HeapItem {
  readonly timeMs: number;
  readonly position: number;
}

export class LongWindow implements Parts {
  /** How many records it has. */
  length: number;
  /** In the order of arrival. One that is evicted leaves a gap, so that the others keep their positions. */
  readonly #elements: (Element | undefined)[];
  readonly #totals: RangeTotals;
  /** For a time evictor: the records that were there at the last eviction, how far they reach, and their largest time. */
  readonly #oldestFirst = new Heap<TimedPosition>((left, right) => left.timeMs < right.timeMs);
  #heapedCount = 0;
  #largestMs = Number.NEGATIVE_INFINITY;

  /** It takes over `elements`, which must be in the order of arrival. */
  constructor(
    elements: Element[],
    private readonly aggregator: Aggregator,
    private readonly addElement: (accumulator: number, element: Element) => void,
  ) {
    this.length = elements.length;
    this.#elements = elements;
    this.#totals = new RangeTotals(aggregator, this);
  }

  get isMostlyGaps(): boolean {
    return this.length * 2 < this.#elements.length;
  }

  push(element: Element): void {
    this.#elements.push(element);
    this.length++;
  }

  toArray(): Element[] {
    return this.#elements.filter((element) => element !== undefined);
  }

  evict(evictor: EvictorSpec): void {
    const elements = this.#elements;
    if ('count' in evictor) {
      while (this.length > evictor.count) this.#drop(elements.length - this.length);
      return;
    }
    const heap = this.#oldestFirst;
    for (; this.#heapedCount < elements.length; this.#heapedCount++) {
      const timeMs = this.#elementAt(this.#heapedCount).numbers[TIME];
      this.#largestMs = Math.max(this.#largestMs, timeMs);
      heap.set({ timeMs, position: this.#heapedCount, heapIndex: -1 });
    }
    for (let oldest = heap.peek(); oldest && oldest.timeMs <= this.#largestMs - evictor.spanMs; oldest = heap.peek()) {
      heap.delete(oldest);
      this.#drop(oldest.position);
    }
  }

  addAllTo(accumulator: number): void {
    this.#totals.visit(
      0,
      this.#elements.length,
      (position) => this.addTo(accumulator, position),
      (total) => this.aggregator.merge(accumulator, total),
    );
  }

  magnitudeAt(position: number): number | undefined {
    const element = this.#elements[position];
    return element && this.aggregator.magnitudeOfInputs(element.numbers);
  }

  addTo(accumulator: number, position: number): void {
    this.addElement(accumulator, this.#elementAt(position));
  }

  free(): void {
    this.#totals.free();
  }

  #elementAt(position: number): Element {
    const element = this.#elements[position];
    assert(element, 'a record that has been evicted is not asked for');
    return element;
  }

  #drop(position: number): void {
    this.#elements[position] = undefined;
    this.#totals.invalidate(position);
    this.length--;
  }
}
