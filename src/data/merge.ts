/* Visits the rows and marks of several batches in the order of their ordinals, as if one thread had made them all. */

import type { Batch } from './batch.js';
import { Heap, type HeapItem } from './heap.js';
import { compareOrdinals, findOrdinal, type Ordinals } from './ordinals.js';

/** How far one batch has been visited. */
class Cursor implements HeapItem {
  heapIndex = -1;
  row = 0;
  mark = 0;
  /** Its next event is the one at `nextIndex` among these, which are its rows or its marks. */
  next: Ordinals;
  nextIndex = 0;

  constructor(
    readonly batch: number,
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
}

const precedes = (left: Cursor, right: Cursor): boolean =>
  compareOrdinals(left.next, left.nextIndex, right.next, right.nextIndex) < 0;

/** Rows come as the longest runs that lie within one batch and have no mark between them. */
export function mergeBatches(
  batches: readonly Pick<Batch, 'ordinals' | 'marks'>[],
  onRows: (batch: number, from: number, to: number) => void,
  onMark: (batch: number, mark: number) => void = () => {},
): void {
  const cursors = new Heap(precedes);
  for (const [batch, { ordinals, marks }] of batches.entries()) {
    const cursor = new Cursor(batch, ordinals, marks.ordinals);
    if (cursor.findNext()) cursors.set(cursor);
  }
  for (let cursor = cursors.peek(); cursor; cursor = cursors.peek()) {
    const { batch, rows, marks } = cursor;
    const rival = cursors.runnerUp();
    // The next event counts as before the rival's even if the two are equal, or no batch might ever move on.
    const isRowNext = cursor.next === rows;
    const rowEnd = rival ? findOrdinal(rows, cursor.row + Number(isRowNext), rival.next, rival.nextIndex) : rows.count;
    const markEnd = rival
      ? findOrdinal(marks, cursor.mark + Number(!isRowNext), rival.next, rival.nextIndex)
      : marks.count;
    let { row } = cursor;
    for (let { mark } = cursor; mark < markEnd; mark++) {
      const to = findOrdinal(rows, row, marks, mark);
      if (row < to) onRows(batch, row, to);
      row = to;
      onMark(batch, mark);
    }
    if (row < rowEnd) onRows(batch, row, rowEnd);
    cursor.row = rowEnd;
    cursor.mark = markEnd;
    if (cursor.findNext()) cursors.set(cursor);
    else cursors.delete(cursor);
  }
}
