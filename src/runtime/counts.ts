/* Adds up what the workers have counted, so that each input record counts once. */

import type { Plan } from '../plan/plan.js';
import { carriesInput, countsInputRecords } from '../plan/topology.js';
import type { SavedCounts } from './checkpoint/checkpoint.js';
import type { NodeReport, Report } from './protocol.js';

type NodeCounts = Pick<NodeReport, 'late' | 'rejected' | 'failed'>;

export interface WorkerCounts extends Pick<Report, 'read' | 'results'> {
  readonly nodes: readonly (NodeCounts | undefined)[];
}

const NO_COUNTS: SavedCounts = { read: 0, late: 0, rejected: 0, results: 0, rejectedDerived: 0 };

export const sum = (numbers: readonly number[]): number => numbers.reduce((total, number) => total + number, 0);

/** `rejectedOnWrite` counts the records that the coordinator turned away itself, and `earlier` those of earlier runs. */
export function countsOf(
  plan: Plan,
  workers: readonly WorkerCounts[],
  rejectedOnWrite: number,
  earlier = NO_COUNTS,
): SavedCounts {
  const total = (pick: (counts: NodeCounts, id: number) => number): number =>
    sum(
      plan.nodes.flatMap((_, id) => workers.flatMap(({ nodes }) => nodes[id] ?? []).map((counts) => pick(counts, id))),
    );
  const byInput = (id: number, counts: readonly number[], isInput: boolean): number =>
    sum(counts.filter((_, input) => countsInputRecords(plan, id, input) === isInput));
  const rejectedBy = (isInput: boolean): number =>
    total(
      ({ rejected, failed }, id) => (carriesInput(plan, id) === isInput ? rejected : 0) + byInput(id, failed, isInput),
    );
  return {
    read: earlier.read + sum(workers.map(({ read }) => read)) + rejectedOnWrite,
    late: earlier.late + total(({ late }, id) => byInput(id, late, true)),
    rejected: earlier.rejected + rejectedBy(true) + rejectedOnWrite,
    results: earlier.results + sum(workers.map(({ results }) => results)),
    rejectedDerived: earlier.rejectedDerived + rejectedBy(false),
  };
}

/** The records that one operator has found late, whether they came from an input or were made by the job. */
export function lateCountOf(id: number, workers: readonly WorkerCounts[]): number {
  return sum(workers.flatMap(({ nodes }) => nodes[id]?.late ?? []));
}
