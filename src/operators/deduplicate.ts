/* Passes records on in the order of their times, and drops each that follows a kept one of its key too closely. */

import { RECORD } from '../data/batch.js';
import { KeptKeys } from './kept-keys.js';
import { MAIN_PORT, type OperatorContext } from './operator.js';
import { SortingOperator } from './sorting-operator.js';
import type { Moment } from './time-buffer.js';

/** Without a span no record is a duplicate, so the operator only sorts. */
export interface DeduplicationSpec {
  readonly spanMs: number | undefined;
}

export class Deduplication extends SortingOperator {
  protected readonly history: KeptKeys;
  readonly #kept = this.context.outlet(MAIN_PORT);
  readonly #keepsAll: boolean;

  constructor({ spanMs }: DeduplicationSpec, context: OperatorContext) {
    super(context);
    this.history = new KeptKeys(context.keys, spanMs ?? 0);
    this.#keepsAll = spanMs === undefined;
  }

  /** The records between two duplicates go out together. */
  protected onRecords({ wave, keyIds, timeMs }: Moment, from: number, to: number): void {
    const records = wave.columns.values[RECORD];
    let first = from;
    if (!this.#keepsAll) {
      this.history.prepare(keyIds.items, from, to);
      for (let row = from; row < to; row++) {
        if (this.history.admit(keyIds.items[row], timeMs)) continue;
        this.#kept.emitRows(records, first, row, timeMs);
        first = row + 1;
      }
    }
    this.#kept.emitRows(records, first, to, timeMs);
  }
}
