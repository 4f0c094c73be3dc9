/*
 * Tells whether two versions of a function give something else, by the fields that they read. Their code cannot tell that,
 * since a refactoring or a bundler changes it too.
 */

import { type SeenFields, seenByFunction } from '../../data/field-use.js';
import type { Column } from '../../plan/columns.js';

/** Dotted paths, such as `user.id`. Nothing if there is no function, or if its source does not show them. */
export type FieldsRead = readonly string[] | undefined;

export function fieldsReadBy(selector: Column['selector']): FieldsRead {
  const seen = typeof selector === 'function' ? seenByFunction(selector) : undefined;
  return seen && pathsIn(seen).sort();
}

function pathsIn(seen: NonNullable<SeenFields>): string[] {
  return [...seen].flatMap(([name, inner]) => (inner ? pathsIn(inner).map((path) => `${name}.${path}`) : name));
}

/** `user` and `user.id` count as one field, because `({ user }) => idOf(user)` shows only the first. */
export function areOtherFields(saved: FieldsRead, present: FieldsRead): boolean {
  if (!(saved && present)) return false;
  const isWithin = (inner: string, outer: string): boolean => `${inner}.`.startsWith(`${outer}.`);
  const lacksAny = (paths: readonly string[], wanted: readonly string[]): boolean =>
    wanted.some((one) => !paths.some((other) => isWithin(one, other) || isWithin(other, one)));
  return lacksAny(saved, present) || lacksAny(present, saved);
}

/** As in: a function of "page" and "user". */
export function functionText(fields: FieldsRead): string {
  return `a function of ${fields?.map((path) => JSON.stringify(path)).join(' and ') || 'no field'}`;
}
