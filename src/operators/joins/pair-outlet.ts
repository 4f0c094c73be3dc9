/* Puts out what a join has matched, as `{ key, time, left, right }`. It copies the records' words, and makes no object. */

import type { ValueColumn } from '../../data/batch.js';
import type { WordColumn } from '../../data/word-column.js';
import { MAIN_PORT, type OperatorContext } from '../operator.js';
import { Outlet } from '../outlet.js';
import { ResultPacker } from '../result-packer.js';

/** Stands for the side of a pair that has no record. */
export const NO_ROW = -1;

export class PairOutlet extends Outlet {
  readonly #pairs: ResultPacker;
  #addedCount = 0;

  constructor(context: OperatorContext) {
    super(context.sequencer, context.outflow);
    this.#pairs = new ResultPacker(['key', 'time', 'left', 'right'], context.keys, context.shapes);
    context.attach(MAIN_PORT, this);
  }

  /** Call `emitAdded` before a pair of another time or cause. */
  add(keyId: number, timeMs: number, lefts: WordColumn, leftRow: number, rights: WordColumn, rightRow: number): void {
    const pairs = this.#pairs;
    pairs.begin(keyId, timeMs);
    if (leftRow === NO_ROW) pairs.addValue(null);
    else pairs.addRow(lefts, leftRow);
    if (rightRow === NO_ROW) pairs.addValue(null);
    else pairs.addRow(rights, rightRow);
    pairs.finish();
    this.#addedCount++;
  }

  emitAdded(timeMs: number): void {
    const count = this.#addedCount;
    if (count === 0) return;
    this.#addedCount = 0;
    this.wordCount = this.#pairs.end;
    this.endRows(timeMs, count);
  }

  protected takeRecords(): ValueColumn {
    return this.#pairs.take();
  }
}
