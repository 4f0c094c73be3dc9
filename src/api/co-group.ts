import type { LateRecord } from '../operators/operator.js';
import type { TriggerSpec } from '../operators/windows/triggers.js';
import type { Trigger } from './triggers.js';
import type { WindowAssigner } from './windows.js';

/** A record of either side of a co-group, on its way through the windows that both share. */
export type Tagged<Left, Right> = { readonly key: unknown } & (
  | { readonly isLeft: true; readonly record: Left }
  | { readonly isLeft: false; readonly record: Right }
);

export function leftsOf<Left>(records: readonly Tagged<Left, unknown>[]): Left[] {
  return records.flatMap((tagged) => (tagged.isLeft ? [tagged.record] : []));
}

export function rightsOf<Right>(records: readonly Tagged<unknown, Right>[]): Right[] {
  return records.flatMap((tagged) => (tagged.isLeft ? [] : [tagged.record]));
}

/** Keeps the late records of the side that `pick` chooses, without their tags. */
export function lateSide<Both, Side>(
  pick: (records: readonly Both[]) => Side[],
): (late: LateRecord<Both>) => LateRecord<Side>[] {
  return (late) => pick([late.record]).map((record) => ({ ...late, record }));
}

type AnyTagged = Tagged<unknown, unknown>;

/** The same windows, whose gap function gets the user's record and not its tag. */
export function taggedAssigner(assigner: WindowAssigner<never>): WindowAssigner<AnyTagged> {
  const spec = assigner?.spec;
  if (!spec || !('gapOf' in spec) || typeof spec.gapOf !== 'function') return { spec };
  const { gapOf } = spec;
  return { spec: { ...spec, gapOf: ({ record }: AnyTagged, timeMs: number) => gapOf(record, timeMs) } };
}

/** The same trigger, which gets the user's record and not its tag. */
export function taggedTrigger({ spec }: Trigger<never>): Trigger<AnyTagged> {
  return { spec: spec && untagging(spec) };
}

function untagging(spec: TriggerSpec): TriggerSpec {
  if (spec.type === 'purging') return { ...spec, inner: untagging(spec.inner) };
  if (spec.type !== 'custom') return spec;
  const { functions } = spec;
  return {
    ...spec,
    functions: {
      ...functions,
      onRecord: ({ record }: AnyTagged, timeMs, window) => functions.onRecord(record, timeMs, window),
    },
  };
}
