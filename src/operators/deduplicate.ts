/* Passes records on in the order of their times, and drops each that follows a kept one of its key too closely. */

import { RECORD } from '../data/batch.js';
import { Int32List } from '../data/lists.js';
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
  readonly #keptRows = new Int32List();
  readonly #keepsAll: boolean;

  constructor({ spanMs }: DeduplicationSpec, context: OperatorContext) {
    super(context);
    this.history = new KeptKeys(context.keys, spanMs ?? 0);
    this.#keepsAll = spanMs === undefined;
  }

  protected onRecords({ rows, keyIds, timeMs }: Moment, from: number, to: number): void {
    const { history } = this;
    const kept = this.#keptRows;
    kept.length = 0;
    if (!this.#keepsAll) history.prepare(keyIds.items, from, to);
    for (let index = from; index < to; index++)
      if (this.#keepsAll || history.admit(keyIds.items[index], timeMs)) kept.push(rows.items[index]);
    this.#kept.emitRows(this.buffer.store.columns.values[RECORD], kept, timeMs);
  }
}
