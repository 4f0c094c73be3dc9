/* Makes the node of a process function, and the streams that come out of it. */

import { bindMethod } from '../data/field-use.js';
import { requireChoice, requireOptions, UsageError } from '../errors.js';
import { latePort, sidePort } from '../operators/operator.js';
import type { OutputTag, ProcessSpec, RecordHandler } from '../operators/process.js';
import type { TimeToLiveSpec } from '../operators/time-to-live.js';
import { positiveDuration } from '../time/duration.js';
import { Broadcast, type BroadcastFunction } from './broadcast.js';
import type { Draft } from './draft.js';
import { requireFunction } from './fields.js';
import { type KeyedLineage, keyedEdge, requireEventTime } from './keyed-draft.js';
import { atPort, derive, deriveFromAll, type Lineage, unplaced } from './lineage.js';
import { type Nameable, nameable } from './naming.js';
import type { ProcessOptions } from './process-functions.js';
import type { Stream, StreamMaker } from './stream.js';

/** What a process function emits. */
export interface ProcessStream<Result> extends Stream<Result>, Nameable {
  /** What it emits to the tag. */
  sideOutput<Side>(tag: OutputTag<Side>): Stream<Side>;
}

/**
 * What is known of records that are put in time order. A process function sorts them itself, since only then can its timers
 * run between them. It then also takes over their late port.
 */
export interface Ordering {
  readonly unsorted: Lineage;
  readonly latePort: { draft: Draft; name: string };
}

export interface ProcessInput extends KeyedLineage {
  readonly ordering: Ordering | undefined;
}

type AnyHandler = { handle(record: never, context: never): unknown }['handle'];

/** One of the user's functions for records, with the object that it is a method of. */
export function handlerOf(functions: object, method: AnyHandler | undefined, name: string): RecordHandler {
  return bindMethod(requireFunction(method, name), functions);
}

export function draftProcess<Result>(
  inputs: readonly ProcessInput[],
  broadcast: Broadcast<unknown> | undefined,
  functions: Pick<ProcessSpec, 'onRecord' | 'onTimer'>,
  options: ProcessOptions,
  streamOf: StreamMaker,
): ProcessStream<Result> {
  const orderings = inputs.flatMap(({ ordering }) => ordering ?? []);
  const isInTimeOrder = orderings.length > 0;
  if (isInTimeOrder && orderings.length < inputs.length)
    throw new UsageError('Only one side of connect is in time order. Call inTimeOrder on the other too.');
  const sides = inputs.map(({ lineage, key, ordering }) => ({ key, lineage: ordering?.unsorted ?? lineage }));
  const timeToLive = timeToLiveOf(options, sides);
  const emitted = deriveFromAll(
    sides.map(({ lineage }) => lineage),
    (planner) => ({
      kind: 'process',
      edges: [...sides.map((side) => keyedEdge(planner, side)), ...(broadcast ? [broadcast.edgeIn(planner)] : [])],
      spec: { ...functions, broadcast: broadcast?.functions, isInTimeOrder, timeToLive },
    }),
  );
  for (const [input, ordering] of orderings.entries())
    Object.assign(ordering.latePort, atPort(emitted, latePort(input)).port);
  return processStreamOf(emitted, streamOf);
}

/** Its records stay on their workers. */
export function draftKeylessProcess<Result>(
  from: Lineage,
  broadcast: Broadcast<unknown>,
  functions: BroadcastFunction<unknown, unknown, unknown>,
  streamOf: StreamMaker,
): ProcessStream<Result> {
  if (!(broadcast instanceof Broadcast))
    throw new UsageError(
      'A stream without a key can be connected only to a broadcast. Call keyBy on both streams, or broadcast on the second.',
    );
  if ('onTimer' in functions) throw new UsageError('Timers belong to a key. Call keyBy before connect.');
  const onRecord = [handlerOf(functions, functions.onRecord, "connect's onRecord")];
  const emitted = derive(from, (planner) => ({
    kind: 'process',
    edges: [{ from: planner.place(from.port), routing: { type: 'forward' } }, broadcast.edgeIn(planner)],
    spec: { onRecord, broadcast: broadcast.functions, isKeyless: true },
  }));
  return processStreamOf(emitted, (lineage) => streamOf(unplaced(lineage)));
}

function processStreamOf<Result>(emitted: Lineage, streamOf: StreamMaker): ProcessStream<Result> {
  const sideOutput = <Side>({ name }: OutputTag<Side>): Stream<Side> => streamOf(atPort(emitted, sidePort(name)));
  return Object.assign(nameable(streamOf<Result>(emitted), emitted), { sideOutput });
}

function timeToLiveOf(options: ProcessOptions, sides: readonly KeyedLineage[]): TimeToLiveSpec | undefined {
  const { timeToLive, time } = requireOptions(options, 'A process function', ['timeToLive', 'time']);
  const domain = requireChoice(time, 'The time of a time to live', ['event', 'processing']) ?? 'event';
  if (timeToLive === undefined && time !== undefined)
    throw new UsageError(
      "A process function's time says what its timeToLive is measured in. Give it that too, or leave both out.",
    );
  if (timeToLive === undefined) return undefined;
  if (domain === 'event')
    for (const { lineage } of sides) requireEventTime(lineage, "A time to live, unless it has { time: 'processing' },");
  return { lengthMs: positiveDuration(timeToLive, 'The time to live'), domain };
}
