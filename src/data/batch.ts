/* A batch: the rows that pass from one operator to the next, in columns. */

import type { Arena } from '../transport/buffer-pool.js';
import { decodeKey, type KeyColumn } from './key-column.js';
import type { Key } from './keys.js';
import { Float64List } from './lists.js';
import { NO_ORDINALS, type Ordinals, OrdinalsBuilder, sliceOrdinals } from './ordinals.js';
import { PackedValues } from './packed/packed-values.js';
import { selectWords, sliceWords, type WordColumn } from './word-column.js';

/**
 * A value a row. Between operators it is `PackedValues`. Within a stage it may also be a list of what functions have
 * returned, or a view that makes each value when asked.
 */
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

export function selectValues(column: ValueColumn, rows: Int32Array): ValueColumn {
  if (column instanceof PackedValues) return new PackedValues(selectWords(column, rows), column.shapes);
  return { at: (row) => column.at(rows[row]) };
}

function sliceValues(column: ValueColumn, from: number, to: number): ValueColumn {
  if (column instanceof PackedValues) return new PackedValues(sliceWords(column, from, to), column.shapes);
  return { at: (row) => column.at(from + row) };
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

/** Rows in columns, and the marks between them. Its memory is valid until its stage has passed all of it on. */
export interface Batch extends Columns {
  readonly ordinals: Ordinals;
  readonly marks: Marks;
}

export const EMPTY_BATCH: Batch = { ordinals: NO_ORDINALS, marks: NO_MARKS, numbers: [], keys: [], values: [] };

/** Batches are put together here, and not by spreading one, so that V8 sees one kind of object wherever they go. */
export function batchOf<Values extends ValueColumn[]>(
  ordinals: Ordinals,
  marks: Marks,
  { numbers, keys, values }: Columns & { readonly values: Values },
): Batch & { readonly values: Values } {
  return { ordinals, marks, numbers, keys, values };
}

export function withMarks(batch: Batch, marks: Marks): Batch {
  return batchOf(batch.ordinals, marks, batch);
}

export function sliceMarks(marks: Marks, from: number, to: number): Marks {
  if (to - from === marks.ordinals.count) return marks;
  const fields = marks.fields.subarray(from * MARK_FIELDS, to * MARK_FIELDS);
  return from === to ? NO_MARKS : { ordinals: sliceOrdinals(marks.ordinals, from, to), fields };
}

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
  if (from === 0 && to === batch.ordinals.count) return withMarks(batch, NO_MARKS);
  return {
    ordinals: sliceOrdinals(batch.ordinals, from, to),
    marks: NO_MARKS,
    numbers: batch.numbers.map((column) => column.subarray(from, to)),
    keys: batch.keys.map((column) => sliceWords(column, from, to)),
    values: batch.values.map((column) => sliceValues(column, from, to)),
  };
}

/** The given rows, and all the marks. */
export function selectRows(batch: Batch, rows: Int32Array, arena: Arena): Batch {
  const { width, parts } = batch.ordinals;
  const count = rows.length;
  const ordinals = { count, width, parts: gatherNumbers(parts, width, rows, arena.float64(count * width)) };
  return batchOf(ordinals, batch.marks, selectColumns(batch, rows, arena));
}

export function selectColumns({ numbers, keys, values }: Columns, rows: Int32Array, arena: Arena): Columns {
  return {
    numbers: numbers.map((column) => gatherNumbers(column, 1, rows, arena.float64(rows.length))),
    keys: keys.map((column) => selectWords(column, rows)),
    values: values.map((column) => selectValues(column, rows)),
  };
}

/** A copy in the arena, for columns whose builders will be used again. */
export function copyColumns({ numbers, keys, values }: Columns, arena: Arena): Columns {
  const copyOf = ({ words, starts }: WordColumn): WordColumn => ({
    words: arena.copyOfInt32(words),
    starts: arena.copyOfInt32(starts),
  });
  return {
    numbers: numbers.map((column) => arena.copyOfFloat64(column)),
    keys: keys.map(copyOf),
    values: values.map((column) =>
      column instanceof PackedValues ? new PackedValues(copyOf(column), column.shapes) : column,
    ),
  };
}

/** Copies `width` numbers for each of `rows` into `target`, and returns it. */
function gatherNumbers(source: Float64Array, width: number, rows: Int32Array, target: Float64Array): Float64Array {
  const count = rows.length;
  if (width === 1) for (let index = 0; index < count; index++) target[index] = source[rows[index]];
  else if (width === 2) {
    for (let index = 0; index < count; index++) {
      target[index * 2] = source[rows[index] * 2];
      target[index * 2 + 1] = source[rows[index] * 2 + 1];
    }
  } else
    for (let at = 0; at < count * width; at++) target[at] = source[rows[Math.floor(at / width)] * width + (at % width)];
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
