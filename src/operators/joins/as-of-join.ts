/*
 * The as-of join. Records and the table's versions wait in one buffer and are handled in the order of time. So only each
 * key's latest version needs keeping, and a record that leaves the buffer finds the one of its own time.
 */

import { RECORD, TIME } from '../../data/batch.js';
import { seenByFunction } from '../../data/field-use.js';
import { Packer } from '../../data/packed/packer.js';
import { RecordView } from '../../data/packed/record-view.js';
import { refusePromise } from '../../errors.js';
import type { KeyedRows, OperatorContext } from '../operator.js';
import type { PackedColumns } from '../row-store.js';
import { SortingOperator } from '../sorting-operator.js';
import type { Moment } from '../time-buffer.js';
import { AsOfOutlet } from './as-of-outlet.js';
import { Versions } from './versions.js';

export interface AsOfSpec {
  /** Whether a record whose key has no version goes out too. */
  readonly keepsUnmatched: boolean;
  readonly isDeleted: { test(version: unknown): unknown }['test'] | undefined;
}

/** The input by which the table comes. */
export const TABLE_INPUT = 1;

/** What a row in the buffer is. Checkpoints have these numbers, and the kernels know the first. */
const Side = { Record: 0, Version: 1, Deletion: 2 } as const;

export class AsOfJoin extends SortingOperator {
  protected readonly history = new Versions(this.context);
  readonly #pairs = new AsOfOutlet(this.context);
  readonly #nullVersion = new Packer(this.context.shapes);
  readonly #view: RecordView | undefined;

  constructor(
    private readonly spec: AsOfSpec,
    context: OperatorContext,
  ) {
    super(context);
    this.#nullVersion.push(null);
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

  protected onRecords({ keyIds, timeMs }: Moment, from: number, to: number): void {
    const { run } = this.context.keys.kernels;
    const stopsAtUnmatched = Number(this.spec.keepsUnmatched);
    for (
      let row = run.addPairs(from, to, stopsAtUnmatched);
      row < to;
      row = run.addPairs(row + 1, to, stopsAtUnmatched)
    ) {
      // For this one record the key has null as its version.
      this.history.set(keyIds.items[row], timeMs, this.#nullVersion, 0);
      run.addPairs(row, row + 1, 0);
      this.history.delete(keyIds.items[row]);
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
    else this.history.set(keyId, source.numbers[TIME][row], source.values[RECORD], row);
  }
}
