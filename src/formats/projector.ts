/* Picks the times, numbers, keys and values that a job needs out of records. These rules decide what is valid. */

import type { Columns, ValueColumn } from '../data/batch.js';
import type { SeenFields } from '../data/field-use.js';
import { withOwnCallSites } from '../data/generated.js';
import { KeyColumnBuilder } from '../data/key-column.js';
import { isKey, type Key } from '../data/keys.js';
import type { RecordLimits } from '../data/limits.js';
import { Float64List } from '../data/lists.js';
import { PackedValues } from '../data/packed/packed-values.js';
import { Packer } from '../data/packed/packer.js';
import type { ShapeTable } from '../data/packed/shape-table.js';
import { quoteValue } from '../data/quote-value.js';
import type { Warn } from '../notices.js';
import { type Column, namesOf, type UserFunction } from '../plan/columns.js';
import { seenByColumns } from '../plan/seen-fields.js';
import { complaint } from './complaints.js';
import { afterFunction, type Conventions, hasCells } from './dialect.js';
import { NumberReader } from './number-reader.js';
import { typedCell, verbatimCell } from './numbers.js';
import { isPicked, PackedPicker } from './packed-picker.js';
import { keyStep, numberStep, type PickStep, plainFieldPicker, timeStep, valueStep } from './pick-steps.js';
import { TimeReader } from './times/reader.js';
import { fieldPicker, isPlainName, joinedPicker } from './values.js';

/** The key of every record of a stream that has none. */
const ONLY_KEY = '';
const NO_WORDS = new Int32Array(0);

interface Target {
  readonly column: Column;
  readonly conventions: Conventions;
}

export interface NumberTarget extends Target {
  /** Set for a time column. */
  readonly times: TimeReader | undefined;
  readonly numberReader: NumberReader;
  readonly list: Float64List;
}

export interface KeyTarget extends Target {
  readonly builder: KeyColumnBuilder;
}

interface ValueTarget extends Target {
  readonly packer: Packer;
}

export interface ProjectorOptions {
  readonly limits?: RecordLimits;
  /** Hears of the values that may be misread. */
  readonly warn?: Warn;
  /** All that the job picks from these records, if that is more than this projector's columns. */
  readonly allColumns?: readonly Column[];
}

export class Projector {
  /** How many whole rows it has. */
  count = 0;
  /** Wording a reason takes microseconds. Without this, `pick` gives an empty one. */
  explainsRejections = true;
  readonly numbers: NumberTarget[] = [];
  /** The numbers, times and keys that a field's name picks, which the scanning kernels can fill. */
  readonly fields: readonly (NumberTarget | KeyTarget)[];
  /**
   * Adds a row, or returns the reason not to. `timeMs` is the time that the record has so far. After a reason or an
   * error some columns have the row and others do not, until `truncate` is called.
   */
  readonly pick: PickStep;
  /** What `pick` sees of a record. */
  readonly seen: SeenFields;
  readonly #keys: KeyTarget[] = [];
  readonly #values: ValueTarget[] = [];
  readonly #packedPicker: PackedPicker | undefined;

