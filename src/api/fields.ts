import { quoteValue } from '../data/quote-value.js';
import { UsageError } from '../errors.js';
import type { FieldNames, Selector } from '../plan/columns.js';

/** The names of `T`'s fields that can hold a `Value`. Any name will do where nothing is known of `T`. */
export type FieldName<T, Value = unknown> = unknown extends T
  ? string
  : {
      [Name in keyof T & string]-?: unknown extends T[Name] ? Name : NonNullable<T[Name]> extends Value ? Name : never;
    }[keyof T & string];

/** Picks a value out of a record: a field's name, which is the fast way, or a function. */
export type Field<T, Value = unknown> = FieldName<T, Value> | ((record: T) => Value | null | undefined);

/**
 * The type of what a field picks. The first test is for a `Chosen` that the compiler has erased, as it does to compare two
 * streams. Without that, a stream would not count as one of a wider type.
 */
export type Picked<T, Chosen> = 0 extends 1 & Chosen
  ? unknown
  : Chosen extends (record: never) => infer Value
    ? NonNullable<Value>
    : Chosen extends readonly string[]
      ? { readonly [Part in keyof Chosen]: Picked<T, Chosen[Part]> }
      : Chosen extends keyof T
        ? unknown extends T[Chosen]
          ? unknown
          : NonNullable<T[Chosen]>
        : unknown;

export function requireSelector(field: Selector | FieldNames, name: string): Selector {
  if (typeof field === 'string' || typeof field === 'function') return field;
  throw new UsageError(`${name} needs the name of a field or a function, but it was given ${quoteValue(field)}.`);
}

/** As `requireSelector`, where several fields may be named too. */
export function requireSelectorOrNames(fields: Selector | FieldNames, name: string): Selector | FieldNames {
  if (typeof fields !== 'object' || !Array.isArray(fields)) return requireSelector(fields, name);
  if (fields.length > 0 && fields.every((field) => typeof field === 'string')) return [...fields];
  throw new UsageError(
    `${name} needs one or more names of fields in its list, but it was given ${quoteValue(fields)}.`,
  );
}

export function requireFunction<Given>(given: Given, name: string): NonNullable<Given> {
  if (typeof given === 'function') return given;
  throw new UsageError(`${name} needs a function, but it was given ${quoteValue(given)}.`);
}
