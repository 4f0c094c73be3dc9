import { MAIN_PORT } from '../operators/operator.js';
import { ignoresWatermark } from '../operators/process.js';
import { type CombinableSpec, isCombinable } from '../operators/windows/combiner.js';
import { type AssignerSpec, domainOf } from '../operators/windows/spec.js';
import { readsClock, ticksAfterEveryRecord } from '../time/strategy.js';
import { portsInUse, type Reader, readersOf } from './demand.js';
import { isFunctionNode, isKeyed, type Plan, timedEdgesOf } from './plan.js';
import { markOriginOf, sourceLayoutOf } from './topology.js';

/*
 * Where a job gives the same answers with less work than one record and one watermark at a time.
 */

/**
 * Whether a source's watermarks matter only to the records that are behind them, so that the others can be left out.
 * That holds for splits that are read in runs, if all that follows them is indifferent. `fileSources` are those that
 * read nothing but files that are all there.
 */
export function canThinMarks(plan: Plan, id: number, fileSources: readonly number[] = []): boolean {
  // Two sources that meet in a join can thin their marks only if both do.
  const thinning = fileSources.filter((source) => canThinBeside(plan, source, fileSources));
  return thinning.length < fileSources.length ? canThinMarks(plan, id, thinning) : canThinBeside(plan, id, fileSources);
}

interface Thinning {
  readonly plan: Plan;
  /** Those that are taken to thin their marks. */
  readonly fileSources: readonly number[];
}

function canThinBeside(plan: Plan, id: number, fileSources: readonly number[]): boolean {
  const node = plan.nodes[id];
  const channel = node.kind === 'source' ? node.timing?.channel : undefined;
  if (node.kind !== 'source' || channel?.generator.type !== 'bounded' || readsClock(channel) || node.timing?.alignment)
    return false;
  // A record that is rejected for being ahead of the clock must not count in a floor.
  if (node.origin.type === 'bytes' && node.timing?.maxAheadMs !== undefined) return false;
  // A topic may gain a partition, whose watermark then matters too.
  if (node.origin.type === 'bytes' && node.origin.kafka) return false;
  return sourceLayoutOf(plan, id, node).dealing.type !== 'split' && feedsIndifferent({ plan, fileSources }, id, false);
}

/**
 * Whether all that reads from the node gives the same results, in the same order, however many watermarks fire them.
 * `isHeldBack` tells that its rows have waited for a watermark, as a window's results have.
 */
function feedsIndifferent(thinning: Thinning, id: number, isHeldBack: boolean): boolean {
  const { plan } = thinning;
  return portsInUse(plan, id).every((name) =>
    readersOf(plan, { node: id, name }).every(({ node }) => isIndifferent(thinning, node, isHeldBack)),
  );
}

/** Whether nothing that follows the node minds when its rows come, or reads a watermark. */
function feedsNoOperator(plan: Plan, id: number): boolean {
  const isPlain = ({ node }: Reader): boolean =>
    !isKeyed(plan.nodes[node]) && plan.nodes[node].kind !== 'watermarks' && feedsNoOperator(plan, node);
  return portsInUse(plan, id).every((name) => readersOf(plan, { node: id, name }).every(isPlain));
}

function isIndifferent(thinning: Thinning, id: number, isHeldBack: boolean): boolean {
  const { plan, fileSources } = thinning;
  const node = plan.nodes[id];
  if (!isKeyed(node))
    return 'input' in node && node.kind !== 'watermarks' && feedsIndifferent(thinning, id, isHeldBack);
  const isLast = feedsNoOperator(plan, id);
  // With two inputs, which rows are behind depends on the other input's watermark too.
  const hasOneWatermark = timedEdgesOf(node).length === 1;
  switch (node.kind) {
    case 'window': {
      const { assigner, trigger, mostEmptyWindows } = node.spec;
      if (domainOf(assigner) !== 'event' || trigger.type !== 'default') return false;
      // A result joins a session that ends at its very time, unless a watermark just before that has fired the session.
      if (isHeldBack && assigner.type === 'session') return false;
      // An empty window's result is behind the watermark, and the source could not foresee it.
      return isLast || (mostEmptyWindows === undefined && feedsIndifferent(thinning, id, true));
    }
    case 'process':
      if (!ignoresWatermark(node.spec)) return false;
      // The watermark that lets rows out of an earlier operator decides which of the other input's rows they follow.
      if (node.edges.length > 1 && isHeldBack) return false;
      if (!node.spec.isInTimeOrder) return isLast || (hasOneWatermark && feedsIndifferent(thinning, id, isHeldBack));
      // When a record leaves the buffer decides which of a broadcast's records it sees.
      return node.edges.length === 1 && (isLast || feedsIndifferent(thinning, id, true));
    case 'deduplicate':
    case 'inTimeOrder':
    case 'over':
    case 'top':
      return isLast || feedsIndifferent(thinning, id, true);
    case 'asOfJoin': {
      // All files are read by the lowest watermark, so a floor of one source holds for the other too.
      const origins = node.edges.map(({ from }) => markOriginOf(plan, from.node));
      const sharesFloors = origins[0] === origins[1] || origins.every((origin) => fileSources.includes(origin));
      return !hasOneWatermark && sharesFloors && (isLast || feedsIndifferent(thinning, id, true));
    }
    case 'join':
      return false;
  }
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

export interface AbsorbingWindows {
  readonly id: number;
  readonly assigner: AssignerSpec;
}

/**
 * The windows that a source's records go to, if a record ahead of the watermark can put nothing out but by raising that.
 * So the watermark must follow from the records' times alone, and only the watermark may fire the windows.
 */
export function absorbingWindowsOf(plan: Plan, source: number): AbsorbingWindows[] | undefined {
  const node = plan.nodes[source];
  const timing = node.kind === 'source' ? node.timing : undefined;
  if (timing?.channel.generator.type !== 'bounded' || timing.alignment) return undefined;
  if (!ticksAfterEveryRecord(timing.channel) || timing.channel.quietAdvanceMs !== undefined) return undefined;
  const windows: AbsorbingWindows[] = [];
  const absorbs = (id: number): boolean => {
    const reader = plan.nodes[id];
    if (reader.kind !== 'window') return (isFunctionNode(reader) || reader.kind === 'merge') && feedsOnlyAbsorbing(id);
    const { assigner, trigger, earlyMs } = reader.spec;
    windows.push({ id, assigner });
    return domainOf(assigner) === 'event' && trigger.type === 'default' && earlyMs === undefined;
  };
  const feedsOnlyAbsorbing = (id: number): boolean =>
    portsInUse(plan, id).every((name) => readersOf(plan, { node: id, name }).every((reader) => absorbs(reader.node)));
  return feedsOnlyAbsorbing(source) ? windows : undefined;
}
