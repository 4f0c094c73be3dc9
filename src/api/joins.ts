/* The interval join and the as-of join: their options, and the nodes that those make. */

import { requireBoolean, requireChoice, requireOptions, UsageError } from '../errors.js';
import { JOIN_TYPES, type JoinType } from '../operators/joins/interval-join.js';
import { type Duration, parseDuration } from '../time/duration.js';
import { requireFunction } from './fields.js';
import { type KeyedLineage, keyedEdge, requireEventTime } from './keyed-draft.js';
import { derive, type Lineage } from './lineage.js';

/** Two records that an interval join or an as-of join has matched. In an outer join, one may be null. */
export interface IntervalPair<K, Left, Right> {
  readonly key: K;
  /**
   * The later of their times. For a record that an interval join has not matched, it is the first time at which no
   * partner could be.
   */
  readonly time: number;
  readonly left: Left;
  readonly right: Right;
}

/** The pairs of a join of this type. */
export type PairOf<K, Left, Right, Type extends JoinType> = IntervalPair<
  K,
  Type extends 'right' | 'full' ? Left | null : Left,
  Type extends 'left' | 'full' ? Right | null : Right
>;

/** How far the right record's time may be from the left one's. Both bounds are inclusive. */
export interface JoinBounds<Type extends JoinType = 'inner'> {
  readonly lower: Duration;
  readonly upper: Duration;
  /** Which side's records also go out if they match nothing, once the watermark has proved that. Default `'inner'`: neither. */
  readonly type?: Type | undefined;
}

export interface AsOfOptions<Version, Type extends 'inner' | 'left'> {
  /** With `'left'`, a record whose key has no version at its time goes out too, with null. Default `'inner'`. */
  readonly type?: Type | undefined;
  /** Whether this version says that its key has none from its time on. */
  readonly isDeleted?: ((version: Version) => unknown) | undefined;
  /**
   * With `false`, records do not wait for the table's watermark, so a quiet table holds nothing up. A version must then
   * come before the records' own watermark has reached it. Default `true`.
   */
  readonly holdsWatermark?: boolean | undefined;
}

export function draftJoin(sides: readonly KeyedLineage[], bounds: JoinBounds<JoinType>): Lineage {
  const { lower, upper, type } = requireOptions(bounds, 'An interval join', ['lower', 'upper', 'type']);
  const spec = {
    lowerMs: parseDuration(lower, "A join's lower bound"),
    upperMs: parseDuration(upper, "A join's upper bound"),
    type: requireChoice(type, "An interval join's type", JOIN_TYPES),
  };
  if (spec.lowerMs > spec.upperMs)
    throw new UsageError(`A join's lower bound, ${lower}, cannot be above its upper bound, ${upper}.`);
  for (const { lineage } of sides) requireEventTime(lineage, 'Each side of an interval join');
  return derive(sides[0].lineage, (planner) => ({
    kind: 'join',
    edges: sides.map((side) => keyedEdge(planner, side)),
    spec,
  }));
}

export function draftAsOfJoin<Version>(
  records: KeyedLineage,
  table: KeyedLineage,
  options: AsOfOptions<Version, 'inner' | 'left'>,
): Lineage {
  const { type, isDeleted, holdsWatermark } = requireOptions(options, 'An as-of join', [
    'type',
    'isDeleted',
    'holdsWatermark',
  ]);
  const spec = {
    keepsUnmatched: requireChoice(type, "An as-of join's type", ['inner', 'left']) === 'left',
    isDeleted: isDeleted === undefined ? undefined : requireFunction(isDeleted, "An as-of join's isDeleted"),
  };
  const isUntimed = requireBoolean(holdsWatermark, "An as-of join's holdsWatermark") === false;
  for (const { lineage } of [records, table]) requireEventTime(lineage, 'Each side of an as-of join');
  return derive(records.lineage, (planner) => ({
    kind: 'asOfJoin',
    edges: [keyedEdge(planner, records), { ...keyedEdge(planner, table), isUntimed }],
    spec,
  }));
}
