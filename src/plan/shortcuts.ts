import { MAIN_PORT } from '../operators/operator.js';
import { ignoresWatermark } from '../operators/process.js';
import { type CombinableSpec, isCombinable } from '../operators/windows/combiner.js';
import { domainOf } from '../operators/windows/spec.js';
import { readsClock } from '../time/strategy.js';
import { demandOn, portsInUse, readersOf } from './demand.js';
import { isFunctionNode, type Plan } from './plan.js';
import { sourceLayoutOf } from './topology.js';

/*
 * Where a job gives the same answers with less work than one record and one watermark at a time.
 */

/**
 * Whether a source's watermarks matter only to the records that are behind them, so that the others can be left out.
 * That holds for splits that are read in runs, whose windows fire by default and straight into outputs: their results come
 * in the same order however many watermarks fire them. It holds too for a process function that ignores the watermark.
 */
export function canThinMarks(plan: Plan, id: number): boolean {
  const node = plan.nodes[id];
  const channel = node.kind === 'source' ? node.timing?.channel : undefined;
  if (node.kind !== 'source' || channel?.generator.type !== 'bounded' || readsClock(channel) || node.timing?.alignment)
    return false;
  // A topic may gain a partition, whose watermark then matters too.
  if (node.origin.type === 'bytes' && node.origin.kafka) return false;
  const readersOfAll = (from: number): number[] =>
    portsInUse(plan, from).flatMap((name) => readersOf(plan, { node: from, name }).map((reader) => reader.node));
  const isIndifferent = (reader: number): boolean => {
    const each = plan.nodes[reader];
    const feedsNoTime = portsInUse(plan, reader).every((name) => !demandOn(plan, { node: reader, name }).marks);
    if (each.kind === 'process') return ignoresWatermark(each.spec) && feedsNoTime;
    if (each.kind !== 'window')
      return 'input' in each && each.kind !== 'watermarks' && readersOfAll(reader).every(isIndifferent);
    const { assigner, trigger } = each.spec;
    return domainOf(assigner) === 'event' && trigger.type === 'default' && feedsNoTime;
  };
  return sourceLayoutOf(plan, id, node).dealing.type === 'runs' && readersOfAll(id).every(isIndifferent);
}

export interface CombinableWindows {
  readonly id: number;
  readonly spec: CombinableSpec;
  readonly keyIndex: number;
  /** Whether maps, filters or flatMaps lie between the source and the windows. */
  readonly isBehindFunctions: boolean;
}

/** The windows that a source's records may be summed up for before they cross the edge, if they are all that it feeds. */
export function combinableWindowsOf(plan: Plan, from: number): CombinableWindows | undefined {
  const [reader, ...others] = readersOf(plan, { node: from, name: MAIN_PORT });
  const node = plan.nodes[reader?.node];
  if (!node || others.length > 0) return undefined;
  if (isFunctionNode(node)) return combinableWindowsOf(plan, reader.node);
  if (node.kind !== 'window' || !isCombinable(node.spec)) return undefined;
  const { routing } = node.edges[0];
  const isBehindFunctions = plan.nodes[from].kind !== 'source';
  return routing.type === 'key'
    ? { id: reader.node, spec: node.spec, keyIndex: routing.key.index, isBehindFunctions }
    : undefined;
}
