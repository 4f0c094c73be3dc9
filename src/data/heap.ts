export interface HeapItem {
  /** Where the item is in its heap, or −1. Only the heap sets it. */
  heapIndex: number;
}

/** A binary heap whose items can be removed or moved in logarithmic time. */
export class Heap<Item extends HeapItem> {
  readonly #items: Item[] = [];

  constructor(private readonly precedes: (left: Item, right: Item) => boolean) {}

  get size(): number {
    return this.#items.length;
  }

  /** Every item, in no particular order. */
  get items(): readonly Item[] {
    return this.#items;
  }

  peek(): Item | undefined {
    return this.#items.length > 0 ? this.#items[0] : undefined;
  }

  /** The item that would be first without the first. */
  runnerUp(): Item | undefined {
    const items = this.#items;
    if (items.length < 3) return items.length === 2 ? items[1] : undefined;
    return this.precedes(items[2], items[1]) ? items[2] : items[1];
  }

  /** Every item in order, at a cost for each that is read. The heap must not change meanwhile. */
  *inOrder(): Generator<Item, void> {
    const items = this.#items;
    // The next item is always a child of one that has been read.
    const candidates = new Heap<HeapItem & { readonly index: number }>((left, right) =>
      this.precedes(items[left.index], items[right.index]),
    );
    if (items.length > 0) candidates.set({ index: 0, heapIndex: -1 });
    for (let next = candidates.peek(); next; next = candidates.peek()) {
      yield items[next.index];
      candidates.delete(next);
      for (const index of [2 * next.index + 1, 2 * next.index + 2])
        if (index < items.length) candidates.set({ index, heapIndex: -1 });
    }
  }

  /** Adds the item, or moves it to its place if it is here and its order has changed. */
  set(item: Item): void {
    if (item.heapIndex < 0) item.heapIndex = this.#items.push(item) - 1;
    this.#settle(item, item.heapIndex);
  }

  /** Does nothing if the item is not here. */
  delete(item: Item): void {
    const index = item.heapIndex;
    if (index < 0) return;
    item.heapIndex = -1;
    const last = this.#items.pop();
    if (last && last !== item) this.#settle(last, index);
  }

  #settle(item: Item, start: number): void {
    const items = this.#items;
    let index = start;
    while (index > 0 && this.precedes(item, items[(index - 1) >> 1])) index = this.#move((index - 1) >> 1, index);
    for (let child = 2 * index + 1; index >= start && child < items.length; child = 2 * index + 1) {
      if (child + 1 < items.length && this.precedes(items[child + 1], items[child])) child++;
      if (!this.precedes(items[child], item)) break;
      index = this.#move(child, index);
    }
    items[index] = item;
    item.heapIndex = index;
  }

  #move(from: number, to: number): number {
    const item = this.#items[from];
    this.#items[to] = item;
    item.heapIndex = to;
    return from;
  }
}
