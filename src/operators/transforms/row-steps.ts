/*
 * Map, filter and flatMap, as steps that each take one record and hand what they make of it to the next step.
 *
 * Each is copied by `withOwnCallSites`, so it may use only its parameters: this file imports nothing but types.
 */

import type { ValueColumn } from '../../data/batch.js';

export type RowStep = (record: unknown, timeMs: number) => void;
type Apply = (record: unknown, timeMs: number) => unknown;
/** Hears that a function has thrown on a record. If it returns, the record is left out. */
export type Failure = (record: unknown, error: unknown) => void;

/** Where the record that is going through the steps came from. */
export interface Cursor {
  row: number;
  /** For each flatMap that it has passed: which of that one's results it is. */
  readonly branches: number[];
}

/** What becomes of a record that has passed every transform. */
export interface Exit {
  /** Fills the columns that the readers need. Returns why the record is rejected, if it is. */
  readonly pick: (record: unknown, timeMs: number) => string | undefined;
  readonly keep: (record: unknown) => void;
  readonly reject: (record: unknown, reason: string) => void;
  readonly fail: Failure;
}

export function rowLoop(cursor: Cursor, first: RowStep): (records: ValueColumn, times: Float64Array) => void {
  return (records, times) => {
    for (let row = 0; row < times.length; row++) {
      cursor.row = row;
      first(records.at(row), times[row]);
    }
  };
}

export function mapStep(apply: Apply, refuse: (promise: unknown) => void, fail: Failure, next: RowStep): RowStep {
  return (record, timeMs) => {
    let result: unknown;
    try {
      result = apply(record, timeMs);
      if (result instanceof Promise) refuse(result);
    } catch (error) {
      return fail(record, error);
    }
    next(result, timeMs);
  };
}

export function filterStep(apply: Apply, refuse: (promise: unknown) => void, fail: Failure, next: RowStep): RowStep {
  return (record, timeMs) => {
    try {
      const verdict = apply(record, timeMs);
      if (!verdict) return;
      if (verdict !== true) refuse(verdict);
    } catch (error) {
      return fail(record, error);
    }
    next(record, timeMs);
  };
}

/** A function that throws halfway through its results has none, so they are all collected before the first goes on. */
export function flatMapStep(
  apply: Apply,
  listOf: (iterable: unknown) => unknown[],
  fail: Failure,
  next: RowStep,
  branches: number[],
  depth: number,
): RowStep {
  return (record, timeMs) => {
    let results: unknown[];
    try {
      const returned = apply(record, timeMs);
      results = Array.isArray(returned) ? returned : listOf(returned);
    } catch (error) {
      return fail(record, error);
    }
    for (let index = 0, count = results.length; index < count; index++) {
      branches[depth] = index;
      next(results[index], timeMs);
    }
  };
}

export function exitStep({ pick, keep, reject, fail }: Exit): RowStep {
  return (record, timeMs) => {
    let reason: string | undefined;
    try {
      reason = pick(record, timeMs);
    } catch (error) {
      return fail(record, error);
    }
    if (reason === undefined) keep(record);
    else reject(record, reason);
  };
}
