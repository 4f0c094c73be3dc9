/* Finds the saved aggregate whose state each of a window's aggregates goes on with. */

import { areOtherFields } from '../fields-read.js';
import type { AggregateOutline } from '../outline.js';

/**
 * By present aggregate: the index of the saved one. One that is made of field names keeps its state under a new name too.
 * No state goes to two aggregates, since both would change it.
 */
export function matchAggregates(
  saved: readonly AggregateOutline[],
  present: readonly AggregateOutline[],
): (number | undefined)[] {
  const indexes: (number | undefined)[] = present.map(() => undefined);
  for (const needsSameName of [true, false]) {
    for (const [aggregate, { name, definition, isSelfEvident, fields, canMerge }] of present.entries()) {
      const fits = (other: AggregateOutline, index: number): boolean =>
        !indexes.includes(index) &&
        other.definition === definition &&
        !areOtherFields(other.fields, fields) &&
        // A fold that could merge may have been saved in slices.
        (canMerge || !other.canMerge) &&
        (needsSameName ? other.name === name : isSelfEvident);
      const index = saved.findIndex(fits);
      if (index >= 0) indexes[aggregate] ??= index;
    }
  }
  return indexes;
}

/** `firing` has no state, so it is never new to a window. */
export function keepsState({ definition }: AggregateOutline): boolean {
  return definition !== 'firing';
}

/** The present aggregates that have state, but none in the checkpoint. */
export function newAggregateNames(saved: readonly AggregateOutline[], present: readonly AggregateOutline[]): string[] {
  const savedIndexes = matchAggregates(saved, present);
  return present.filter((each, index) => savedIndexes[index] === undefined && keepsState(each)).map(({ name }) => name);
}

/** Whether the window now hands all its records to a function, which cannot do with a null, and has not kept them. */
export function lacksRecords(saved: readonly AggregateOutline[], present: readonly AggregateOutline[]): boolean {
  // These are the aggregates that `process` and `coGroup` give a window.
  const isWhole =
    present.map(({ name, definition }) => `${name}: ${definition}`).join() ===
    'firing: firing,records: list of the records';
  return isWhole && matchAggregates(saved, present)[1] === undefined;
}
