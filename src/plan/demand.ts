import { RECORD, TIME } from '../data/batch.js';
import type { FrameLayout } from '../data/frame.js';
import { latePort, MAIN_PORT } from '../operators/operator.js';
import { customFunctionsOf } from '../operators/windows/triggers.js';
import { readsRecords } from '../time/strategy.js';
import type { Column } from './columns.js';
import { inputsOf, type Plan, type PlanNode, type Port, type Timing } from './plan.js';

/**
 * What the readers of a port need. Demand flows upstream as far as the node that makes the records, which fills the
 * columns or rejects the record. Only what is demanded is decoded, and only that crosses an edge.
 */
export interface Demand {
  readonly columns: readonly Column[];
  /** `if-behind`: only for a record that may turn out late, which is one that is not ahead of the watermark. */
  readonly record: 'never' | 'if-behind' | 'always';
  readonly marks: boolean;
}

const NOTHING: Demand = { columns: [], record: 'never', marks: false };

function combine(...demands: readonly Partial<Demand>[]): Demand {
  const wants = (record: Demand['record']): boolean => demands.some((demand) => demand.record === record);
  return {
    columns: [...new Set(demands.flatMap(({ columns = [] }) => columns))],
    record: wants('always') ? 'always' : wants('if-behind') ? 'if-behind' : 'never',
    marks: demands.some(({ marks }) => marks),
  };
}

/** A node that reads a port, and which of its inputs that is. */
export interface Reader {
  readonly node: number;
  readonly input: number;
}

export function readersOf(plan: Plan, port: Port): Reader[] {
  return plan.nodes.flatMap((reader, node) =>
    inputsOf(reader).flatMap((from, input) =>
      from.node === port.node && from.name === port.name ? [{ node, input }] : [],
    ),
  );
}

/** The names of a node's ports that something reads. */
export function portsInUse(plan: Plan, node: number): string[] {
  return [...new Set(plan.nodes.flatMap(inputsOf).flatMap((port) => (port.node === node ? [port.name] : [])))];
}

export function demandOn(plan: Plan, port: Port): Demand {
  return combine(...readersOf(plan, port).map((reader) => demandOf(plan, reader)));
}

/** What the records that reach a generator must have: all that it and its readers need. */
export function demandThroughGenerator(plan: Plan, node: number, timing: Timing | undefined): Demand {
  const downstream = demandOn(plan, { node, name: MAIN_PORT });
  if (!timing) return downstream;
  const columns = typeof timing.time === 'object' ? [timing.time] : [];
  // A rejection shows its record, which only a source of bytes can find again.
  const generator = plan.nodes[node];
  const mayReject =
    timing.maxAheadMs !== undefined && !(generator.kind === 'source' && generator.origin.type === 'bytes');
  return combine({ columns, record: mayReject || readsRecords(timing.channel) ? 'always' : 'never' }, downstream);
}

/** What one reader needs, including the key that routes records to it. */
export function demandOf(plan: Plan, reader: Reader): Demand {
  const node = plan.nodes[reader.node];
  const edge = 'edges' in node ? node.edges[reader.input] : undefined;
  const own = ownDemand(plan, node, reader);
  return combine(
    { columns: edge?.routing.type === 'key' ? [edge.routing.key] : [] },
    edge?.isUntimed ? { ...own, marks: false } : own,
  );
}

function ownDemand(plan: Plan, node: PlanNode, reader: Reader): Demand {
  const downstream = (): Demand => demandOn(plan, { node: reader.node, name: MAIN_PORT });
  // Past here the watermark may be another, so nobody upstream can tell which records will be behind it.
  const withoutForesight = (demand: Demand): Demand =>
    demand.record === 'never' ? demand : { ...demand, record: 'always' };
  switch (node.kind) {
    case 'source':
      return NOTHING;
    case 'map':
    case 'filter':
    case 'flatMap':
      return { columns: node.key ? [node.key] : [], record: 'always', marks: downstream().marks };
    case 'mapAsync':
    case 'text':
    case 'shortlist':
    case 'output':
      return { columns: [], record: 'always', marks: downstream().marks };
    case 'watermarks':
      return { ...withoutForesight(demandThroughGenerator(plan, reader.node, node.timing)), marks: true };
    case 'merge':
      return withoutForesight(downstream());
    case 'process':
    case 'join':
    case 'asOfJoin':
    case 'deduplicate':
    case 'inTimeOrder':
    case 'top':
      return { columns: [], record: 'always', marks: true };
    case 'over':
      return { columns: node.columns, record: 'always', marks: true };
    case 'window': {
      const readsWhole =
        customFunctionsOf(node.spec.trigger) ||
        node.spec.aggregates.some((spec) => 'value' in spec && spec.value === RECORD);
      const keepsLate = readersOf(plan, { node: reader.node, name: latePort(0) }).length > 0;
      return { columns: node.columns, record: readsWhole ? 'always' : keepsLate ? 'if-behind' : 'never', marks: true };
    }
  }
}

export function layoutOf({ columns, record }: Demand): FrameLayout {
  const indexes = (...types: Column['type'][]): number[] =>
    columns.filter(({ type }) => types.includes(type)).map(({ index }) => index);
  return {
    numbers: [TIME, ...indexes('time', 'number')],
    keys: indexes('key'),
    values: [...(record === 'never' ? [] : [RECORD]), ...indexes('value')],
  };
}
