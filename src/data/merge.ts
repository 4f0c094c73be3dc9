/* Visits the rows and marks of several batches in the order of their ordinals, as if one thread had made them all. */

import type { Batch } from './batch.js';
import { Heap, type HeapItem } from './heap.js';
import { compareOrdinals, findOrdinal, type Ordinals } from './ordinals.js';

export interface Visitor<Item> {
  /** Takes a run of rows that lie in one batch and have no mark between them. Returns the first that it has not taken. */
  onRows(item: Item, from: number, to: number): number;
  onMark(item: Item, mark: number): void;
  /** The visit stops as soon as this is full. Only then may `onRows` leave rows. */
  readonly outflow: { readonly isFull: boolean };
}

/** How far one batch has been visited. */
class Cursor<Item> implements HeapItem {
  heapIndex = -1;
  row = 0;
  mark = 0;
  /** Its next event is the one at `nextIndex` among these, which are its rows or its marks. */
  next: Ordinals;
  nextIndex = 0;

  constructor(
    readonly item: Item,
    readonly rows: Ordinals,
    readonly marks: Ordinals,
  ) {
    this.next = rows;
  }

  /** Returns false if there is no next event. */
  findNext(): boolean {
    const { rows, row, marks, mark } = this;
    const isRow = mark === marks.count || (row < rows.count && compareOrdinals(rows, row, marks, mark) < 0);
    this.next = isRow ? rows : marks;
    this.nextIndex = isRow ? row : mark;
    return this.nextIndex < this.next.count;
  }

  isBefore(limit: Ordinals | undefined): boolean {
    return !limit || compareOrdinals(this.next, this.nextIndex, limit, 0) < 0;
  }

  /** Visits its next event, and those after it that come before the given one. */
  visit(visitor: Visitor<Item>, limit: Ordinals | undefined, limitIndex: number): void {
    const { item, rows, marks } = this;
    const { outflow } = visitor;
    // The next event counts as before the limit even if the two are equal, or no batch might ever move on.
    const isRowNext = this.next === rows;
    const rowEnd = limit ? findOrdinal(rows, this.row + Number(isRowNext), limit, limitIndex) : rows.count;
    const markEnd = limit ? findOrdinal(marks, this.mark + Number(!isRowNext), limit, limitIndex) : marks.count;
    while (this.mark < markEnd && !outflow.isFull) {
      const to = findOrdinal(rows, this.row, marks, this.mark);
      if (this.row < to) this.row = visitor.onRows(item, this.row, to);
      if (!outflow.isFull) visitor.onMark(item, this.mark++);
    }
    if (this.row < rowEnd && !outflow.isFull) this.row = visitor.onRows(item, this.row, rowEnd);
  }
}

const precedes = (left: Cursor<unknown>, right: Cursor<unknown>): boolean =>
  compareOrdinals(left.next, left.nextIndex, right.next, right.nextIndex) < 0;

/** It can stop anywhere and go on later, and batches can be added in between. An item is whatever its owner knows a batch by. */
export class Merge<Item> {
  readonly #cursors = new Heap<Cursor<Item>>(precedes);
  #finished: Item[] = [];

  add(item: Item, { ordinals, marks }: Pick<Batch, 'ordinals' | 'marks'>): void {
    const cursor = new Cursor(item, ordinals, marks.ordinals);
    if (cursor.findNext()) this.#cursors.set(cursor);
    else this.#finished.push(item);
  }

  /** Visits the events before the limit or, without one, all. Returns false if it has stopped for a full outflow. */
  visit(visitor: Visitor<Item>, limit: Ordinals | undefined): boolean {
    const cursors = this.#cursors;
    for (let cursor = cursors.peek(); cursor?.isBefore(limit) && !visitor.outflow.isFull; cursor = cursors.peek()) {
      const rival = cursors.runnerUp();
      if (rival?.isBefore(limit)) cursor.visit(visitor, rival.next, rival.nextIndex);
      else cursor.visit(visitor, limit, 0);
      if (cursor.findNext()) cursors.set(cursor);
      else {
        cursors.delete(cursor);
        this.#finished.push(cursor.item);
      }
    }
    return !visitor.outflow.isFull;
  }

  /** The items that have been visited to their ends since the last call. */
  takeFinished(): Item[] {
    const finished = this.#finished;
    this.#finished = [];
    return finished;
  }
}
