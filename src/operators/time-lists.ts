/*
 * Many numbered lists of items, each sorted by time and then by arrival. They all lie in two typed arrays, so that a
 * list costs two cache lines to reach and nothing to the garbage collector.
 *
 * An item that comes out of order moves those after it, which is the fastest way while they are few. A list whose items
 * keep coming far out of order becomes a time tree in the kernels instead, until it is empty again.
 */

import { withRoom } from '../data/lists.js';
import { NO_NODE, type TimeTreeKernels } from '../kernels/exports.js';

/** The words of a list's header: where its segment starts and how many entries it takes, and those that are in use. */
const SEGMENT = 0;
const CAPACITY = 1;
const FIRST = 2;
const END = 3;
const HEADER_WORDS = 4;
const SMALLEST_CAPACITY = 4;
/** Up to here a loop moves entries faster than `copyWithin` does. */
const MOST_MOVED_BY_HAND = 16;
/** Moving this many entries costs about as much as keeping one in a tree. */
const MOVES_PER_INSERT = 256;
/** The end of every list that is a tree. */
const TREE_END = ~NO_NODE;

/**
 * A place is the index of an entry or, in a tree, the number of a node with its bits flipped, which is negative. It is
 * valid until its list gets another item.
 */
export class TimeLists {
  #headers: Int32Array = new Int32Array(16 * HEADER_WORDS);
  /** Pairs of a time and an item. */
  #entries: Float64Array = new Float64Array(64);
  #entryCount = 0;
  /** By the logarithm of their capacity. */
  readonly #freeSegments: number[][] = Array.from({ length: 32 }, () => []);
  /** How many more entries may be moved. Each insert adds to it, so that a rare straggler makes no tree. */
  #moveCredit = 0;

  /** No list from this number on has an entry. */
  listLimit = this.#headers.length / HEADER_WORDS;

  constructor(private readonly trees: TimeTreeKernels) {}

  firstOf(list: number): number {
    return list < this.listLimit ? this.#headers[list * HEADER_WORDS + FIRST] : 0;
  }

  endOf(list: number): number {
    return list < this.listLimit ? this.#headers[list * HEADER_WORDS + END] : 0;
  }

  isEmpty(list: number): boolean {
    return this.firstOf(list) === this.endOf(list);
  }

  nextAfter(place: number): number {
    return place < 0 ? ~this.trees.nextNode(~place) : place + 1;
  }

  timeAt(place: number): number {
    return place < 0 ? this.trees.timeOfNode(~place) : this.#entries[place * 2];
  }

  itemAt(place: number): number {
    return place < 0 ? this.trees.itemOfNode(~place) : this.#entries[place * 2 + 1];
  }

  setItem(place: number, item: number): void {
    if (place < 0) this.trees.setItemOfNode(~place, item);
    else this.#entries[place * 2 + 1] = item;
  }

  /** As `prefetchStates`, for the lists `2 * pair` and `2 * pair + 1`. The sum is only there so that V8 keeps the loop. */
  prefetchPairs(pairs: Int32Array): number {
    let sum = 0;
    for (let index = 0, count = pairs.length | 0; index < count; index++)
      sum += this.timeAt(this.firstOf(2 * pairs[index])) + this.timeAt(this.firstOf(2 * pairs[index] + 1));
    return sum;
  }

