/*
 * The steps that pick one column's value out of a record. A projector chains one for each column.
 *
 * Each is copied by `withOwnCallSites`, so it may use only its parameters: this file imports nothing but types.
 */

import type { KeyColumnBuilder } from '../data/key-column.js';
import type { Key } from '../data/keys.js';
import type { Float64List } from '../data/lists.js';
import type { Packer } from '../data/packed/packer.js';
import type { UserFunction } from '../plan/columns.js';

/** Adds the record's values to the columns. Returns why the record is rejected, if it is. */
export type PickStep = (record: unknown, timeMs: number) => string | undefined;
type Complaint = (value: unknown) => string;

/** For a name that has no dot, and that objects do not inherit. */
export function plainFieldPicker(name: string): UserFunction {
  return (record) => (typeof record === 'object' && record !== null ? record[name as keyof object] : undefined);
}

export function timeStep(
  pick: UserFunction,
  toTime: (value: unknown) => number,
  times: Float64List,
  complain: Complaint,
  next: PickStep,
): PickStep {
  return (record, timeMs) => {
    const value = pick(record, timeMs);
    const pickedMs = toTime(value);
    if (Number.isNaN(pickedMs)) return complain(value);
    times.push(pickedMs);
    return next(record, timeMs);
  };
}

export function numberStep(
  pick: UserFunction,
  toNumber: (value: unknown, record: unknown) => number | undefined,
  numbers: Float64List,
  complain: Complaint,
  next: PickStep,
): PickStep {
  return (record, timeMs) => {
    const value = pick(record, timeMs);
    const number = typeof value === 'number' && Number.isFinite(value) ? value : toNumber(value, record);
    if (number === undefined) return complain(value);
    numbers.push(number);
    return next(record, timeMs);
  };
}

export function keyStep(
  pick: UserFunction,
  isKey: (value: unknown) => value is Key,
  keys: KeyColumnBuilder,
  complain: Complaint,
  next: PickStep,
): PickStep {
  return (record, timeMs) => {
    const value = pick(record, timeMs);
    if (!isKey(value)) return complain(value);
    keys.push(value);
    return next(record, timeMs);
  };
}

export function valueStep(
  pick: UserFunction,
  convert: (value: unknown) => unknown,
  values: Packer,
  next: PickStep,
): PickStep {
  return (record, timeMs) => {
    values.push(convert(pick(record, timeMs)));
    return next(record, timeMs);
  };
}
