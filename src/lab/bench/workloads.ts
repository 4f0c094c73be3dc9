import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { RunOptions } from '../../api/options.js';
import type { Run } from '../../api/run.js';
import type { Stream } from '../../api/stream.js';
import { fileJob, functionsJob, heavyJob, pushJob } from './jobs.js';
import type { WorkloadName } from './names.js';
import { CSV, JSON_LINES, makeRows, type Row, writeRows } from './rows.js';

/** A workload whose input is ready. */
export interface Workload {
  readonly recordCount: number;
  /** Runs it from the start of the threads to the last result, which `onLines` gets as JSON Lines. */
  run(options: RunOptions, onLines: (lines: Uint8Array[]) => void): Promise<void>;
}

type LinesRun = Run<{ lines: Stream<Uint8Array> }>;

/** The rows that are held as objects are a share of all, so that they fit in memory and take about as long. */
export const PUSHED_SHARE = { push: 1 / 4, heavy: 1 / 100 };

function rowsFile(folder: string, format: 'csv' | 'jsonl', rowCount: number): string {
  const path = join(folder, `rows.${format}`);
  if (!existsSync(path)) writeRows([path], makeRows(rowCount), format === 'csv' ? CSV : JSON_LINES);
  return path;
}

function workloadOf(
  recordCount: number,
  start: (options: RunOptions) => Promise<LinesRun>,
  rows?: readonly Row[],
): Workload {
  return {
    recordCount,
    async run(options, onLines) {
      const run = await start(options);
      if (rows)
        run
          .input<Row>('rows')
          .writeAll(rows)
          .then(
            () => run.end(),
            (error: unknown) => run.abort(error),
          );
      for await (const lines of run.outputs.lines.batches()) onLines(lines);
      const { processed } = await run.finished;
      if (processed !== recordCount)
        throw new Error(`The workload processed ${processed} of its ${recordCount} records.`);
    },
  };
}

/** Makes the workload's input, in `folder` unless it is there already. */
export function prepareWorkload(name: WorkloadName, folder: string, rowCount: number): Workload {
  if (name === 'push' || name === 'heavy') {
    const rows = [...makeRows(Math.ceil(rowCount * PUSHED_SHARE[name]))];
    return workloadOf(rows.length, (options) => (name === 'push' ? pushJob : heavyJob).start(options), rows);
  }
  const path = rowsFile(folder, name === 'jsonl' ? 'jsonl' : 'csv', rowCount);
  if (name === 'functions') return workloadOf(rowCount, (options) => functionsJob.start({ ...options, params: path }));
  const window = name === 'sliding' || name === 'session' ? name : 'tumbling';
  return workloadOf(rowCount, (options) => fileJob.start({ ...options, params: { path, window } }));
}