  constructor(
    columns: readonly Column[],
    shapes: ShapeTable,
    ofRecords: Conventions = {},
    { limits, warn, allColumns = columns }: ProjectorOptions = {},
  ) {
    const keyTextOf = keyTextPickerOf(allColumns);
    for (const column of columns) {
      const conventions = namesOf(column).length > 0 ? ofRecords : afterFunction(ofRecords);
      const times = column.type === 'time' ? new TimeReader(column, conventions, warn) : undefined;
      if (column.type === 'key') this.#keys.push({ column, conventions, builder: new KeyColumnBuilder() });
      else if (column.type === 'value') this.#values.push({ column, conventions, packer: new Packer(shapes, limits) });
      else {
        const numberReader = new NumberReader(namesOf(column)[0], conventions, warn, keyTextOf);
        this.numbers.push({ column, conventions, times, numberReader, list: new Float64List() });
      }
    }
    this.fields = [...this.numbers, ...this.#keys].filter(({ column }) => typeof column.selector === 'string');
    this.seen = seenByColumns(columns);
    const countRow: PickStep = () => void this.count++;
    this.pick = [...this.numbers, ...this.#keys, ...this.#values].reduceRight(
      (next, target) => stepFor(target, pickerOf(target.column), next, this),
      countRow,
    );
    if (!columns.every(isPicked)) return;
    const adderOf = (target: NumberTarget | KeyTarget | ValueTarget): PickStep =>
      stepFor(target, unchanged, () => undefined, this);
    this.#packedPicker = new PackedPicker(
      [...this.numbers, ...this.#keys, ...this.#values].map((target) => ({ ...target, add: adderOf(target) })),
    );
  }

  /** Adds a row for every record at once, if they are packed and none needs `pick`. Returns whether it did. */
  pickAll(records: ValueColumn): boolean {
    if (!(records instanceof PackedValues && this.#packedPicker)) return false;
    const isFilled = this.#packedPicker.fill(records);
    this.truncate(isFilled ? this.count + records.starts.length - 1 : this.count);
    return isFilled;
  }

  /** Reads the last row's times again from the digits that they were written with, which a double may have rounded up. */
  correctTimes(record: unknown, asWritten: () => unknown): void {
    for (const { column, times, list } of this.numbers) {
      const pick = times && typeof column.selector === 'string' ? fieldPicker(column.selector) : undefined;
      if (times && typeof pick?.(record) === 'number') list.items[this.count - 1] = times.fromValue(pick(asWritten()));
    }
  }

  /** Bytes of packed values so far. */
  get valueBytes(): number {
    let wordCount = 0;
    for (let index = 0; index < this.#values.length; index++) wordCount += this.#values[index].packer.wordCount;
    return wordCount * 4;
  }

  /** Keeps only the first `count` rows. */
  truncate(count = this.count): void {
    this.count = count;
    for (const { list } of this.numbers) list.length = count;
    for (const { builder } of this.#keys) builder.count = count;
    for (const { packer } of this.#values) packer.count = count;
  }

  /** For a reader that fills the `fields` itself: call when it has added this many rows to each. */
  commit(rowCount: number): void {
    for (const { column, builder } of this.#keys)
      if (column.selector === undefined) builder.pushAll({ words: NO_WORDS, starts: new Int32Array(rowCount + 1) });
    this.count += rowCount;
  }

  /** The columns are valid until the next row is added. */
  take(): Columns {
    this.truncate();
    this.count = 0;
    const columns: Columns = { numbers: [], keys: [], values: [] };
    for (const { column, list } of this.numbers) columns.numbers[column.index] = list.take();
    for (const { column, builder } of this.#keys) columns.keys[column.index] = builder.take();
    for (const { column, packer } of this.#values) columns.values[column.index] = packer.take();
    return columns;
  }
}

function pickerOf({ type, selector }: Column): UserFunction {
  if (selector === undefined) return () => ONLY_KEY;
  if (typeof selector === 'function') return selector;
  if (typeof selector === 'string')
    return isPlainName(selector) ? withOwnCallSites(plainFieldPicker)(selector) : fieldPicker(selector);
  if (type === 'time') return joinedPicker(selector);
  const pickers = selector.map(fieldPicker);
  return (record) => pickers.map((pick) => pick(record));
}

/** Gives the keys that the columns name as one text. The user's functions are not called a second time for that. */
function keyTextPickerOf(columns: readonly Column[]): (record: unknown) => string {
  const pickers = columns.flatMap((column) => (column.type === 'key' ? namesOf(column).map(fieldPicker) : []));
  const textOf = (key: unknown): string => (typeof key === 'string' ? key : quoteValue(key));
  return (record) => pickers.reduce((text, pick) => text + textOf(pick(record)), '');
}

/** In a table every cell is text, so an empty one is how a key is missing. */
const isFilledKey = (value: unknown): value is Key =>
  Array.isArray(value) ? value.every(isFilledKey) : value !== '' && isKey(value);
const unchanged = (value: unknown): unknown => value;

/** Puts the column's `missingKey` in place of a key that is missing, and of each missing part of one. */
function withMissingKey(pick: UserFunction, column: Column, areCells: boolean): UserFunction {
  const missingKey = column.type === 'key' ? column.missingKey : undefined;
  if (missingKey === undefined) return pick;
  const complete = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(complete);
    return value === undefined || value === null || (areCells && value === '') ? missingKey : value;
  };
  return (record, timeMs) => complete(pick(record, timeMs));
}

function stepFor(
  target: NumberTarget | KeyTarget | ValueTarget,
  pick: UserFunction,
  next: PickStep,
  projector: Projector,
): PickStep {
  const { column, conventions } = target;
  const areCells = hasCells(conventions);
  const complain = (value: unknown): string =>
    projector.explainsRejections ? complaint(column, value, conventions) : '';
  if ('builder' in target) {
    // The empty text is a key once the user has chosen it for the missing ones.
    const isValid = areCells && !('missingKey' in column && column.missingKey === '') ? isFilledKey : isKey;
    return withOwnCallSites(keyStep)(withMissingKey(pick, column, areCells), isValid, target.builder, complain, next);
  }
  if ('packer' in target) {
    const ofCell = 'isVerbatim' in column ? verbatimCell : (cell: unknown): unknown => typedCell(cell, conventions);
    return withOwnCallSites(valueStep)(pick, areCells ? ofCell : unchanged, target.packer, next);
  }
  const { times, numberReader, list } = target;
  return times
    ? withOwnCallSites(timeStep)(pick, (value) => times.fromValue(value), list, complain, next)
    : withOwnCallSites(numberStep)(pick, (value, record) => numberReader.read(value, record), list, complain, next);
}
