import { ROOT_WIDTH } from '../data/ordinals.js';
import { isLatePort, MAIN_PORT } from '../operators/operator.js';
import { EFFECT_WIDTH } from '../operators/sequencer.js';
import { domainOf } from '../operators/windows/spec.js';
import { customFunctionsOf } from '../operators/windows/triggers.js';
import { isDivisible, readsClock } from '../time/strategy.js';
import { type Column, isNamed, isScannable } from './columns.js';
import { type Demand, demandOn, demandThroughGenerator, portsInUse, readersOf } from './demand.js';
import {
  inputsOf,
  isKeyed,
  type Plan,
  type PlanNode,
  type Port,
  type ReceivingNode,
  type SourceNode,
  TRACE_PORT,
} from './plan.js';

/** How many parts a generator adds to the ordinal of the event that made it speak. */
const GENERATOR_MARK_WIDTH = 2;

export function nodesOfKind<Kind extends PlanNode['kind']>(
  plan: Plan,
  kind: Kind,
): [number, Extract<PlanNode, { kind: Kind }>][] {
  const isKind = (entry: [number, PlanNode]): entry is [number, Extract<PlanNode, { kind: Kind }>] =>
    entry[1].kind === kind;
  return [...plan.nodes.entries()].filter(isKind);
}

/** The files, folders and addresses that the job reads. */
export function locationsOf(plan: Plan): string[] {
  return nodesOfKind(plan, 'source').flatMap(([, { origin }]) => (origin.type === 'bytes' ? origin.locations : []));
}

/** The sources of broadcasts, and of tables that are not waited for. No watermark sees to it that those come in time. */
export function sideSourcesOf(plan: Plan): number[] {
  const sourcesOf = ({ node }: Port): number[] =>
    plan.nodes[node].kind === 'source' ? [node] : inputsOf(plan.nodes[node]).flatMap(sourcesOf);
  return plan.nodes
    .flatMap((node) => ('edges' in node ? node.edges : []))
    .flatMap(({ from, routing, isUntimed }) => (isUntimed || routing.type === 'broadcast' ? sourcesOf(from) : []));
}

export function keyedNodesOf(plan: Plan): number[] {
  return [...plan.nodes.keys()].filter((id) => isKeyed(plan.nodes[id]));
}

/** The source or receiver that starts the stage in which a node runs. */
export function stageOf(plan: Plan, id: number): number {
  const node = plan.nodes[id];
  return 'input' in node ? stageOf(plan, node.input.node) : id;
}

/** Whether the node is a source, or has only filters between it and one. */
export function isFilteredSource(plan: Plan, id: number): boolean {
  const node = plan.nodes[id];
  return node.kind === 'filter' ? isFilteredSource(plan, node.input.node) : node.kind === 'source';
}

/** The columns that are picked from a source's records once they have passed a filter. */
export function filteredColumnsOf(plan: Plan, source: number): Column[] {
  return nodesOfKind(plan, 'filter')
    .filter(([id]) => stageOf(plan, id) === source && isFilteredSource(plan, id))
    .flatMap(([node]) => demandOn(plan, { node, name: MAIN_PORT }).columns);
}

export function stagesOf(plan: Plan): number[] {
  return [...plan.nodes.keys()].filter((id) => stageOf(plan, id) === id);
}

/**
 * The node whose marks leave a node. Those of a source or a watermarks node come from many channels and go to every
 * worker. Those of a receiver are one channel and the same on every worker, so each keeps its own.
 */
export function markOriginOf(plan: Plan, id: number): number {
  const node = plan.nodes[id];
  return 'input' in node && node.kind !== 'watermarks' ? markOriginOf(plan, node.input.node) : id;
}

/** No ordinal that leaves the node is wider. */
export function ordinalWidthOf(plan: Plan, id: number): number {
  const node = plan.nodes[id];
  if (node.kind === 'source') return ROOT_WIDTH + GENERATOR_MARK_WIDTH;
  if ('edges' in node) return causeWidthOf(plan, node) + EFFECT_WIDTH;
  const added = node.kind === 'watermarks' ? GENERATOR_MARK_WIDTH : node.kind === 'flatMap' ? 1 : 0;
  return ordinalWidthOf(plan, node.input.node) + added;
}

/** The width of the ordinals that a receiver merges, which tell the edge if there are several. */
export function causeWidthOf(plan: Plan, { edges }: ReceivingNode): number {
  return Math.max(...edges.map(({ from }) => ordinalWidthOf(plan, from.node))) + (edges.length > 1 ? 1 : 0);
}

/**
 * Whether what happens to a record at this input of this node is the fate of an input record. That holds while records
 * stay one for one, and where a stream forks, for its first branch to reach an operator with state.
 */
