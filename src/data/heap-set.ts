/* A heap for members that cannot hold their own place in it, as when they are in several heaps at once. */

import { Heap, type HeapItem } from './heap.js';

interface Entry<Member> extends HeapItem {
  readonly member: Member;
}

export class HeapSet<Member> {
  readonly #entries = new Map<Member, Entry<Member>>();
  readonly #heap: Heap<Entry<Member>>;

  constructor(precedes: (left: Member, right: Member) => boolean) {
    this.#heap = new Heap((left, right) => precedes(left.member, right.member));
  }

  get size(): number {
    return this.#heap.size;
  }

  peek(): Member | undefined {
    return this.#heap.peek()?.member;
  }

  /** Adds the member, or moves it to its place if it is here and its order has changed. */
  set(member: Member): void {
    const entry = this.#entries.get(member) ?? { member, heapIndex: -1 };
    this.#entries.set(member, entry);
    this.#heap.set(entry);
  }

  /** Does nothing if the member is not here. */
  delete(member: Member): void {
    const entry = this.#entries.get(member);
    if (entry) this.#heap.delete(entry);
    this.#entries.delete(member);
  }

  /** It costs only as much as is read of it. The set must not change meanwhile. */
  *inOrder(): Generator<Member, void> {
    for (const { member } of this.#heap.inOrder()) yield member;
  }
}
