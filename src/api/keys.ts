/* How a job says what to group its records by. */

import type { Key } from '../data/keys.js';
import { quoteValue } from '../data/quote-value.js';
import { requireOptions, UsageError } from '../errors.js';
import type { FieldNames, KeySpec, Selector } from '../plan/columns.js';
import { type Field, type FieldName, requireSelectorOrNames } from './fields.js';

/** A field or a function, or the names of several fields. */
export type KeyFields<T> = Field<T, Key> | readonly FieldName<T, Key>[];

export interface KeyOptions {
  /** Stands in for a key, or a part of one, that is missing or null, or in a table empty. */
  readonly missingKey?: string | undefined;
}

/** A key that may be, or have as a part, the text of `missingKey`. */
export type OrText<K> = K extends readonly unknown[] ? { [Part in keyof K]: K[Part] | string } : K | string;

/** All records have the same key. */
export const NO_KEY: KeySpec = { selector: undefined };

export function keySpecOf(key: Selector | FieldNames, options: KeyOptions, owner: string): KeySpec {
  const { missingKey } = requireOptions(options, owner, ['missingKey']);
  if (missingKey !== undefined && typeof missingKey !== 'string')
    throw new UsageError(`The missingKey of ${owner} must be text, but it is ${quoteValue(missingKey)}.`);
  return { selector: requireSelectorOrNames(key, owner), missingKey };
}
