/*
 * The as-of join. Records and the table's versions wait in one buffer and are handled in the order of time. So only each
 * key's latest version needs keeping, and a record that leaves the buffer finds the one of its own time.
 */

import { RECORD, TIME } from '../../data/batch.js';
import { seenByFunction } from '../../data/field-use.js';
import { RecordView } from '../../data/packed/record-view.js';
import { refusePromise } from '../../errors.js';
import type { KeyedRows, OperatorContext } from '../operator.js';
import { PREFETCHED_ROWS, prefetchRows } from '../prefetch.js';
import type { PackedColumns } from '../row-store.js';
import { SortingOperator } from '../sorting-operator.js';
import type { Moment } from '../time-buffer.js';
import { NO_ROW, PairOutlet } from './pair-outlet.js';
import { Versions } from './versions.js';

export interface AsOfSpec {
  /** Whether a record whose key has no version goes out too. */
  readonly keepsUnmatched: boolean;
  readonly isDeleted: { test(version: unknown): unknown }['test'] | undefined;
}

/** The input by which the table comes. */
export const TABLE_INPUT = 1;

/** What a row in the buffer is. Checkpoints have these numbers. */
const Side = { Record: 0, Version: 1, Deletion: 2 } as const;

export class AsOfJoin extends SortingOperator {
  protected readonly history = new Versions(this.context);
  readonly #pairs = new PairOutlet(this.context);
  /** For each record that is being handled, the version of its key. */
  readonly #versionRows = new Int32Array(PREFETCHED_ROWS);
  readonly #view: RecordView | undefined;

  constructor(
    private readonly spec: AsOfSpec,
    context: OperatorContext,
  ) {
    super(context);
    this.#view = spec.isDeleted && new RecordView(seenByFunction(spec.isDeleted));
  }

  override onRows(rows: KeyedRows, from: number, to: number): number {
    if (rows.input !== TABLE_INPUT) return this.buffer.add(rows, from, to, Side.Record);
    let row = from;
    for (; row < to && !this.context.outflow.isFull; row++) this.#takeVersion(rows, row);
    return row;
  }

  /** A version holds from its own time on, so it counts for the records of that very time too. */
  protected override onMoment({ wave, keyIds, sides, next, end }: Moment): void {
    for (let row = next; row < end; row++)
      if (sides.items[row] !== Side.Record) this.#apply(keyIds.items[row], sides.items[row], wave.columns, row);
  }

  protected onRecords({ wave, keyIds, sides, timeMs }: Moment, from: number, to: number): void {
    const records = wave.columns.values[RECORD];
    const versions = this.history.store.columns.values[RECORD];
    const versionRows = this.#versionRows;
    for (let row = from; row < to; row++) versionRows[row - from] = this.history.rowOf(keyIds.items[row]);
    prefetchRows(versions, versionRows, 0, to - from);
    for (let row = from; row < to; row++) {
      const version = versionRows[row - from];
      if (sides.items[row] === Side.Record && (version !== NO_ROW || this.spec.keepsUnmatched))
        this.#pairs.add(keyIds.items[row], timeMs, records, row, versions, version);
    }
    this.#pairs.emitAdded(timeMs);
  }

  /** A late version has missed the records that have gone out. It still serves those to come, or they would be wrong too. */
  #takeVersion(rows: KeyedRows, row: number): void {
    const side = this.#sideOf(rows, row);
    if (side === undefined) return;
    const [keyId, timeMs] = [rows.keyIds[row], rows.batch.numbers[TIME][row]];
    this.buffer.add(rows, row, row + 1, side);
    if (timeMs <= this.buffer.watermarkMs && !this.history.isOutdated(keyId, timeMs))
      this.#apply(keyId, side, rows.batch, row);
  }

  /** Nothing if the row has been rejected. */
  #sideOf(rows: KeyedRows, row: number): number | undefined {
    const { isDeleted } = this.spec;
    if (!(isDeleted && this.#view)) return Side.Version;
    try {
      const answer = isDeleted(this.#view.over(rows.batch.values[RECORD]).at(row));
      refusePromise(answer, 'asOfJoin');
      return answer ? Side.Deletion : Side.Version;
    } catch (error) {
      this.context.fail(rows, row, error);
      return undefined;
    }
  }

  #apply(keyId: number, side: number, source: PackedColumns, row: number): void {
    if (side === Side.Deletion) this.history.delete(keyId);
    else this.history.set(keyId, source, row);
  }
}
