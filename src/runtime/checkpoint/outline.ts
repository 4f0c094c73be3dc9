/*
 * Describes a job as far as its state depends on it. A checkpoint keeps this, so that a changed job can be compared with
 * the one that it goes on from. The texts of the settings are stored and compared, so none may ever be reworded.
 */

import { withoutBrokers } from '../../connectors/kafka/address.js';
import { sourceOf } from '../../data/field-use.js';
import { canMerge, type NamedAggregate } from '../../operators/aggregates/spec.js';
import type { EvictorSpec } from '../../operators/windows/spec.js';
import type { TriggerSpec } from '../../operators/windows/triggers.js';
import type { Column } from '../../plan/columns.js';
import {
  inputsOf,
  isKeyed,
  type KeyedNode,
  labelOf,
  type OverNode,
  type Plan,
  type PlanNode,
  type Port,
  type SourceNode,
  type Timing,
  timedEdgesOf,
  type WindowNode,
} from '../../plan/plan.js';
import { formatDuration } from '../../time/duration.js';
import { type FieldsRead, fieldsReadBy } from './fields-read.js';
import { checksumOf } from './pieces.js';

/** By node. */
export type Outline = readonly NodeOutline[];

/** Each is known by the words that a message has for it. */
export type Settings = Readonly<Record<string, string>>;

export interface NodeOutline {
  readonly kind: PlanNode['kind'];
  readonly label: string;
  /** Whether the user has named the operator. */
  readonly isNamed: boolean;
  readonly inputs: readonly Port[];
  /** What the node's state would be wrong without. */
  readonly fixed: Settings;
  /** What may change under its state. */
  readonly free: Settings;
  /** A checksum of the source of its functions, if it has any. */
  readonly code: number | undefined;
  /** Of a source. */
  readonly locations?: readonly string[];
  /** Of an operator with state: the node that each of its sides comes from, and a checksum as above for its keys. */
  readonly sides?: readonly number[];
  readonly keyCode?: number | undefined;
  /** By side: what its key function reads. */
  readonly keyFields?: readonly FieldsRead[];
  /** How many of its inputs, from the first on, have a say in its watermark. It is left out if all do. */
  readonly timedInputCount?: number;
  /** Of a window, or of running or rolling aggregates. */
  readonly aggregates?: readonly AggregateOutline[];
  readonly allowedLatenessMs?: number;
}

export interface AggregateOutline {
  readonly name: string;
  /** What its state is made of, as in `sum of "bytes"`. */
  readonly definition: string;
  /** Whether the definition tells all that it computes, as it cannot with a function. */
  readonly isSelfEvident: boolean;
  /** What the function that picks its input reads. */
  readonly fields?: FieldsRead;
  readonly canMerge: boolean;
}

/** Format 1 has this word in place of each function, so a field named "function" is treated as a function. */
const FUNCTION = 'function';
const A_FUNCTION = 'a function';
/** The time of a strategy without a timestamp assigner. */
export const KEPT_TIME = 'that of the record';

/** The setting that a process function has if it takes its records in time order. */
export const TIME_ORDER = 'order';

export function outlineOf(plan: Plan): Outline {
  return plan.nodes.map((node, id) => ({
    kind: node.kind,
    label: withoutBrokers(labelOf(plan, id)),
    isNamed: isKeyed(node) && node.name !== undefined,
    inputs: inputsOf(node),
    code: codeOf(node),
    fixed: {},
    free: {},
    ...detailsOf(plan, node),
  }));
}

function detailsOf(plan: Plan, node: PlanNode): Partial<NodeOutline> {
  if (isKeyed(node)) return operatorDetailsOf(plan, node);
  if (node.kind === 'source') return sourceDetailsOf(node);
  if (node.kind === 'watermarks') return { fixed: timeOf(node.timing), free: strategyOf(node.timing) };
  if (node.kind === 'merge') return { fixed: { routing: node.edges.map(({ routing }) => routing.type).join() } };
  if (node.kind !== 'text') return {};
  const { format } = node;
  return {
    free: { format: format.type === 'csv' ? `csv with the columns ${format.columns.join(', ')}` : format.type },
  };
}

