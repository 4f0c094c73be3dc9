import type { AggregateFunction, AggregateSpec } from '../operators/aggregates/spec.js';
import type { Selector } from '../plan/columns.js';
import { type Field, type Picked, requireFunction, requireSelector } from './fields.js';

/** Turns the records of a window, of type `T`, into one `Result`. */
export interface Aggregate<in T, out Result> {
  /** @internal Where its input is `undefined`, it reads the whole record. */
  readonly spec: AggregateSpec<Selector | undefined>;
  /** Never set. It carries the types. */
  readonly types?: (record: T) => Result;
}

/** A number, or text that is one. A missing value is left out, as in SQL; anything else rejects the record. */
export type Numeric = number | bigint | string;

function ofNumbers<T>(type: 'sum' | 'min' | 'max' | 'mean', field: Selector): Aggregate<T, number | null> {
  return { spec: { type, number: requireSelector(field, type) } };
}

/** The number of records. */
export function count(): Aggregate<unknown, number> {
  return { spec: { type: 'count' } };
}

/** The sum, or null if no record has a value. */
export function sum<T>(field: Field<T, Numeric>): Aggregate<T, number | null> {
  return ofNumbers('sum', field);
}

/** The smallest value, or null if no record has one. */
export function min<T>(field: Field<T, Numeric>): Aggregate<T, number | null> {
  return ofNumbers('min', field);
}

/** The largest value, or null if no record has one. */
export function max<T>(field: Field<T, Numeric>): Aggregate<T, number | null> {
  return ofNumbers('max', field);
}

/** The arithmetic mean, or null if no record has a value. */
export function mean<T>(field: Field<T, Numeric>): Aggregate<T, number | null> {
  return ofNumbers('mean', field);
}

/** The window's records or, given a field, their values, in the order of arrival. */
export function list<T>(): Aggregate<T, T[]>;
export function list<T, const Chosen extends Field<T>>(field: Chosen): Aggregate<T, Picked<T, Chosen>[]>;
export function list(field?: Selector): Aggregate<unknown, unknown[]> {
  return { spec: { type: 'list', value: field === undefined ? undefined : requireSelector(field, 'list') } };
}

/**
 * The user's own aggregate.
 *
 * @example
 * fold({ create: () => 0, add: (bytes, click: Click) => bytes + click.bytes, merge: (left, right) => left + right })
 */
export function fold<T, State, Result = State>(functions: AggregateFunction<T, State, Result>): Aggregate<T, Result> {
  requireFunction(functions.create, "An aggregate's create");
  requireFunction(functions.add, "An aggregate's add");
  // Bound, so that the methods of a class instance are seen to be functions of the plan.
  const { create, add, merge, result } = functions;
  const bound = {
    create: create.bind(functions),
    add: add.bind(functions),
    merge: merge?.bind(functions),
    result: result?.bind(functions),
  };
  const erased: AggregateFunction<T, State, Result> = bound;
  return { spec: { type: 'custom', value: undefined, functions: erased } };
}
