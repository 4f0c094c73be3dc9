/* Puts out what a join has matched, as `{ key, time, left, right }`. It copies the records' words, and makes no object. */

import type { ValueColumn } from '../../data/batch.js';
import { PackedRow, Packer } from '../../data/packed/packer.js';
import type { WordColumn } from '../../data/word-column.js';
import type { KeyTable } from '../key-table.js';
import { MAIN_PORT, type OperatorContext } from '../operator.js';
import { Outlet } from '../outlet.js';

/** Stands for the side of a pair that has no record. */
export const NO_ROW = -1;

export class PairOutlet extends Outlet {
  readonly #keys: KeyTable;
  readonly #pairs: Packer;

  constructor(context: OperatorContext) {
    super(context.sequencer, context.outflow);
    this.#keys = context.keys;
    this.#pairs = new Packer(context.shapes);
    context.attach(MAIN_PORT, this);
  }

  emit(keyId: number, time: number, lefts: WordColumn, leftRow: number, rights: WordColumn, rightRow: number): void {
    const left = leftRow === NO_ROW ? null : new PackedRow(lefts, leftRow);
    const right = rightRow === NO_ROW ? null : new PackedRow(rights, rightRow);
    this.#pairs.pushFields({ key: this.#keys.keyOf(keyId), time, left, right });
    this.wordCount = this.#pairs.end;
    this.endRow(time);
  }

  protected takeRecords(): ValueColumn {
    return this.#pairs.take();
  }
}