function sourceDetailsOf({ name, origin, timing }: SourceNode): Partial<NodeOutline> {
  const { format, encoding, separator, decimal, columns, follow, quotes, pattern } =
    origin.type === 'bytes' ? origin.options : {};
  const fields = origin.type === 'bytes' ? origin.kafka?.reveal().fields : undefined;
  const given = Object.entries({
    format,
    encoding,
    separator,
    decimal,
    columns,
    follow,
    'no quotes': quotes === false,
    pattern: pattern && String(pattern),
  }).filter(([, value]) => value);
  return {
    locations: origin.type === 'bytes' ? origin.locations.map(withoutBrokers) : [name],
    fixed: {
      kind: origin.type === 'bytes' ? 'read()' : 'input() or source()',
      ...Object.fromEntries(given.map(([option, value]) => [`option ${option}`, JSON.stringify(value)])),
      ...(timing && timeOf(timing)),
    },
    free: { ...(timing && strategyOf(timing)), ...(fields && { 'fields of the message': JSON.stringify(fields) }) },
  };
}

function timeOf({ time }: Timing): Settings {
  if (typeof time === 'string') return { time: time === 'clock' ? 'that of the clock' : KEPT_TIME };
  const { unit = 'ms', zone, dateOrder, pattern } = time.type === 'time' ? time : {};
  const notes = [unit === 'ms' ? undefined : unit, zone, dateOrder, pattern].filter((note) => note !== undefined);
  return { time: `${selectorText(time.selector)}${notes.length > 0 ? ` (${notes.join(', ')})` : ''}` };
}

function strategyOf({ channel: { generator, ticks }, maxAheadMs, maxJumpMs }: Timing): Settings {
  const lag = 'lagMs' in generator ? `, ${formatDuration(generator.lagMs)} behind` : '';
  return {
    watermark: `${generator.type}${lag}`,
    tick: 'everyMs' in ticks ? `every ${formatDuration(ticks.everyMs)}` : `every ${ticks.everyRecords} records`,
    ...(maxAheadMs !== undefined && { maxAhead: formatDuration(maxAheadMs) }),
    ...(maxJumpMs !== undefined && { maxJump: formatDuration(maxJumpMs) }),
  };
}

function operatorDetailsOf(plan: Plan, node: KeyedNode): Partial<NodeOutline> {
  const sides = sidesOf(plan, node);
  const keys = sides.map(({ key }) => key);
  const keyFields = keys.map((key) => fieldsReadBy(key?.selector));
  const timedInputCount = timedEdgesOf(node).length;
  const own = ownDetailsOf(node);
  return {
    ...own,
    sides: sides.map((side) => side.node),
    keyCode: codeOf(keys),
    keyFields,
    ...(timedInputCount < node.edges.length && { timedInputCount }),
    fixed: { kind: node.kind, key: keys.map(keyText).join(' and '), ...own.fixed },
  };
}

/** A setting that earlier versions lacked is left out unless it is used, so that their outlines stay the same. */
function ownDetailsOf(node: KeyedNode): Partial<NodeOutline> {
  switch (node.kind) {
    case 'window':
      return windowDetailsOf(node);
    case 'process': {
      const { isInTimeOrder, timeToLive: life } = node.spec;
      const timeToLive = life && { 'time to live': `${formatDuration(life.lengthMs)} in ${life.domain} time` };
      return { free: { ...(isInTimeOrder && { [TIME_ORDER]: 'by time' }), ...timeToLive } };
    }
    case 'join': {
      const { lowerMs, upperMs, type = 'inner' } = node.spec;
      const interval = `${formatDuration(lowerMs)} to ${formatDuration(upperMs)}`;
      return { fixed: { interval, ...(type !== 'inner' && { type }) } };
    }
    case 'asOfJoin':
      return { free: { type: node.spec.keepsUnmatched ? 'left' : 'inner' } };
    case 'deduplicate':
    case 'inTimeOrder':
      return { free: { span: spanText(node.spec.spanMs) } };
    case 'over': {
      const aggregates = node.spec.aggregates.map((aggregate) => aggregateOutlineOf(node, aggregate));
      return { fixed: { span: spanText(node.spec.spanMs) }, aggregates };
    }
    case 'top':
      return {
        fixed: { ranking: node.spec.by === undefined ? 'of records' : `by "${node.spec.by}"` },
        free: { count: String(node.spec.count) },
      };
  }
}

function windowDetailsOf(node: WindowNode): Partial<NodeOutline> {
  const { trigger, evictor, aggregates, allowedLatenessMs, earlyMs, mostEmptyWindows } = node.spec;
  return {
    fixed: { window: windowText(node), trigger: triggerText(trigger), evictor: evictorText(evictor) },
    free: {
      'allowed lateness': formatDuration(allowedLatenessMs),
      ...(earlyMs !== undefined && { 'interval of early results': formatDuration(earlyMs) }),
      ...(mostEmptyWindows !== undefined && { 'limit of empty windows': String(mostEmptyWindows) }),
    },
    aggregates: aggregates.map((aggregate) => aggregateOutlineOf(node, aggregate)),
    allowedLatenessMs,
  };
}

