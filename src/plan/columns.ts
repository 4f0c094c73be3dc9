import { RECORD, TIME } from '../data/batch.js';

/**
 * A user's function with its types forgotten. It is taken from a method because TypeScript checks the parameters of
 * methods both ways, so a typed function fits without a cast.
 */
export type UserFunction<Result = unknown> = { call(record: unknown, timeMs: number): Result }['call'];

/** A field's name, or a function of the record. */
export type Selector = string | UserFunction;

export const TIME_UNITS = ['s', 'ms', 'us', 'ns'] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

export const DATE_ORDERS = ['day-first', 'month-first'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

/** How to read the values that give event times. */
export interface TimeFormat {
  readonly unit?: TimeUnit | undefined;
  readonly zone?: string | undefined;
  readonly dateOrder?: DateOrder | undefined;
}

/** Something that an operator needs of each record. A key without a selector is the same for all records. */
export type ColumnSpec =
  | { readonly type: 'key'; readonly selector: Selector | undefined }
  | { readonly type: 'number'; readonly selector: Selector }
  /** With `isVerbatim`, a table's cell stays text even if it looks like a number. */
  | { readonly type: 'value'; readonly selector: Selector; readonly isVerbatim?: true }
  | ({ readonly type: 'time'; readonly selector: Selector } & TimeFormat);

/** With its index among the batch's numbers (which include times), keys or values. */
export type Column = ColumnSpec & { readonly index: number };

/** Numbers a plan's columns, so that two operators that need the same one share it. */
export class ColumnRegistry {
  readonly #bySelector = new Map<Selector | undefined, Column[]>();
  readonly #nextIndex = { number: TIME + 1, key: 0, value: RECORD + 1 };

  add(spec: ColumnSpec): Column {
    const alike = this.#bySelector.get(spec.selector) ?? [];
    const known = alike.find((column) => isSame(column, spec));
    if (known) return known;
    const column = { ...spec, index: this.#nextIndex[spec.type === 'time' ? 'number' : spec.type]++ };
    this.#bySelector.set(spec.selector, [...alike, column]);
    return column;
  }
}

/** For two columns with the same selector. */
function isSame(left: ColumnSpec, right: ColumnSpec): boolean {
  if (left.type !== right.type) return false;
  if (left.type === 'value' && right.type === 'value') return left.isVerbatim === right.isVerbatim;
  return (
    left.type !== 'time' ||
    right.type !== 'time' ||
    (left.unit === right.unit && left.zone === right.zone && left.dateOrder === right.dateOrder)
  );
}

export function isNamed({ selector }: ColumnSpec): boolean {
  return typeof selector !== 'function';
}
