import { bindMethod } from '../data/field-use.js';
import { UsageError } from '../errors.js';
import type { AggregateFunction, AggregateSpec } from '../operators/aggregates/spec.js';
import type { Firing } from '../operators/windows/spec.js';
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

/** The nearest-rank quantile, such as 0.99, to within 0.5 % of its value. Null if no record has a value. */
export function quantile<T>(field: Field<T, Numeric>, fraction: number): Aggregate<T, number | null> {
  if (!(fraction >= 0 && fraction <= 1))
    throw new UsageError(`A quantile is a fraction from 0 to 1, such as 0.99, but it was given ${fraction}.`);
  const selector: Selector = field;
  return { spec: { type: 'quantile', number: requireSelector(selector, 'quantile'), fraction } };
}

/** The first value to arrive, or null if no record has one. */
export function first<T, const Chosen extends Field<T>>(field: Chosen): Aggregate<T, Picked<T, Chosen> | null> {
  return { spec: { type: 'first', value: requireSelector(field, 'first') } };
}

/** The last value to arrive, or null if no record has one. */
export function last<T, const Chosen extends Field<T>>(field: Chosen): Aggregate<T, Picked<T, Chosen> | null> {
  return { spec: { type: 'last', value: requireSelector(field, 'last') } };
}

/** The value with the lowest event time, or null if no record has one. Of equal times, the first to arrive counts. */
export function earliest<T, const Chosen extends Field<T>>(field: Chosen): Aggregate<T, Picked<T, Chosen> | null> {
  return { spec: { type: 'earliest', value: requireSelector(field, 'earliest') } };
}

/** The value with the highest event time, or null if no record has one. Of equal times, the last to arrive counts. */
export function latest<T, const Chosen extends Field<T>>(field: Chosen): Aggregate<T, Picked<T, Chosen> | null> {
  return { spec: { type: 'latest', value: requireSelector(field, 'latest') } };
}

/** The exact number of different values. */
export function distinct<T>(field: Field<T>): Aggregate<T, number> {
  return { spec: { type: 'distinct', value: requireSelector(field, 'distinct') } };
}

/** Whether this result came before the window's end, at it, or for a record after it. */
export function firing(): Aggregate<unknown, Firing> {
  return { spec: { type: 'firing' } };
}

/**
 * Combines the records into one of their own type, in the order of arrival. Sessions that merge are combined in order
 * of time. The function may change its first argument.
 */
export function reduce<T>(combine: (earlier: T, later: T) => T): Aggregate<T, T> {
  requireFunction(combine, 'reduce');
  const add = (held: T[], record: T): T[] => [held.length > 0 ? combine(held[0], record) : record];
  const functions: AggregateFunction<T, T[], T> = {
    create: () => [],
    add,
    merge: (into, from) => from.reduce(add, into),
    result: ([held]) => held,
  };
  return { spec: { type: 'custom', value: undefined, functions, needsArrivalOrder: true } };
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
    add: bindMethod(add, functions),
    merge: merge?.bind(functions),
    result: result?.bind(functions),
  };
  const erased: AggregateFunction<T, State, Result> = bound;
  return { spec: { type: 'custom', value: undefined, functions: erased } };
}
