/* The table of an as-of join, as of the time that the join has come to: each key's latest version. */

import { Int32List, indexesWhere, itemsAt } from '../../data/lists.js';
import { assert } from '../../errors.js';
import { END_OF_TIME } from '../../time/marks.js';
import type { KeyTable } from '../key-table.js';
import type { OperatorContext } from '../operator.js';
import { type PackedColumns, RowStore, WHOLE_RECORDS } from '../row-store.js';
import { inParts, type SavedEntries, type StateListing } from '../saved-state.js';
import type { History } from '../sorting-operator.js';
import { NO_ROW } from './pair-outlet.js';

export class Versions implements History {
  size = 0;
  /** A key's latest version holds until the next, however long that takes. */
  readonly nextMs = END_OF_TIME;
  readonly store: RowStore;
  readonly #keys: KeyTable;
  /** By key id. */
  readonly #rows = new Int32List();

  constructor({ keys, shapes }: OperatorContext) {
    this.#keys = keys;
    this.store = new RowStore(WHOLE_RECORDS, shapes);
  }

  /** The row of the store that has the key's version, or NO_ROW. */
  rowOf(keyId: number): number {
    return keyId < this.#rows.length ? this.#rows.items[keyId] : NO_ROW;
  }

  /** Whether the key has a version with a later time. */
  isOutdated(keyId: number, timeMs: number): boolean {
    const row = this.rowOf(keyId);
    return row !== NO_ROW && this.store.timeAt(row) > timeMs;
  }

  /** A version mostly takes the place of the last, so that a small table stays in the processor's cache. */
  set(keyId: number, source: PackedColumns, row: number): void {
    const last = this.rowOf(keyId);
    if (last === NO_ROW || !this.store.overwrite(last, source, row))
      this.#setRow(keyId, this.store.add(source, row, row + 1));
  }

  delete(keyId: number): void {
    if (this.rowOf(keyId) === NO_ROW) return;
    this.#rows.items[keyId] = NO_ROW;
    this.#keys.release(keyId);
    this.size--;
  }

  expire(watermarkMs: number): void {
    if (watermarkMs === END_OF_TIME) for (const keyId of this.#keyIds) this.delete(keyId);
    if (!this.store.needsCompacting) return;
    const { items: rows, length } = this.#rows;
    this.store.compact((newNumberOf) => {
      for (let keyId = 0; keyId < length; keyId++) if (rows[keyId] !== NO_ROW) rows[keyId] = newNumberOf(rows[keyId]);
    }, length);
  }

  listState(): Iterable<StateListing> {
    const keyIds = this.#keyIds;
    const rows = itemsAt(this.#rows.items, keyIds);
    return inParts({ keyIds, select: (indexes) => ({ type: 'kept', rows: this.store.save(itemsAt(rows, indexes)) }) });
  }

  restore(saved: SavedEntries, keyIds: Int32Array): void {
    assert(saved.type === 'kept', 'an operator restores what its kind saved');
    const first = this.store.restore(saved.rows);
    for (let entry = 0; entry < keyIds.length; entry++) this.#setRow(keyIds[entry], first + entry);
  }

  get #keyIds(): Int32Array {
    return indexesWhere(this.#rows.length, (keyId) => this.rowOf(keyId) !== NO_ROW);
  }

  #setRow(keyId: number, row: number): void {
    while (this.#rows.length <= keyId) this.#rows.push(NO_ROW);
    if (this.#rows.items[keyId] === NO_ROW) {
      this.#keys.retain(keyId);
      this.size++;
    }
    this.#rows.items[keyId] = row;
  }
}
