import { type Batch, ListedValues, selectRows, TIME } from '../../data/batch.js';
import type { Ordinals } from '../../data/ordinals.js';

export type BatchTransform = (batch: Batch) => Batch;
export type Arena = Parameters<typeof selectRows>[2];
export type UserFunction = (record: unknown, timeMs: number) => unknown;

export interface Rejecter {
  fail(ordinals: Ordinals, row: number, record: unknown, error: unknown): void;
  flush(): void;
}

/** Some of a batch's rows, with their times and other records. */
export class KeptRows {
  readonly #rows: Int32Array;
  readonly #records: unknown[];
  #count = 0;

  constructor(
    private readonly batch: Batch,
    private readonly arena: Arena,
  ) {
    this.#rows = arena.int32(batch.ordinals.count);
    this.#records = new Array(batch.ordinals.count);
  }

  add(row: number, record: unknown): void {
    this.#rows[this.#count] = row;
    this.#records[this.#count++] = record;
  }

  toBatch(): Batch {
    const { ordinals, marks, numbers } = this.batch;
    const bare = { ordinals, marks, numbers: [numbers[TIME]], keys: [], values: [] };
    const kept =
      this.#count === ordinals.count ? bare : selectRows(bare, this.#rows.subarray(0, this.#count), this.arena);
    return { ...kept, values: [new ListedValues(this.#records)] };
  }
}
