/*
 * The library's own functions in a window join or a co-group. Every thread has them, so a plan can refer to them by name.
 *
 * A checkpoint keeps a checksum of each function's source. So rewording one, even a parameter's name, makes a job that goes
 * on from an older checkpoint look changed.
 */

import { cloneValue } from '../../data/copies.js';
import type { LateRecord } from '../operator.js';

/** A record of either side of a co-group, on its way through the windows that both share. */
export type Tagged<Left = unknown, Right = unknown> = { readonly key: unknown } & (
  | { readonly isLeft: true; readonly record: Left }
  | { readonly isLeft: false; readonly record: Right }
);

interface KeyedWindow<K> {
  readonly key: K;
  readonly start: number;
  readonly end: number;
}

type Sides<K, Left, Right> = KeyedWindow<K> & { readonly left: Left; readonly right: Right };

export const CO_GROUP_FUNCTIONS = {
  tagLeft: tagAs(true),
  tagRight: tagAs(false),
  splitSides: <K, Left, Right>({
    key,
    start,
    end,
    records,
  }: KeyedWindow<K> & { readonly records: Tagged<Left, Right>[] }): Sides<K, Left[], Right[]>[] => [
    { key, start, end, left: leftsOf(records), right: rightsOf(records) },
  ],
  // Copies, because what follows in the job may change a pair, and both records may be in others.
  pairUp: <K, Left, Right>(group: Sides<K, Left[], Right[]>): Sides<K, Left, Right>[] =>
    group.left.flatMap((left) =>
      group.right.map((right) => ({ ...group, left: cloneValue(left), right: cloneValue(right) })),
    ),
  lateLeft: lateSide(leftsOf),
  lateRight: lateSide(rightsOf),
};

function tagAs(isLeft: boolean): (keyed: { readonly key: unknown; readonly record: unknown }) => Tagged {
  return ({ key, record }) => ({ key, isLeft, record });
}

function leftsOf<Left>(records: readonly Tagged<Left, unknown>[]): Left[] {
  return records.flatMap((each) => (each.isLeft ? [each.record] : []));
}

function rightsOf<Right>(records: readonly Tagged<unknown, Right>[]): Right[] {
  return records.flatMap((each) => (each.isLeft ? [] : [each.record]));
}

/** Keeps the late records of the side that `pick` chooses, without their tags. */
function lateSide<Both, Side>(
  pick: (records: readonly Both[]) => Side[],
): (late: LateRecord<Both>) => LateRecord<Side>[] {
  return (late) => pick([late.record]).map((record) => ({ ...late, record }));
}
