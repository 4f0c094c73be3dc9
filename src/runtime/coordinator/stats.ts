import { labelOf, type Plan } from '../../plan/plan.js';
import { keyedNodesOf } from '../../plan/topology.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/marks.js';
import { countsOf, lateCountOf, sum } from '../counts.js';
import type { NodeReport, Report } from '../protocol.js';
import type { Resumption } from './checkpoints/resumption.js';
import { ByteSplit } from './input/byte-split.js';
import type { Split } from './input/split.js';

/** The figures of one operator with state, such as a window, a join or a process function. */
export interface OperatorStats {
  /** The one that it was given, or else its kind and its count, as in "window 2". */
  readonly name: string;
  /** −Infinity before the first watermark, and Infinity after the last. */
  readonly watermark: number;
  /** How far the watermark is behind the run's clock. Infinity before the first watermark, and 0 after the last. */
  readonly watermarkLagMs: number;
  /** The records that it found late, whether they came from an input or were made by the job. */
  readonly late: number;
  /** The windows, slices, buffered records, values and timers that it holds. */
  readonly stateSize: number;
  readonly keys: number;
}

/** The figures of one worker. */
export interface WorkerStats {
  /** The lowest of its operators'. */
  readonly watermark: number;
  readonly stateSize: number;
  readonly busyMs: number;
  /** How full the fullest ring into the worker has lately been, from 0 to 1. */
  readonly ringFill: number;
}

/** The figures of the newest checkpoint on the disk, which a run would go on from. */
export interface CheckpointStats {
  /** Since it was begun. It grows while nothing happens, since no checkpoint is needed then. */
  readonly ageMs: number;
  /** Of the operators' state and the results that it holds. */
  readonly bytes: number;
  /** From its beginning until it was on the disk. Not known if an earlier run took it. */
  readonly durationMs: number | undefined;
}

export const RUN_STATES = ['running', 'finished', 'suspended', 'aborted', 'failed'] as const;

/** A run's figures so far. Every input record is counted once: `read = processed + late + rejected`. */
export interface Stats {
  /** It is `'running'` until the run has ended in one of the other ways. */
  readonly state: (typeof RUN_STATES)[number];
  readonly read: number;
  readonly processed: number;
  readonly late: number;
  readonly rejected: number;
  /** Records put out by the job's outputs, other than those of late records and traces. */
  readonly results: number;
  /** Rejections of records that the job itself made, which `read` does not count. */
  readonly rejectedDerived: number;
  /** Of the job's files, how many bytes have been read, and how many there are. */
  readonly fileBytes: { readonly read: number; readonly total: number };
  readonly operators: readonly OperatorStats[];
  readonly workers: readonly WorkerStats[];
  /** Unless there is none. */
  readonly lastCheckpoint: CheckpointStats | undefined;
}

const lowest = (reports: readonly NodeReport[]): number =>
  reports.length > 0 ? Math.min(...reports.map(({ watermarkMs }) => watermarkMs)) : START_OF_TIME;

/** It is asked after every epoch of a live job, so it makes no lists. */
export function operatorStateOf(
  id: number,
  reports: readonly Report[],
): Pick<OperatorStats, 'watermark' | 'stateSize'> {
  const state = { watermark: END_OF_TIME, stateSize: 0 };
  for (let worker = 0; worker < reports.length; worker++) {
    const node = reports[worker].nodes[id];
    state.watermark = Math.min(state.watermark, node?.watermarkMs ?? START_OF_TIME);
    state.stateSize += node ? node.stateSize + node.combinedSize : 0;
  }
  return state;
}

function operatorStatsOf(
  plan: Plan,
  id: number,
  reports: readonly Report[],
  nowMs: number,
  earlierLate = 0,
): OperatorStats {
  const own = reports.flatMap(({ nodes }) => nodes[id] ?? []);
  const { watermark, stateSize } = operatorStateOf(id, reports);
  const [late, keys] = [earlierLate + lateCountOf(id, reports), sum(own.map(({ keyCount }) => keyCount))];
  const watermarkLagMs = watermark === END_OF_TIME ? 0 : nowMs - watermark;
  return { name: labelOf(plan, id), watermark, watermarkLagMs, late, stateSize, keys };
}

/** `rejectedOnWrite` counts the records that the coordinator turned away itself. */
export function summarize(
  plan: Plan,
  reports: readonly Report[],
  rejectedOnWrite: number,
  splits: readonly Split[],
  resumption: Resumption | undefined,
  nowMs: number,
): Omit<Stats, 'state' | 'lastCheckpoint'> {
  const files = splits.flatMap((split) => (split instanceof ByteSplit ? (split.input.progress ?? []) : []));
  const keyed = keyedNodesOf(plan);
  const { read, late, rejected, results, rejectedDerived } = countsOf(
    plan,
    reports,
    rejectedOnWrite,
    resumption?.checkpoint?.counts,
  );
  return {
    read,
    processed: read - late - rejected,
    late,
    rejected,
    results,
    rejectedDerived,
    fileBytes: { read: sum(files.map((file) => file.read)), total: sum(files.map((file) => file.total)) },
    operators: keyed.map((id) => operatorStatsOf(plan, id, reports, nowMs, resumption?.inheritances[id]?.lateCount)),
    workers: reports.map(({ nodes, busyMs, ringFill }) => {
      const own = keyed.flatMap((id) => nodes[id] ?? []);
      return {
        watermark: lowest(own),
        stateSize: sum(own.map(({ stateSize, combinedSize }) => stateSize + combinedSize)),
        busyMs,
        ringFill,
      };
    }),
  };
}
