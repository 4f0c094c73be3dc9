/* Puts out what an interval join has matched, as `{ key, time, left, right }`. It copies the records' words, and makes no object. */

import type { ValueColumn } from '../../data/batch.js';
import type { WordColumn } from '../../data/word-column.js';
import { MAIN_PORT, type OperatorContext } from '../operator.js';
import { Outlet } from '../outlet.js';
import { ResultPacker } from '../result-packer.js';

/** Stands for the side of a pair that has no record. */
export const NO_ROW = -1;

export const PAIR_FIELDS = ['key', 'time', 'left', 'right'];

export class PairOutlet extends Outlet {
  readonly #pairs: ResultPacker;

  constructor(context: OperatorContext) {
    super(context.sequencer, context.outflow);
    this.#pairs = new ResultPacker(PAIR_FIELDS, context.keys, context.shapes);
    context.attach(MAIN_PORT, this);
  }

  emit(keyId: number, timeMs: number, records: WordColumn, leftRow: number, rightRow: number): void {
    const pairs = this.#pairs;
    pairs.begin(keyId, timeMs);
    if (leftRow === NO_ROW) pairs.addValue(null);
    else pairs.addRow(records, leftRow);
    if (rightRow === NO_ROW) pairs.addValue(null);
    else pairs.addRow(records, rightRow);
    pairs.finish();
    this.wordCount = pairs.end;
    this.endRow(timeMs);
  }

  protected takeRecords(): ValueColumn {
    return this.#pairs.take();
  }
}
