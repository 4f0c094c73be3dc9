import type { RunOptions } from '../api/options.js';
import type { Run } from '../api/run.js';
import { STANDARD_INPUT } from '../connectors/locations.js';
import type { JobFlags } from '../lab/flag-job.js';
import type { Stats } from '../runtime/coordinator/stats.js';
import { attend } from './attend.js';
import { checkPaths, Destination, ReaderGone } from './destination.js';
import { ExitStatus } from './exit-status.js';
import { isJobModule, launchFlagJob, launchModule } from './launch.js';
import {
  copyOutput,
  defaultOutputFormat,
  type OutputFormat,
  printJsonLines,
  rejectionWarner,
  summaryOf,
} from './printers.js';

export interface RunFlags extends JobFlags, RunOptions {
  readonly output?: string;
  readonly outputFormat?: OutputFormat;
  readonly late?: string;
  readonly rejected?: string;
  readonly stats?: string;
  readonly trace?: boolean;
  readonly watch?: boolean;
  readonly report?: string;
}

/** Runs the job to its end, and returns the exit status. */
export async function runJob(inputs: readonly string[], flags: RunFlags): Promise<number> {
  const startMs = performance.now();
  const locations = inputs.length > 0 ? inputs : [STANDARD_INPUT];
  const output = flags.output === '-' ? undefined : flags.output;
  const destinations = {
    results: new Destination(output),
    late: new Destination(flags.late),
    messages: new Destination(undefined, process.stderr),
  };
  const { late, rejected, stats: statsPath, report } = flags;
  const outputs = {
    '--output': output,
    '--late': late,
    '--rejected': rejected,
    '--stats': statsPath,
    '--report': report,
  };
  await checkPaths(outputs, locations);

  const reporting = report === undefined ? undefined : await import('../lab/report/of-run.js');
  const outputFormat = flags.outputFormat ?? defaultOutputFormat(output);
  const request = { ...flags, outputFormat, destinations, sampleSize: reporting?.SAMPLE_SIZE };
  const launch = await (locations.some(isJobModule)
    ? launchModule(locations, request, (names) => checkPaths(outputs, names))
    : launchFlagJob(locations, request));
  try {
    const { run, copies } = launch;
    const drawRun = reporting?.recordRun(run);
    const stats = await attend(
      run,
      [...copies.map((copy) => copy()), copyRejections(run, rejected, destinations.messages)],
      flags.watch,
    );
    await Promise.all([destinations.results.close(), late && destinations.late.close()]);
    if (statsPath) await writeStats(statsPath, stats);
    const summary = summaryOf(stats, performance.now() - startMs);
    if (report && drawRun) {
      const { pageOf } = await import('../lab/report/html.js');
      await Destination.writeFile(
        report,
        pageOf([drawRun(`tidemark run ${locations.slice(0, 3).join(' ')}`, summary)]),
      );
    }
    console.error(summary);
    if (stats.rejected + stats.rejectedDerived === 0 || flags.rejected) return ExitStatus.Finished;
    console.error('Some records were rejected. To keep them all, add --rejected FILE.');
    return ExitStatus.RejectedInput;
  } catch (error) {
    await launch.run.abort(error);
    if (error instanceof ReaderGone) return ExitStatus.Finished;
    throw error;
  }
}

async function copyRejections(run: Run<unknown>, path: string | undefined, messages: Destination): Promise<void> {
  if (path === undefined) return copyOutput(run.rejected, rejectionWarner(), messages);
  const file = new Destination(path);
  await copyOutput(run.rejected, printJsonLines, file);
  await file.close();
}

async function writeStats(path: string, { read, processed, late, rejected, results }: Stats): Promise<void> {
  await Destination.writeFile(path, `${JSON.stringify({ read, processed, late, rejected, results })}\n`);
}
