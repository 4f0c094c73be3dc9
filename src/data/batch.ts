import type { Arena } from '../transport/buffer-pool.js';
import { decodeKey, type KeyColumn, selectKeys } from './key-column.js';
import type { Key } from './keys.js';
import { Float64List } from './lists.js';
import { NO_ORDINALS, type Ordinals, OrdinalsBuilder, sliceOrdinals } from './ordinals.js';

/** A value a row. An array is one; the others make the value when asked, and a fresh one each time. */
export interface ValueColumn {
  at(row: number): unknown;
}

/** On the hot path, where an array's own `at` would cost a call into V8's runtime. */
export class ListedValues implements ValueColumn {
  constructor(private readonly values: readonly unknown[]) {}

  at(row: number): unknown {
    return this.values[row];
  }
}

export class SelectedValues implements ValueColumn {
  constructor(
    readonly source: ValueColumn,
    readonly rows: Int32Array,
  ) {}

  at(row: number): unknown {
    return this.source.at(this.rows[row]);
  }
}

/** Events that every receiver gets, whatever the keys. Each mark is three numbers: its kind, its channel and its watermark. */
export interface Marks {
  readonly ordinals: Ordinals;
  readonly fields: Float64Array;
}

export const MARK_FIELDS = 3;
export const NO_MARKS: Marks = { ordinals: NO_ORDINALS, fields: new Float64Array(0) };

/** The columns of each type, by the index that the plan gave them. Those that nobody needs are left out. */
export interface Columns {
  readonly numbers: Float64Array[];
  readonly keys: KeyColumn[];
  readonly values: ValueColumn[];
}

/** Every plan has these two: the event time, NaN where there is none, and the whole record. */
export const TIME = 0;
export const RECORD = 0;

/** Rows in columns, and the marks between them. Its memory is valid until its stage has finished the epoch. */
export interface Batch extends Columns {
  readonly ordinals: Ordinals;
  readonly marks: Marks;
}

export const EMPTY_BATCH: Batch = { ordinals: NO_ORDINALS, marks: NO_MARKS, numbers: [], keys: [], values: [] };

export function isEmpty(batch: Batch): boolean {
  return batch.ordinals.count === 0 && batch.marks.ordinals.count === 0;
}

/** The row's key in the first key column, if there is one. */
export function firstKeyAt({ keys }: Columns, row: number): Key | undefined {
  const column = keys.find(Boolean);
  return column && decodeKey(column.words, column.starts[row], column.starts[row + 1]);
}

/** The rows from `from` up to `to`, without copying them, and without marks. */
export function sliceRows(batch: Batch, from: number, to: number): Batch {
  if (from === 0 && to === batch.ordinals.count) return { ...batch, marks: NO_MARKS };
  return {
    ordinals: sliceOrdinals(batch.ordinals, from, to),
    marks: NO_MARKS,
    numbers: batch.numbers.map((column) => column.subarray(from, to)),
    keys: batch.keys.map(({ words, starts }) => ({ words, starts: starts.subarray(from, to + 1) })),
    values: batch.values.map((column) => ({ at: (row) => column.at(from + row) })),
  };
}

/** The given rows, and all the marks. */
export function selectRows(batch: Batch, rows: Int32Array, arena: Arena): Batch {
  const { width, parts } = batch.ordinals;
  const count = rows.length;
  return {
    ordinals: { count, width, parts: gatherNumbers(parts, width, rows, arena.float64(count * width)) },
    marks: batch.marks,
    numbers: batch.numbers.map((column) => gatherNumbers(column, 1, rows, arena.float64(count))),
    keys: batch.keys.map((column) => selectKeys(column, rows)),
    values: batch.values.map((column) => new SelectedValues(column, rows)),
  };
}

/** Copies `width` numbers for each of `rows` into `target`, and returns it. */
function gatherNumbers(source: Float64Array, width: number, rows: Int32Array, target: Float64Array): Float64Array {
  const count = rows.length;
  for (let part = 0; part < width; part++) {
    for (let index = 0; index < count; index++) target[index * width + part] = source[rows[index] * width + part];
  }
  return target;
}

export class MarksBuilder {
  readonly ordinals: OrdinalsBuilder;
  readonly #fields = new Float64List();

  constructor(ordinalWidth: number) {
    this.ordinals = new OrdinalsBuilder(ordinalWidth);
  }

  /** Completes the mark whose ordinal has just been pushed. */
  pushFields(kind: number, channel: number, value: number): void {
    this.#fields.push(kind);
    this.#fields.push(channel);
    this.#fields.push(value);
  }

  take(): Marks {
    return this.ordinals.count === 0 ? NO_MARKS : { ordinals: this.ordinals.take(), fields: this.#fields.take() };
  }
}