function spanText(spanMs: number | undefined): string {
  return spanMs === undefined ? 'none' : formatDuration(spanMs);
}

/** A co-group is a window over the union of two maps, each of which reads the key of its side. */
function sidesOf(plan: Plan, { edges }: KeyedNode): { node: number; key: Column | undefined }[] {
  const before = plan.nodes[edges[0].from.node];
  const tagged = (before.kind === 'merge' ? inputsOf(before) : []).flatMap(({ node }) => {
    const step = plan.nodes[node];
    return step.kind === 'map' && step.key ? [{ node: step.input.node, key: step.key }] : [];
  });
  if (tagged.length > 0) return tagged;
  return edges.map(({ from, routing }) => ({ node: from.node, key: routing.type === 'key' ? routing.key : undefined }));
}

function keyText(key: Column | undefined): string {
  if (key?.type === 'key' && key.isSpread) return 'made of the time';
  const missingKey = key?.type === 'key' ? key.missingKey : undefined;
  return `${selectorText(key?.selector)}${missingKey === undefined ? '' : ` or else ${JSON.stringify(missingKey)}`}`;
}

function selectorText(selector: Column['selector'], absent = 'none'): string {
  if (selector === undefined) return absent;
  return typeof selector === 'function' || selector === FUNCTION ? A_FUNCTION : JSON.stringify(selector);
}

function selectorOf({ columns }: WindowNode | OverNode, type: Column['type'], index: number): Column['selector'] {
  return columns.find((column) => column.type === type && column.index === index)?.selector;
}

function windowText(node: WindowNode): string {
  const { assigner } = node.spec;
  if (assigner.type === 'global') return 'global';
  const time = assigner.time === 'processing' ? ' in processing time' : '';
  if (assigner.type === 'calendar') return `calendar(${assigner.unit}, ${assigner.zone})${time}`;
  if (assigner.type === 'session')
    return `session(${'gapMs' in assigner ? formatDuration(assigner.gapMs) : selectorText(selectorOf(node, 'number', assigner.gapOf))})${time}`;
  const [size, slide, offset] = [assigner.sizeMs, assigner.slideMs, assigner.offsetMs].map(formatDuration);
  const windows = size === slide ? `tumbling(${size})` : `sliding(${size}, ${slide})`;
  return `${windows}${assigner.offsetMs === 0 ? '' : ` with the offset ${offset}`}${time}`;
}

function triggerText(trigger: TriggerSpec): string {
  if (trigger.type === 'purging') return `purging(${triggerText(trigger.inner)})`;
  if (trigger.type === 'count') return `count(${trigger.count})`;
  if (trigger.type !== 'continuous') return trigger.type;
  return `continuous(${formatDuration(trigger.everyMs)})${trigger.domain ? ` in ${trigger.domain} time` : ''}`;
}

function evictorText(evictor: EvictorSpec | undefined): string {
  if (!evictor) return 'none';
  return 'count' in evictor ? `count(${evictor.count})` : `time(${formatDuration(evictor.spanMs)})`;
}

/** A quantile's state is the same whatever its fraction. */
function aggregateOutlineOf(node: WindowNode | OverNode, spec: NamedAggregate): AggregateOutline {
  const common = { name: spec.name, canMerge: canMerge(spec) };
  if (spec.type === 'custom')
    return { ...common, definition: spec.needsArrivalOrder ? 'reduce' : 'fold', isSelfEvident: false };
  if (!('number' in spec || 'value' in spec)) return { ...common, definition: spec.type, isSelfEvident: true };
  const selector = 'number' in spec ? selectorOf(node, 'number', spec.number) : selectorOf(node, 'value', spec.value);
  const input = selectorText(selector, 'the records');
  const definition = `${spec.type === 'top' ? `top ${spec.count}` : spec.type} of ${input}`;
  return { ...common, definition, isSelfEvident: input !== A_FUNCTION, fields: fieldsReadBy(selector) };
}

function codeOf(part: object): number | undefined {
  const sources = sourcesIn(part);
  return sources.length > 0 ? checksumOf(sources.join('\n')) : undefined;
}

function sourcesIn(value: unknown): string[] {
  const isFunction = (each: unknown): each is () => unknown => typeof each === 'function';
  if (isFunction(value)) return [sourceOf(value)];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(sourcesIn) : [];
}
