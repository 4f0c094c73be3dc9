/* Aggregates over all of a key's records so far: one accumulator for each key, until the input ends. */

import { Int32List, indexesWhere, itemsAt } from '../../data/lists.js';
import { assert } from '../../errors.js';
import { END_OF_TIME } from '../../time/marks.js';
import { Aggregator } from '../aggregates/aggregator.js';
import { type AddFailure, NO_ACCUMULATOR } from '../aggregates/object-lanes.js';
import type { AggregateSpec } from '../aggregates/spec.js';
import type { KeyTable } from '../key-table.js';
import type { OperatorContext } from '../operator.js';
import type { PackedColumns } from '../row-store.js';
import { inParts, type SavedEntries, type StateListing } from '../saved-state.js';
import type { Totals } from './totals.js';

export class RunningTotals implements Totals {
  readonly nextMs = END_OF_TIME;
  readonly #keys: KeyTable;
  readonly #aggregator: Aggregator;
  /** By key id. */
  readonly #accumulators = new Int32List();

  constructor(aggregates: readonly AggregateSpec[], onThrow: AddFailure, { keys, past }: OperatorContext) {
    this.#keys = keys;
    this.#aggregator = new Aggregator(aggregates, keys.kernels, onThrow, past);
  }

  get size(): number {
    return this.#aggregator.size;
  }

  add(keyId: number, columns: PackedColumns, row: number): boolean {
    return this.#aggregator.addRow(this.#accumulatorOf(keyId), columns, row);
  }

  read(keyId: number, values: unknown[]): void {
    const aggregator = this.#aggregator;
    for (let aggregate = 0; aggregate < aggregator.readings.length; aggregate++)
      values[aggregate] = aggregator.resultOf(this.#accumulators.items[keyId], aggregate);
  }

  expire(watermarkMs: number): void {
    if (watermarkMs < END_OF_TIME) return;
    for (const keyId of this.#keyIds) {
      this.#aggregator.free(this.#accumulators.items[keyId]);
      this.#keys.release(keyId);
    }
    this.#accumulators.length = 0;
  }

  listState(): Iterable<StateListing> {
    const keyIds = this.#keyIds;
    const accumulators = itemsAt(this.#accumulators.items, keyIds);
    const select = (indexes: Int32Array): SavedEntries => ({
      type: 'totals',
      accumulators: this.#aggregator.save(itemsAt(accumulators, indexes)),
    });
    return inParts({ keyIds, select });
  }

  restore(saved: SavedEntries, keyIds: Int32Array): void {
    assert(saved.type === 'totals', 'an operator restores what its kind saved');
    for (let entry = 0; entry < keyIds.length; entry++)
      this.#aggregator.restore(this.#accumulatorOf(keyIds[entry]), saved.accumulators, entry);
  }

  get #keyIds(): Int32Array {
    const { items, length } = this.#accumulators;
    return indexesWhere(length, (keyId) => items[keyId] !== NO_ACCUMULATOR);
  }

  #accumulatorOf(keyId: number): number {
    const accumulators = this.#accumulators;
    while (accumulators.length <= keyId) accumulators.push(NO_ACCUMULATOR);
    if (accumulators.items[keyId] === NO_ACCUMULATOR) {
      accumulators.items[keyId] = this.#aggregator.allocate();
      this.#keys.retain(keyId);
    }
    return accumulators.items[keyId];
  }
}
