/* Passes records on in the order of their times, and drops each that follows a kept one of its key too closely. */

import { RECORD } from '../data/batch.js';
import { assert } from '../errors.js';
import { KeyDeadlines } from './key-deadlines.js';
import { MAIN_PORT, type OperatorContext } from './operator.js';
import { inParts, type SavedEntries, type StateListing } from './saved-state.js';
import { type History, SortingOperator } from './sorting-operator.js';
import type { Moment } from './time-buffer.js';

/** Without a span no record is a duplicate, so the operator only sorts. */
export interface DeduplicationSpec {
  readonly spanMs: number | undefined;
}

/** A key's deadline is the last time at which a record of it is a duplicate. */
class KeptKeys extends KeyDeadlines implements History {
  constructor(
    { keys }: OperatorContext,
    private readonly spanMs: number,
  ) {
    super(keys);
  }

  /** Returns false if the record is a duplicate. */
  admit(keyId: number, timeMs: number): boolean {
    if (timeMs <= this.msOf(keyId)) return false;
    this.extend(keyId, timeMs + this.spanMs);
    return true;
  }

  /** It saves the times of the kept records, so that the span can change. */
  listState(): Iterable<StateListing> {
    const { keyIds } = this;
    const select = (indexes: Int32Array): SavedEntries => ({
      type: 'kept',
      rows: { timesMs: Float64Array.from(indexes, (index) => this.msOf(keyIds[index]) - this.spanMs), inputs: [] },
    });
    return inParts({ keyIds, select });
  }

  restore(saved: SavedEntries, keyIds: Int32Array): void {
    assert(saved.type === 'kept', 'an operator restores what its kind saved');
    for (let entry = 0; entry < keyIds.length; entry++) this.admit(keyIds[entry], saved.rows.timesMs[entry]);
  }
}

export class Deduplication extends SortingOperator {
  protected readonly history: KeptKeys;
  readonly #kept = this.context.outlet(MAIN_PORT);
  readonly #keepsAll: boolean;

  constructor({ spanMs }: DeduplicationSpec, context: OperatorContext) {
    super(context);
    this.history = new KeptKeys(context, spanMs ?? 0);
    this.#keepsAll = spanMs === undefined;
  }

  protected onMoment({ keyIds, size }: Moment): void {
    this.history.prefetch(keyIds.items, size);
  }

  protected onRecord({ rows, keyIds, timeMs }: Moment, index: number): void {
    if (this.#keepsAll || this.history.admit(keyIds.items[index], timeMs))
      this.#kept.emitRow(this.buffer.store.columns.values[RECORD], rows.items[index], timeMs);
  }
}
