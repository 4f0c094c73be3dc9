import type { RunOptions } from '../api/options.js';
import type { Run } from '../api/run.js';
import { STANDARD_INPUT } from '../connectors/locations.js';
import { keepOutOfInputs } from '../connectors/own-files.js';
import type { Stats } from '../runtime/coordinator/stats.js';
import { attend } from './attend.js';
import { checkPaths, Destination, ReaderGone } from './destination.js';
import { ExitStatus } from './exit-status.js';
import type { JobFlags } from './flag-jobs/flag-job.js';
import { isJobModule, launchFlagJob, launchModule } from './launch.js';
import { warningsShownFor } from './notices.js';
import { outputFilesOf } from './output-files.js';
import { copyOutput, defaultOutputFormat, printJsonLines, rejectionWarner, summaryOf } from './printers.js';
import { say } from './status-area.js';
import { openTopicOutput, type TopicFlags } from './topic-output.js';

export interface RunFlags extends JobFlags, RunOptions, TopicFlags {
  readonly late?: string;
  readonly rejected?: string;
  readonly stats?: string;
  readonly trace?: boolean;
  readonly watch?: boolean;
  readonly report?: string;
  readonly params?: unknown;
}

const warn = (message: string): void => say(`Warning: ${message}`);

/** Runs the job to its end, and returns the exit status. */
export async function runJob(inputs: readonly string[], flags: RunFlags): Promise<number> {
  const copyToTopic = await openTopicOutput(inputs, flags, warn);
  const startMs = performance.now();
  const locations = inputs.length > 0 ? inputs : [STANDARD_INPUT];
  const output = flags.output === '-' || copyToTopic ? undefined : flags.output;
  const destinations = {
    results: new Destination(output),
    late: new Destination(flags.late),
    rejected: new Destination(flags.rejected),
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
  const preparePaths = async (names: readonly string[]): Promise<void> => {
    await checkPaths(outputs, names);
    const written = Object.values(outputs).filter((path) => path !== undefined);
    await keepOutOfInputs(written, names, warn);
  };
  await preparePaths(locations);

  const reporting = report === undefined ? undefined : await import('../lab/report/of-run.js');
  const outputFormat = copyToTopic ? 'jsonl' : (flags.outputFormat ?? defaultOutputFormat(output));
  const outputFiles = outputFilesOf(
    {
      '--output': destinations.results,
      '--late': destinations.late,
      '--rejected': destinations.rejected,
    },
    outputFormat,
  );
  const options = { ...runOptionsOf(flags), outputFiles, onSlowStart: warn, sampleSize: reporting?.SAMPLE_SIZE };
  const request = { ...flags, options, outputFormat, destinations, copyToTopic };
  const isModule = locations.some(isJobModule);
  const launch = await (isModule ? launchModule(locations, request, preparePaths) : launchFlagJob(locations, request));
  try {
    const { run, copies } = launch;
    const drawRun = reporting?.recordRun(run, { late, rejected, warnings: warningsShownFor(run) });
    const stats = await attend(run, [...copies.map((copy) => copy()), copyRejections(run, destinations)], {
      watches: flags.watch,
      suspends: flags.checkpointDir !== undefined,
    });
    await Promise.all([
      destinations.results.close(),
      late && destinations.late.close(),
      rejected && destinations.rejected.close(),
    ]);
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

function runOptionsOf(flags: RunFlags): RunOptions {
  const { parallelism, onError, checkpointDir, checkpointInterval, dropState } = flags;
  const { maxRecordBytes, maxNesting, maxWindowsPerRecord, maxHeapMegabytes } = flags;
  const limits = { maxRecordBytes, maxNesting, maxWindowsPerRecord, maxHeapMegabytes };
  return { parallelism, onError, checkpointDir, checkpointInterval, dropState, ...limits };
}

function copyRejections(
  run: Run<unknown>,
  { rejected, messages }: Record<'rejected' | 'messages', Destination>,
): Promise<void> {
  return rejected.path === undefined
    ? copyOutput(run.rejected, rejectionWarner(), messages)
    : copyOutput(run.rejected, printJsonLines, rejected);
}

async function writeStats(path: string, { read, processed, late, rejected, results }: Stats): Promise<void> {
  await Destination.writeFile(path, `${JSON.stringify({ read, processed, late, rejected, results })}\n`);
}
