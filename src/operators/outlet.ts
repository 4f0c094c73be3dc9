import { type Batch, NO_MARKS, type ValueColumn } from '../data/batch.js';
import { Float64List } from '../data/lists.js';
import { OrdinalsBuilder } from '../data/ordinals.js';
import { Packer } from '../data/packed/packer.js';
import type { ShapeTable } from '../data/packed/shape-table.js';
import type { Sequencer } from './sequencer.js';

/** A large firing leaves in batches of this size, while they are still in the cache. */
export const MOST_ROWS = 8192;

/** Collects the rows of one of an operator's ports into batches. */
export abstract class Outlet {
  /** Set by the stage if anything reads the port. */
  consumer: ((batch: Batch) => void) | undefined;
  readonly #ordinals: OrdinalsBuilder;
  readonly #times = new Float64List();

  constructor(private readonly sequencer: Sequencer) {
    this.#ordinals = new OrdinalsBuilder(sequencer.ordinalWidth);
  }

  flush(): void {
    if (this.#times.length === 0) return;
    const batch = {
      ordinals: this.#ordinals.take(),
      marks: NO_MARKS,
      numbers: [this.#times.take()],
      keys: [],
      values: [this.takeRecords()],
    };
    this.consumer?.(batch);
  }

  /** Call once the row's record has been stored. */
  protected endRow(timeMs: number): void {
    this.sequencer.stampRow(this.#ordinals);
    this.#times.push(timeMs);
    if (this.#times.length === MOST_ROWS) this.flush();
  }

  /** How many more rows the present batch takes. */
  protected get room(): number {
    return MOST_ROWS - this.#times.length;
  }

  /** As `endRow`, for at least one and at most `room`. */
  protected endRows(timeMs: number, count: number): void {
    this.sequencer.stampRows(this.#ordinals, count);
    this.#times.pushRepeated(timeMs, count);
    if (this.room === 0) this.flush();
  }

  protected abstract takeRecords(): ValueColumn;
}

/** Packs each record as it is emitted, so that the operator may go on to change the object. */
export class RecordOutlet extends Outlet {
  readonly #records: Packer;

  constructor(sequencer: Sequencer, shapes: ShapeTable) {
    super(sequencer);
    this.#records = new Packer(shapes);
  }

  emit(record: unknown, timeMs: number): void {
    this.#records.push(record);
    this.endRow(timeMs);
  }

  /** As `emit`, for an object whose fields may be `PackedRow`s. */
  emitFields(fields: Readonly<Record<string, unknown>>, timeMs: number): void {
    this.#records.pushFields(fields);
    this.endRow(timeMs);
  }

  protected takeRecords(): ValueColumn {
    return this.#records.take();
  }
}
