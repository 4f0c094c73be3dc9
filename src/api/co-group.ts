import { requireOptions } from '../errors.js';
import type { LateRecord } from '../operators/operator.js';
import { CO_GROUP_FUNCTIONS, type Tagged } from '../operators/transforms/co-group-functions.js';
import type { TriggerSpec } from '../operators/windows/triggers.js';
import type { KeySpec, UserFunction } from '../plan/columns.js';
import type { Duration } from '../time/duration.js';
import { inPlace, type Lineage, united } from './lineage.js';
import { type Nameable, nameable } from './naming.js';
import type { Stream, StreamMaker } from './stream.js';
import type { Evictor, Trigger } from './triggers.js';
import { type WindowBounds, WindowedStream } from './windowed-stream.js';
import type { WindowAssigner } from './windows.js';

/** What two streams had for one key in one window. */
export interface Paired<K, Left, Right> extends WindowBounds {
  readonly key: K;
  readonly left: Left;
  readonly right: Right;
}

/** As the methods of the same names on a window. Triggers and evictors see both streams together. */
export interface CoGroupOptions<T> {
  readonly allowedLateness?: Duration | undefined;
  readonly trigger?: Trigger<T> | undefined;
  readonly evictor?: Evictor | undefined;
}

/** The results of a join or a co-group. */
export interface PairedStream<Result, Left, Right> extends Stream<Result>, Nameable {
  /** The records of each side that came too late. They match nothing, but a table's version still serves later records. */
  readonly lateLeft: Stream<LateRecord<Left>>;
  readonly lateRight: Stream<LateRecord<Right>>;
}

interface Side {
  readonly lineage: Lineage;
  readonly key: KeySpec;
}

/** As in Flink, a co-group is one window over the union of both sides, whose records are tagged with their side. */
export function coGrouped<K, Left, Right>(
  left: Side,
  right: Side,
  assigner: WindowAssigner<never>,
  options: CoGroupOptions<never>,
  streamOf: StreamMaker,
): PairedStream<Paired<K, Left[], Right[]>, Left, Right> {
  type Both = Tagged<Left, Right>;
  const {
    allowedLateness = 0,
    trigger,
    evictor,
  } = requireOptions(options, 'A window join', ['allowedLateness', 'trigger', 'evictor']);
  const sides = united([tagged(left, CO_GROUP_FUNCTIONS.tagLeft), tagged(right, CO_GROUP_FUNCTIONS.tagRight)]);
  const draft = { lineage: sides, key: { selector: 'key' }, assigner: taggedAssigner(assigner).spec };
  const plain = new WindowedStream<Both, { readonly key: K }>(draft, streamOf).allowedLateness(allowedLateness);
  const triggered = trigger ? plain.trigger(taggedTrigger(trigger)) : plain;
  const groups = (evictor ? triggered.evictor(evictor) : triggered).process(CO_GROUP_FUNCTIONS.splitSides);
  return Object.assign(nameable(streamOf<Paired<K, Left[], Right[]>>(groups.lineage), groups.operator), {
    lateLeft: groups.lateRecords.flatMap(CO_GROUP_FUNCTIONS.lateLeft),
    lateRight: groups.lateRecords.flatMap(CO_GROUP_FUNCTIONS.lateRight),
  });
}

function tagged({ lineage, key }: Side, apply: UserFunction): Lineage {
  return inPlace(lineage, (input) => (planner) => ({
    kind: 'map',
    input: planner.place(input),
    apply,
    key: planner.columns.add({ type: 'key', ...key }),
  }));
}

export function pairsOf<K, Left, Right>(
  groups: PairedStream<Paired<K, Left[], Right[]>, Left, Right>,
): PairedStream<Paired<K, Left, Right>, Left, Right> {
  const pairs = groups.flatMap(CO_GROUP_FUNCTIONS.pairUp);
  return Object.assign(nameable(pairs, groups.operator), { lateLeft: groups.lateLeft, lateRight: groups.lateRight });
}

/** The same windows, whose gap function gets the user's record and not its tag. */
function taggedAssigner(assigner: WindowAssigner<never>): WindowAssigner<Tagged> {
  const spec = assigner?.spec;
  if (!spec || !('gapOf' in spec) || typeof spec.gapOf !== 'function') return { spec };
  const { gapOf } = spec;
  return { spec: { ...spec, gapOf: ({ record }: Tagged, timeMs: number) => gapOf(record, timeMs) } };
}

/** The same trigger, which gets the user's record and not its tag. */
function taggedTrigger({ spec }: Trigger<never>): Trigger<Tagged> {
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
      onRecord: ({ record }: Tagged, timeMs, window) => functions.onRecord(record, timeMs, window),
    },
  };
}