  /** The place of the list's first entry with a later time, or its end. */
  placeAfter(list: number, timeMs: number): number {
    let low = this.firstOf(list);
    if (low < 0) return ~this.trees.firstNodeAfter(list, timeMs);
    for (let high = this.endOf(list); low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.#entries[middle * 2] <= timeMs) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  insert(list: number, timeMs: number, item: number): void {
    if (list >= this.listLimit) {
      this.listLimit = list * 2;
      this.#headers = withRoom(this.#headers, this.listLimit * HEADER_WORDS);
    }
    if (this.endOf(list) === TREE_END || !this.#insertInSegment(list, timeMs, item))
      this.#insertInTree(list, timeMs, item);
  }

  /** Returns whether the list is now empty. */
  dropFirst(list: number): boolean {
    const headers = this.#headers;
    const header = list * HEADER_WORDS;
    const first = headers[header + FIRST];
    headers[header + FIRST] = this.nextAfter(first);
    if (first < 0) this.trees.removeNode(list, ~first);
    if (headers[header + FIRST] !== headers[header + END]) return false;
    this.#freeSegment(header);
    this.#setSegment(header, 0, 0, 0);
    return true;
  }

  /** Returns false, and leaves the item out, if too many entries would have to move. */
  #insertInSegment(list: number, timeMs: number, item: number): boolean {
    const headers = this.#headers;
    const header = list * HEADER_WORDS;
    if (headers[header + END] === headers[header + SEGMENT] + headers[header + CAPACITY]) this.#relocate(header);
    const end = headers[header + END];
    const isLatest = end === headers[header + FIRST] || this.#entries[end * 2 - 2] <= timeMs;
    const place = isLatest ? end : this.placeAfter(list, timeMs);
    const credit = this.#moveCredit + MOVES_PER_INSERT - (end - place);
    if (credit < 0) return false;
    this.#moveCredit = credit;
    headers[header + END]++;
    this.#move(place, end, place + 1);
    this.#entries[place * 2] = timeMs;
    this.#entries[place * 2 + 1] = item;
    return true;
  }

  #insertInTree(list: number, timeMs: number, item: number): void {
    if (this.endOf(list) !== TREE_END) this.#turnIntoTree(list);
    const node = this.trees.addNode(list, timeMs, item);
    if (timeMs < this.timeAt(this.firstOf(list))) this.#headers[list * HEADER_WORDS + FIRST] = ~node;
  }

  #turnIntoTree(list: number): void {
    const header = list * HEADER_WORDS;
    for (let place = this.firstOf(list); place < this.endOf(list); place++)
      this.trees.addNode(list, this.timeAt(place), this.itemAt(place));
    this.#freeSegment(header);
    this.#setSegment(header, 0, 0, 0);
    this.#headers[header + FIRST] = ~this.trees.firstNodeAfter(list, Number.NEGATIVE_INFINITY);
    this.#headers[header + END] = TREE_END;
  }

  /** Moves a list whose segment has no room at its end to one that is at most half full. */
  #relocate(header: number): void {
    const first = this.#headers[header + FIRST];
    const count = this.#headers[header + END] - first;
    const sizeClass = 32 - Math.clz32(Math.max(SMALLEST_CAPACITY, count * 2) - 1);
    const segment = this.#freeSegments[sizeClass].pop() ?? this.#newSegment(1 << sizeClass);
    this.#move(first, first + count, segment);
    this.#freeSegment(header);
    this.#setSegment(header, segment, 1 << sizeClass, count);
  }

  #newSegment(capacity: number): number {
    this.#entryCount += capacity;
    this.#entries = withRoom(this.#entries, this.#entryCount * 2);
    return this.#entryCount - capacity;
  }

  #freeSegment(header: number): void {
    const capacity = this.#headers[header + CAPACITY];
    if (capacity > 0) this.#freeSegments[31 - Math.clz32(capacity)].push(this.#headers[header + SEGMENT]);
  }

  #setSegment(header: number, segment: number, capacity: number, count: number): void {
    const headers = this.#headers;
    headers[header + SEGMENT] = headers[header + FIRST] = segment;
    headers[header + CAPACITY] = capacity;
    headers[header + END] = segment + count;
  }

  /** The target may overlap the entries only if it lies after them. */
  #move(from: number, to: number, target: number): void {
    const entries = this.#entries;
    if (to - from > MOST_MOVED_BY_HAND) entries.copyWithin(target * 2, from * 2, to * 2);
    else
      for (let index = (to - from) * 2 - 1; index >= 0; index--)
        entries[target * 2 + index] = entries[from * 2 + index];
  }
}