export function countsInputRecords(plan: Plan, id: number, input: number): boolean {
  const port = inputsOf(plan.nodes[id])[input];
  const readers = readersOf(plan, port);
  const heir = readers.find((reader) => reachesState(plan, reader.node)) ?? readers[0];
  return heir.node === id && heir.input === input && port.name === MAIN_PORT && carriesInput(plan, port.node);
}

/** Whether the records that leave the node's main port are input records whose fate is still open. */
export function carriesInput(plan: Plan, id: number): boolean {
  const node = plan.nodes[id];
  const isOneForOne = ['source', 'map', 'mapAsync', 'filter', 'watermarks', 'merge'].includes(node.kind);
  return isOneForOne && inputsOf(node).every((_, input) => countsInputRecords(plan, id, input));
}

function reachesState(plan: Plan, id: number): boolean {
  const node = plan.nodes[id];
  if (isKeyed(node)) return true;
  return (
    node.kind !== 'flatMap' &&
    readersOf(plan, { node: id, name: MAIN_PORT }).some((reader) => reachesState(plan, reader.node))
  );
}

/** Whether the node is where records are counted as results: an output, or the text that is made for one. */
export function takesResults(plan: Plan, id: number): boolean {
  const node = plan.nodes[id];
  const isResult = ({ node: from, name }: Port): boolean => {
    const producer = plan.nodes[from];
    if (name === TRACE_PORT || isLatePort(name) || producer.kind === 'text') return false;
    return !('input' in producer) || isResult(producer.input);
  };
  return (node.kind === 'output' || node.kind === 'text') && isResult(node.input);
}

/** Whether clock readings can change the job's answers. */
export function usesClock(plan: Plan): boolean {
  return plan.nodes.some((node) => {
    if (node.kind === 'window')
      return (
        domainOf(node.spec.assigner) === 'processing' ||
        customFunctionsOf(node.spec.trigger) ||
        node.spec.earlyMs !== undefined
      );
    const timing = 'timing' in node ? node.timing : undefined;
    return node.kind === 'process' || (timing && (timing.maxAheadMs !== undefined || readsClock(timing.channel)));
  });
}

/** How the coordinator spreads a source's records over the workers. */
export type Dealing =
  /** All of a split to one worker, for a generator that must see it whole. */
  | { readonly type: 'split' }
  | { readonly type: 'key'; readonly key: Column }
  | { readonly type: 'turn' }
  /** In runs, to whichever worker. */
  | { readonly type: 'runs' };

/** What the coordinator and the workers must agree on about a source. */
export interface SourceLayout {
  readonly demand: Demand;
  readonly dealing: Dealing;
  /** Whether pushed records arrive with their columns already picked out. */
  readonly isProjected: boolean;
}

export function sourceLayoutOf(plan: Plan, id: number, source: SourceNode): SourceLayout {
  const channel = source.timing?.channel;
  const needed = demandThroughGenerator(plan, id, source.timing);
  const wanted = {
    ...needed,
    columns: [...new Set([...needed.columns, ...(source.origin.type === 'bytes' ? source.origin.checked : [])])],
  };
  // A split's largest time bounds the watermark only while nothing else can move it.
  const foreseesLate = channel?.generator.type === 'bounded' && !readsClock(channel);
  const demand: Demand = wanted.record === 'if-behind' && !foreseesLate ? { ...wanted, record: 'always' } : wanted;
  const key = demand.columns.find((column) => column.type === 'key');
  const isProjected = source.origin.type === 'pushed' && key !== undefined && demand.columns.every(isNamed);
  if (source.origin.type === 'pushed' && source.origin.dealsInTurn)
    return { demand, isProjected, dealing: { type: 'turn' } };
  if ((channel && !isDivisible(channel)) || portsInUse(plan, id).includes(TRACE_PORT)) {
    return { demand, isProjected, dealing: { type: 'split' } };
  }
  return { demand, isProjected, dealing: isProjected && !key.isSpread ? { type: 'key', key } : { type: 'runs' } };
}

/** The worker that reads all of a split, when one must. */
export function homeOf(source: number, split: number, parallelism: number): number {
  return (source + split) % parallelism;
}

/** Whether scanning the source takes more than filling columns by name: packing its records, or calling a function. */
export function packsRecords({ demand }: SourceLayout): boolean {
  return demand.record !== 'never' || !demand.columns.every(isScannable);
}

/** Whether an operator passes records on to one that reads values from them. By then a table's cells are plain text. */
export function readsPassedRecords(plan: Plan): boolean {
  return plan.nodes.some(
    (node, id) =>
      isKeyed(node) &&
      node.kind !== 'window' &&
      demandOn(plan, { node: id, name: MAIN_PORT }).columns.some(({ type }) => type !== 'key'),
  );
}
