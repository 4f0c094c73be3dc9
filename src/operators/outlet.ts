/* Where an operator's results wait until its stage sends them on. */

import { type Batch, EMPTY_BATCH, NO_MARKS, type ValueColumn } from '../data/batch.js';
import { Float64List } from '../data/lists.js';
import { OrdinalsBuilder } from '../data/ordinals.js';
import { Packer } from '../data/packed/packer.js';
import type { ShapeTable } from '../data/packed/shape-table.js';
import type { WordColumn } from '../data/word-column.js';
import type { Sequencer } from './sequencer.js';

/** A large firing leaves in batches of this size, while they are still in the cache. */
const MOST_ROWS = 8192;
const MOST_WORDS = 1 << 19;

/** What the outlets of one operator share. */
export interface Outflow {
  /** Set once an outlet has a whole batch. The operator then stops as soon as it can, so that its stage can send that. */
  isFull: boolean;
  /** Sends what the outlets hold at once, for an operator that has filled two batches without coming to a stop. */
  overflow(): void;
}

/** Collects the rows of one of an operator's ports into batches. */
export abstract class Outlet {
  /** About how many 32-bit words its records take. */
  protected wordCount = 0;
  readonly #ordinals: OrdinalsBuilder;
  readonly #times = new Float64List();

  constructor(
    private readonly sequencer: Sequencer,
    private readonly outflow: Outflow,
  ) {
    this.#ordinals = new OrdinalsBuilder(sequencer.ordinalWidth);
  }

  /** Empties the outlet. The batch is valid until the next row is added. */
  take(): Batch {
    if (this.#times.length === 0) return EMPTY_BATCH;
    this.wordCount = 0;
    return {
      ordinals: this.#ordinals.take(),
      marks: NO_MARKS,
      numbers: [this.#times.take()],
      keys: [],
      values: [this.takeRecords()],
    };
  }

  /** Call once the row's record has been stored. */
  protected endRow(timeMs: number): void {
    this.sequencer.stampRow(this.#ordinals);
    this.#times.push(timeMs);
    if (this.#holds(1)) this.#onFull();
  }

  /** How many more rows the present batch takes. */
  protected get room(): number {
    return MOST_ROWS - this.#times.length;
  }

  /** As `endRow`, for at least one. Any beyond `room` only make the batch larger. */
  protected endRows(timeMs: number, count: number): void {
    this.sequencer.stampRows(this.#ordinals, count);
    this.#times.pushRepeated(timeMs, count);
    if (this.#holds(1)) this.#onFull();
  }

  protected abstract takeRecords(): ValueColumn;

  #holds(batchCount: number): boolean {
    return this.#times.length >= batchCount * MOST_ROWS || this.wordCount >= batchCount * MOST_WORDS;
  }

  #onFull(): void {
    this.outflow.isFull = true;
    if (this.#holds(2)) this.outflow.overflow();
  }
}

/** Packs each record as it is emitted, so that the operator may go on to change the object. */
export class RecordOutlet extends Outlet {
  readonly #records: Packer;

  constructor(sequencer: Sequencer, outflow: Outflow, shapes: ShapeTable) {
    super(sequencer, outflow);
    this.#records = new Packer(shapes);
  }

  emit(record: unknown, timeMs: number): void {
    this.#records.push(record);
    this.wordCount = this.#records.end;
    this.endRow(timeMs);
  }

  /** As `emit`, for a few records of one time that are packed already. */
  emitRows(records: WordColumn, from: number, to: number, timeMs: number): void {
    if (from === to) return;
    this.#records.pushRange(records, from, to);
    this.wordCount = this.#records.wordCount;
    this.endRows(timeMs, to - from);
  }

  /** As `emit`, for an object whose fields may be `PackedRow`s. */
  emitFields(fields: Readonly<Record<string, unknown>>, timeMs: number): void {
    this.#records.pushFields(fields);
    this.wordCount = this.#records.end;
    this.endRow(timeMs);
  }

  protected takeRecords(): ValueColumn {
    return this.#records.take();
  }
}
