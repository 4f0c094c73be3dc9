import { latePort, MAIN_PORT } from '../operators/operator.js';
import type { Column } from '../plan/columns.js';
import type { Origin, Plan, PlanNode, Port, SourceNode, Timing, WindowNode } from '../plan/plan.js';
import { nodesOfKind } from '../plan/topology.js';
import { isFlagJob, setting } from '../setting-names.js';
import { refusal } from './syntax.js';

const NO_FUNCTIONS = 'a script cannot call JavaScript';
const BY_HAND = 'Export the job without it, and add that step to the script';

export interface Source {
  readonly origin: Extract<Origin, { type: 'bytes' }>;
  readonly timing: Timing;
  /** How far the watermark trails the largest time. */
  readonly lagMs: number;
}

/** The one shape of job that is exported: sources, each with its watermarks, that meet in one window. */
export interface Pipeline {
  readonly sources: readonly Source[];
  readonly key: Column | undefined;
  readonly window: WindowNode;
}

export function fieldOf(column: Column): string {
  const { selector, type } = column;
  if (column.type === 'key' && column.missingKey !== undefined)
    throw refusal(
      setting('--missing-key'),
      'the script leaves out the records without a key. Fill their keys in first',
    );
  if (column.type === 'time' && column.pattern !== undefined)
    throw refusal(setting('--time-format'), 'the script reads only epoch numbers and ISO 8601. Convert the times');
  if (typeof selector === 'string') return selector;
  if (typeof selector === 'object')
    throw refusal(`a ${type} of several fields`, 'the script takes it from one. Join them in the input');
  const what = type === 'time' ? 'the event time' : type === 'key' ? 'the key' : "an aggregate's values";
  throw refusal(`the function that gives ${what}`, `${NO_FUNCTIONS}. Name a field instead`);
}

/** Throws on the first part of the plan that a script would lack. */
export function pipelineOf(plan: Plan): Pipeline {
  if (plan.resources.length > 0) throw refusal('resource()', `${NO_FUNCTIONS}. Take it out of the job`);
  for (const node of plan.nodes) checkNode(node);
  const outputs = nodesOfKind(plan, 'output').map(([, node]) => node);
  const [window] = outputs.flatMap(({ input }) => producersOf(plan, input));
  const windowCount = nodesOfKind(plan, 'window').length;
  if (outputs.length > 1) {
    const names = outputs.map(({ name }) => `"${name}"`).join(', ');
    throw refusal(`the outputs ${names} together`, 'a script has one query. Export a job for each');
  }
  if (windowCount !== 1 || window.kind !== 'window' || producersOf(plan, outputs[0].input).length > 1) {
    const what = windowCount === 0 ? 'a job without a window' : 'more than the results of one window';
    throw refusal(what, "a script has one windowed query. Return one window's results, and nothing else");
  }
  const [{ from, routing }] = window.edges;
  const sources = producersOf(plan, from).filter((node) => node.kind === 'source');
  const key = window.spec.isKeyed && routing.type === 'key' ? routing.key : undefined;
  return { sources: sources.map(sourceOf), key, window };
}

function checkNode(node: PlanNode): void {
  switch (node.kind) {
    case 'map':
    case 'filter':
    case 'flatMap':
    case 'mapAsync':
    case 'process':
      throw refusal(`the function given to ${node.kind}()`, `${NO_FUNCTIONS}. ${BY_HAND}`);
    case 'join':
      throw refusal('an interval join', `only windows are translated. ${BY_HAND}`);
    case 'asOfJoin':
    case 'deduplicate':
    case 'inTimeOrder':
    case 'over':
      throw refusal(`${node.kind}()`, `only windows are translated. ${BY_HAND}`);
    case 'shortlist':
    case 'top':
      throw refusal(setting('--top'), `only windows are translated. ${BY_HAND}`);
    case 'watermarks':
      throw refusal(
        `watermarks made after the source (${setting('--partition')})`,
        `a watermark belongs to a table there. ${isFlagJob() ? 'Leave out --partition' : 'Give the strategy to the source'}`,
      );
    case 'text':
      if (node.format.type !== 'csv') return;
      throw refusal('toCsv()', "a sink does the formatting there. Return the results, and set the export's format");
    case 'merge':
      for (const { routing } of node.edges) if (routing.type === 'key') fieldOf(routing.key);
      return;
    case 'source':
    case 'window':
    case 'output':
      return;
    default:
      node satisfies never;
  }
}

/** Looks past the nodes that only move records between workers, or print them, which Flink arranges for itself. */
function producersOf(plan: Plan, { node: id, name }: Port): PlanNode[] {
  const node = plan.nodes[id];
  if (name !== MAIN_PORT) {
    const what = name === latePort(0) ? 'lateRecords' : `the side output "${name}"`;
    throw refusal(what, 'a query has no side outputs. Take it out of the job');
  }
  if (node.kind === 'text') return producersOf(plan, node.input);
  return node.kind === 'merge' ? node.edges.flatMap(({ from }) => producersOf(plan, from)) : [node];
}

function sourceOf({ name, origin, timing }: SourceNode): Source {
  if (origin.type !== 'bytes')
    throw refusal(`the input "${name}"`, 'no host can write to a script. Use read() on files or a Kafka topic');
  const { follow, quotes, pattern, format } = origin.options;
  if (follow) throw refusal(setting('--follow'), 'Flink does not read a file again when it grows. Leave it out');
  if (quotes === false) throw refusal(setting('--no-quotes'), 'the script reads quoted tables. Convert the input');
  if (pattern !== undefined || format === 'lines')
    throw refusal(
      isFlagJob() ? '--format lines and --pattern' : "format: 'lines' and pattern",
      'there is no such format. Convert the log to CSV or JSON Lines',
    );
  if (!timing) throw refusal('a source without watermarks', 'only event time is translated. Give it a strategy');
  const { generator, ticks, quietAdvanceMs } = timing.channel;
  if (generator.type !== 'bounded') {
    const what = timing.time === 'clock' ? 'ingestion time' : `the watermark generator "${generator.type}"`;
    throw refusal(what, `only a bound on event time is translated. Use ${setting('--out-of-orderness')}`);
  }
  if ('everyRecords' in ticks && ticks.everyRecords > 1)
    throw refusal('withTicks({ records })', 'watermarks tick by the clock there. Use withTicks({ interval })');
  if (quietAdvanceMs !== undefined)
    throw refusal(setting('--quiet-advance'), 'only records move a watermark there. Leave it out');
  if (timing.maxAheadMs !== undefined || timing.maxJumpMs !== undefined) {
    const guard = timing.maxAheadMs === undefined ? setting('--max-jump') : setting('--max-ahead');
    throw refusal(guard, 'a watermark there sees records before any filter. Leave it out');
  }
  return { origin, timing, lagMs: generator.lagMs };
}
