import { RECORD, TIME } from '../data/batch.js';

/**
 * A user's function with its types forgotten. It is taken from a method because TypeScript checks the parameters of
 * methods both ways, so a typed function fits without a cast.
 */
export type UserFunction<Result = unknown> = { call(record: unknown, timeMs: number): Result }['call'];

/** A field's name, or a function of the record. */
export type Selector = string | UserFunction;

/** The names of several fields. As a key they make an array, and as a time their values are joined by a space. */
export type FieldNames = readonly string[];

export const TIME_UNITS = ['s', 'ms', 'us', 'ns'] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

export const DATE_ORDERS = ['day-first', 'month-first'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

/** How to read the values that give event times. */
export interface TimeFormat {
  readonly unit?: TimeUnit | undefined;
  readonly zone?: string | undefined;
  readonly dateOrder?: DateOrder | undefined;
  /** As for `strptime`. With it, no other form of time is read. */
  readonly pattern?: string | undefined;
}

/** Where a record's key is. Without a selector it is the same for all records. */
export interface KeySpec {
  readonly selector: Selector | FieldNames | undefined;
  /** Stands in for a key, or a part of one, that a record lacks. Without it the record is rejected. */
  readonly missingKey?: string | undefined;
  /** For records without a key that need not meet on one worker: an edge gives each a key that is made of its time. */
  readonly isSpread?: true | undefined;
}

/** Something that an operator needs of each record. */
export type ColumnSpec =
  | ({ readonly type: 'key' } & KeySpec)
  | { readonly type: 'number'; readonly selector: Selector }
  /** With `isVerbatim`, a table's cell stays text even if it looks like a number. */
  | { readonly type: 'value'; readonly selector: Selector; readonly isVerbatim?: true }
  | ({ readonly type: 'time'; readonly selector: Selector | FieldNames } & TimeFormat);

/** With its index among the batch's numbers (which include times), keys or values. */
export type Column = ColumnSpec & { readonly index: number };

/** Numbers a plan's columns, so that two operators that need the same one share it. */
export class ColumnRegistry {
  readonly #bySelector = new Map<UserFunction | string | undefined, Column[]>();
  readonly #nextIndex = { number: TIME + 1, key: 0, value: RECORD + 1 };

  add(spec: ColumnSpec): Column {
    const selector = typeof spec.selector === 'function' ? spec.selector : JSON.stringify(spec.selector);
    const alike = this.#bySelector.get(selector) ?? [];
    const known = alike.find((column) => isSame(column, spec));
    if (known) return known;
    const column = { ...spec, index: this.#nextIndex[spec.type === 'time' ? 'number' : spec.type]++ };
    this.#bySelector.set(selector, [...alike, column]);
    return column;
  }
}

/** For two columns with the same selector. */
function isSame(left: ColumnSpec, right: ColumnSpec): boolean {
  if (left.type !== right.type) return false;
  if (left.type === 'value' && right.type === 'value') return left.isVerbatim === right.isVerbatim;
  if (left.type === 'key' && right.type === 'key')
    return left.missingKey === right.missingKey && left.isSpread === right.isSpread;
  return (
    left.type !== 'time' ||
    right.type !== 'time' ||
    (left.unit === right.unit &&
      left.zone === right.zone &&
      left.dateOrder === right.dateOrder &&
      left.pattern === right.pattern)
  );
}

export function isNamed({ selector }: ColumnSpec): boolean {
  return typeof selector !== 'function';
}

/** The fields that a column reads by name. */
export function namesOf({ selector }: Pick<ColumnSpec, 'selector'>): FieldNames {
  if (typeof selector === 'string') return [selector];
  return typeof selector === 'object' ? selector : [];
}

/** The scanning kernels have room for a key of this size in place of the shortest record. */
const LONGEST_SCANNED_MISSING_KEY_BYTES = 24;

/** Whether the scanning kernels can fill the column straight from an input's bytes. */
export function isScannable(column: ColumnSpec): boolean {
  if (column.type === 'key')
    return isNamed(column) && Buffer.byteLength(column.missingKey ?? '') <= LONGEST_SCANNED_MISSING_KEY_BYTES;
  if (column.type === 'value' || (column.type === 'time' && column.pattern !== undefined)) return false;
  return typeof column.selector === 'string';
}
