import { type Columns, ListedValues, RECORD, type ValueColumn } from '../data/batch.js';
import { KeyColumnBuilder } from '../data/key-column.js';
import { isKey, type Key } from '../data/keys.js';
import { Float64List } from '../data/lists.js';
import type { Column, Selector, UserFunction } from '../plan/columns.js';
import { complaint } from './complaints.js';
import { afterFunction, type Conventions } from './dialect.js';
import { toNumber, typedCell, verbatimCell } from './numbers.js';
import { TimeReader } from './times.js';
import { compiledFieldPicker } from './values.js';

/** The key of every record of a stream that has none. */
const ONLY_KEY = '';
const NO_WORDS = new Int32Array(0);

interface Target {
  readonly column: Column;
  readonly pick: UserFunction;
  readonly conventions: Conventions;
}

export interface NumberTarget extends Target {
  /** Set for a time column. */
  readonly times: TimeReader | undefined;
  readonly list: Float64List;
}

export interface KeyTarget extends Target {
  readonly builder: KeyColumnBuilder;
}

const pickers = new Map<string, UserFunction>();

function pickerOf(selector: Selector | undefined): UserFunction {
  if (selector === undefined) return () => ONLY_KEY;
  if (typeof selector !== 'string') return selector;
  const pick = pickers.get(selector) ?? compiledFieldPicker(selector);
  pickers.set(selector, pick);
  return pick;
}

/** Picks the times, numbers and keys that a job needs out of records, into columns. These rules decide what is valid. */
export class Projector {
  count = 0;
  readonly numbers: NumberTarget[] = [];
  readonly keys: KeyTarget[] = [];
  /** The targets that a field's name picks. */
  readonly fields: readonly (NumberTarget | KeyTarget)[];
  /** The value columns that functions pick, which may throw. */
  readonly #computed: { readonly column: Column; readonly pick: UserFunction; values: unknown[] }[] = [];
  readonly #pickedKeys: Key[] = [];

  constructor(columns: readonly Column[], ofRecords: Conventions = {}) {
    for (const column of columns) {
      const pick = pickerOf(column.selector);
      const conventions = typeof column.selector === 'string' ? ofRecords : afterFunction(ofRecords);
      const times = column.type === 'time' ? new TimeReader(column, conventions) : undefined;
      if (column.type === 'key') this.keys.push({ column, pick, conventions, builder: new KeyColumnBuilder() });
      else if (column.type !== 'value')
        this.numbers.push({ column, pick, conventions, times, list: new Float64List() });
      else if (typeof column.selector === 'function') this.#computed.push({ column, pick, values: [] });
    }
    this.fields = [...this.numbers, ...this.keys].filter(({ column }) => typeof column.selector === 'string');
  }

  /** Adds a row, or adds nothing and returns the reason. `timeMs` is the time that the record has so far. */
  push(record: unknown, timeMs: number): string | undefined {
    const { numbers, keys, count } = this;
    for (let index = 0; index < numbers.length; index++) {
      const { column, pick, conventions, times, list } = numbers[index];
      const value = pick(record, timeMs);
      const number = times ? times.fromValue(value) : toNumber(value, conventions);
      if (number === undefined || (times && Number.isNaN(number))) return complaint(column, value, conventions);
      list.length = count;
      list.push(number);
    }
    for (let index = 0; index < keys.length; index++) {
      const { column, pick, conventions } = keys[index];
      const value = pick(record, timeMs);
      // In a table every cell is text, so an empty one is how a key is missing.
      const isEmptyCell = value === '' && conventions.separator !== undefined;
      if (isEmptyCell || !isKey(value)) return complaint(column, value, conventions);
      this.#pickedKeys[index] = value;
    }
    for (let index = 0; index < this.#computed.length; index++)
      this.#computed[index].values[count] = this.#computed[index].pick(record, timeMs);
    for (let index = 0; index < keys.length; index++) {
      keys[index].builder.count = count;
      keys[index].builder.push(this.#pickedKeys[index]);
    }
    this.count++;
    return undefined;
  }

  keyWordCount({ builder }: KeyTarget): number {
    return builder.starts[this.count];
  }

  /** For a reader that fills the `fields` itself: it puts a block of rows into each, and then commits them. */
  putNumbers({ list }: NumberTarget, numbers: Float64Array): void {
    list.length = this.count;
    list.pushAll(numbers);
  }

  /** `starts` go on from `keyWordCount`. */
  putKeys({ builder }: KeyTarget, starts: Int32Array, words: Int32Array): void {
    builder.count = this.count;
    builder.reserve(starts.length, words.length);
    builder.words.set(words, starts[0]);
    builder.starts.set(starts, this.count);
  }

  commit(rowCount: number): void {
    for (const target of this.keys)
      if (target.column.selector === undefined) this.putKeys(target, new Int32Array(rowCount + 1), NO_WORDS);
    this.count += rowCount;
  }

  /** The columns are valid until the next row is added. */
  take(): Columns {
    // Whatever lies beyond the last whole row is dropped.
    for (const { list } of this.numbers) list.length = this.count;
    for (const { builder } of this.keys) builder.count = this.count;
    this.count = 0;
    const columns: Columns = { numbers: [], keys: [], values: [] };
    for (const { column, list } of this.numbers) columns.numbers[column.index] = list.take();
    for (const { column, builder } of this.keys) columns.keys[column.index] = builder.take();
    for (const target of this.#computed) {
      columns.values[target.column.index] = new ListedValues(target.values);
      target.values = [];
    }
    return columns;
  }
}

/** Adds the records, and the value columns that are named. No record is rejected for one, so they are picked when read. */
export function withValues<Picked extends Columns>(
  picked: Picked,
  columns: readonly Column[],
  records: ValueColumn,
  conventions: Conventions = {},
): Picked {
  const values = picked.values.slice();
  values[RECORD] = records;
  for (const column of columns) {
    if (column.type !== 'value' || typeof column.selector !== 'string') continue;
    const pick = pickerOf(column.selector);
    const ofCell = column.isVerbatim ? verbatimCell : typedCell;
    const convert = conventions.separator === undefined ? (value: unknown): unknown => value : ofCell;
    values[column.index] = { at: (row) => convert(pick(records.at(row), Number.NaN), conventions) };
  }
  return { ...picked, values };
}
