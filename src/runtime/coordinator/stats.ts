import { labelOf, type Plan } from '../../plan/plan.js';
import { carriesInput, decidesFate } from '../../plan/topology.js';
import { START_OF_TIME } from '../../time/marks.js';
import type { NodeReport, Report } from '../protocol.js';

/** The figures of one window, join or process function. */
export interface OperatorStats {
  readonly name: string;
  /** −Infinity before the first watermark, and Infinity after the last. */
  readonly watermark: number;
  /** The records that it found late, whether they came from an input or were made by the job. */
  readonly late: number;
  /** The windows, slices, buffered records, values and timers that it holds. */
  readonly stateSize: number;
  readonly keys: number;
}

export interface WorkerStats {
  /** The lowest of its operators'. */
  readonly watermark: number;
  readonly stateSize: number;
  readonly busyMs: number;
  /** How full the fullest ring into the worker was when it last reported, from 0 to 1. */
  readonly ringFill: number;
}

/** A run's figures so far. Every input record is counted once: `read = processed + late + rejected`. */
export interface Stats {
  readonly read: number;
  readonly processed: number;
  readonly late: number;
  readonly rejected: number;
  /** Records put out by the job's outputs, other than those of late records and traces. */
  readonly results: number;
  /** Rejections of records that the job itself made, which `read` does not count. */
  readonly rejectedDerived: number;
  readonly operators: readonly OperatorStats[];
  readonly workers: readonly WorkerStats[];
}

const sum = (numbers: readonly number[]): number => numbers.reduce((total, number) => total + number, 0);
const lowest = (reports: readonly NodeReport[]): number =>
  reports.length > 0 ? Math.min(...reports.map(({ watermarkMs }) => watermarkMs)) : START_OF_TIME;

/** `rejectedOnWrite` counts the records that the coordinator turned away itself. */
export function summarize(plan: Plan, workerReports: readonly Report[], rejectedOnWrite: number): Stats {
  const reports = workerReports.filter(Boolean);
  const ids = [...plan.nodes.keys()];
  const keyed = ids.filter((id) => 'edges' in plan.nodes[id] && plan.nodes[id].kind !== 'merge');
  const ofNode = (id: number): NodeReport[] => reports.flatMap(({ nodes }) => nodes[id] ?? []);
  const total = (id: number, pick: (report: NodeReport) => number): number => sum(ofNode(id).map(pick));
  const rejectedBy = (isInput: boolean): number =>
    sum(ids.filter((id) => carriesInput(plan, id) === isInput).map((id) => total(id, (report) => report.rejected)));

  const read = sum(reports.map((report) => report.read)) + rejectedOnWrite;
  const rejected = rejectedBy(true) + rejectedOnWrite;
  const late = sum(
    keyed.map((id) => total(id, (report) => sum(report.late.filter((_, input) => decidesFate(plan, id, input))))),
  );
  return {
    read,
    processed: read - late - rejected,
    late,
    rejected,
    results: sum(reports.map((report) => report.results)),
    rejectedDerived: rejectedBy(false),
    operators: keyed.map((id) => ({
      name: labelOf(plan, id),
      watermark: lowest(ofNode(id)),
      late: total(id, (report) => sum(report.late)),
      stateSize: total(id, (report) => report.stateSize),
      keys: total(id, (report) => report.keyCount),
    })),
    workers: reports.map(({ nodes, busyMs, ringFill }) => {
      const own = keyed.flatMap((id) => nodes[id] ?? []);
      return { watermark: lowest(own), stateSize: sum(own.map(({ stateSize }) => stateSize)), busyMs, ringFill };
    }),
  };
}
