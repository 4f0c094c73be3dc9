/*
 * Keeps rows for an operator, packed as they arrived, and numbers them in the order in which they were added. A row is
 * not freed by itself: once the store has doubled, its owner says which rows it still needs, and those move together.
 */

import { type Columns, RECORD, TIME } from '../data/batch.js';
import { Float64List, indexesWhere, itemsAt, mapIndexes } from '../data/lists.js';
import { PackedValues } from '../data/packed/packed-values.js';
import { Packer } from '../data/packed/packer.js';
import type { ShapeTable } from '../data/packed/shape-table.js';
import type { WordColumn } from '../data/word-column.js';
import type { SavedRows } from './saved-state.js';

/** A column that the store keeps besides the time. Something that reads no column, such as a count, has neither field. */
export interface StoredInput {
  readonly number?: number;
  readonly value?: number;
  /** Where this input is among the saved ones, if not in the same place. */
  readonly savedIndex?: number | undefined;
}

export const WHOLE_RECORDS: readonly StoredInput[] = [{ value: RECORD }];

/** What rows are copied from. */
export interface SourceColumns {
  readonly numbers: Float64Array[];
  readonly values: WordColumn[];
}

export interface PackedColumns extends Columns {
  readonly values: PackedValues[];
}

/** A small store is not worth compacting, so it may grow by this many words besides doubling. */
const SPARE_WORDS = 1 << 20;

export class RowStore {
  /** The rows, by the columns' own indexes. It is valid until the store next changes. */
  columns: PackedColumns = { numbers: [], keys: [], values: [] };
  count = 0;
  /** The columns that it keeps besides the time. */
  readonly numberIndexes: readonly number[];
  readonly valueIndexes: readonly number[];
  readonly #numbers: { readonly index: number; readonly list: Float64List }[];
  readonly #values: { readonly index: number; readonly packer: Packer }[];
  #mostWords = SPARE_WORDS;

  constructor(
    private readonly inputs: readonly StoredInput[],
    private readonly shapes: ShapeTable,
  ) {
    this.numberIndexes = [...new Set(inputs.flatMap(({ number }) => number ?? []))];
    this.valueIndexes = [...new Set(inputs.flatMap(({ value }) => value ?? []))];
    this.#numbers = [TIME, ...this.numberIndexes].map((index) => ({ index, list: new Float64List() }));
    this.#values = this.valueIndexes.map((index) => ({ index, packer: new Packer(shapes) }));
    this.#makeViews();
  }

  get needsCompacting(): boolean {
    return this.#wordCount > this.#mostWords;
  }

  timeAt(row: number): number {
    return this.columns.numbers[TIME][row];
  }

  /** Adds copies of the rows from `from` up to `to`, and returns the number that the first has here. */
  add(source: SourceColumns, from: number, to: number): number {
    let hasMoved = false;
    for (const { index, list } of this.#numbers) {
      const start = list.extend(to - from) - from;
      const [items, numbers] = [list.items, source.numbers[index]];
      for (let row = from; row < to; row++) items[start + row] = numbers[row];
      hasMoved ||= items !== this.columns.numbers[index];
    }
    for (const { index, packer } of this.#values) {
      packer.pushRange(source.values[index], from, to);
      const { words, starts } = this.columns.values[index];
      hasMoved ||= packer.words !== words || packer.starts !== starts;
    }
    if (hasMoved) this.#makeViews();
    this.count += to - from;
    return this.count - (to - from);
  }

  clear(): void {
    for (const { list } of this.#numbers) list.length = 0;
    for (const { packer } of this.#values) packer.count = 0;
    this.count = 0;
  }

  /**
   * Drops the rows that are no longer needed. `renumber` must replace the number of each of the others by what the function
   * returns for it. It is called twice, and takes `stepCount` steps besides, which the time until the next compaction pays for.
   */
  compact(renumber: (newNumberOf: (row: number) => number) => void, stepCount: number): void {
    const numbers = new Int32Array(this.count);
    renumber((row) => {
      numbers[row] = 1;
      return row;
    });
    const kept = indexesWhere(this.count, (row) => numbers[row] === 1);
    for (let index = 0; index < kept.length; index++) numbers[kept[index]] = index;
    for (const { list } of this.#numbers) {
      list.items.set(itemsAt(list.items, kept));
      list.length = kept.length;
    }
    for (const { packer } of this.#values) packer.keepOnly(kept);
    this.count = kept.length;
    renumber((row) => numbers[row]);
    this.#mostWords = 2 * this.#wordCount + SPARE_WORDS + stepCount;
  }

  save(rows: Int32Array): SavedRows {
    const { numbers, values } = this.columns;
    const inputs = this.inputs.map(({ number, value }) => {
      if (number !== undefined) return Array.from(itemsAt(numbers[number], rows));
      return value === undefined ? [] : mapIndexes(rows, (row) => values[value].at(row));
    });
    return { timesMs: itemsAt(numbers[TIME], rows), inputs };
  }

  /** Adds all the saved rows, and returns the number that the first has here. */
  restore({ timesMs, inputs }: SavedRows): number {
    const savedFor = (kind: 'number' | 'value', column: number): readonly unknown[] => {
      const index = this.inputs.findIndex((input) => input[kind] === column);
      return inputs[this.inputs[index].savedIndex ?? index];
    };
    for (const { index, list } of this.#numbers)
      list.pushAll(index === TIME ? timesMs : Float64Array.from(savedFor('number', index), Number));
    for (const { index, packer } of this.#values) for (const value of savedFor('value', index)) packer.push(value);
    this.#makeViews();
    this.count += timesMs.length;
    return this.count - timesMs.length;
  }

  get #wordCount(): number {
    return this.#values.reduce((sum, { packer }) => sum + packer.wordCount, 2 * this.count * this.#numbers.length);
  }

  #makeViews(): void {
    this.columns = { numbers: [], keys: [], values: [] };
    for (const { index, list } of this.#numbers) this.columns.numbers[index] = list.items;
    for (const { index, packer } of this.#values) this.columns.values[index] = new PackedValues(packer, this.shapes);
  }
}
