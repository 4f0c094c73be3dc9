import { deserialize } from 'node:v8';
import { labelOf } from '../../plan/plan.js';
import { type NodeState, type Saver, splitIdsOf, type WorkerState } from '../checkpoint/checkpoint.js';
import { serializeState } from '../checkpoint/encoding.js';
import type { NodeReport, WorkerSetup } from '../protocol.js';
import type { WorkerContext } from './context.js';

/** By worker, of the run that saved them. */
export function restoredStatesOf({ checkpoints }: WorkerSetup): WorkerState[] {
  return checkpoints?.restored.map((bytes) => deserialize(bytes)) ?? [];
}

/** What the workers saved of a node. */
export function savedStatesOf({ restored }: WorkerContext, node: number): NodeState[] {
  return restored.map(({ nodes }) => nodes[node] ?? {});
}

/** The channels whose marks leave a node. Those of a generator on each worker are new at any other parallelism. */
export function channelIdsOf({ plan, splits, parallelism }: WorkerContext, origin: number): string[] {
  const { kind } = plan.nodes[origin];
  if (kind === 'source') return splitIdsOf(splits[origin]);
  return kind === 'watermarks'
    ? Array.from({ length: parallelism }, (_, worker) => `${worker} of ${parallelism}`)
    : [''];
}

export function saveWorker(
  context: WorkerContext,
  stages: Iterable<{ save(stateOf: Saver): void }>,
  reports: readonly (NodeReport | undefined)[],
): Uint8Array {
  const { plan, read, results } = context;
  const nodes: NodeState[] = plan.nodes.map((_, node) => {
    const report = reports[node];
    return report ? { counts: { late: report.late, failed: report.failed, rejected: report.rejected } } : {};
  });
  for (const stage of stages) stage.save((node) => nodes[node]);
  try {
    return serializeState({ read, results, nodes } satisfies WorkerState, "the job's state");
  } catch (error) {
    // One node at a time, to name the one at fault.
    for (const [id, node] of nodes.entries()) serializeState(node, `the state of "${labelOf(plan, id)}"`);
    throw error;
  }
}

/** Only the totals matter, so the first worker takes over the counts of all. */
export function restoreCounts(context: WorkerContext): void {
  if (context.worker > 0) return;
  const addTo = (totals: number[], counts: readonly (number | undefined)[]): void => {
    for (const [input, count] of counts.entries()) totals[input] = (totals[input] ?? 0) + (count ?? 0);
  };
  for (const { read, results, nodes } of context.restored) {
    context.read += read;
    context.results += results;
    for (const [id, node] of nodes.entries()) {
      if (!node?.counts) continue;
      const report = context.reportOf(id);
      report.rejected += node.counts.rejected;
      addTo(report.late, node.counts.late);
      addTo(report.failed, node.counts.failed);
    }
  }
}
