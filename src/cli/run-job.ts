import type { RunOptions } from '../api/options.js';
import type { Run } from '../api/run.js';
import { resolveLocations, STANDARD_INPUT } from '../connectors/locations.js';
import type { Stats } from '../runtime/coordinator/stats.js';
import { checkOutputPaths, Destination, ReaderGone } from './destination.js';
import { ExitStatus } from './exit-status.js';
import type { JobFlags } from './flags.js';
import { obeyInterrupts } from './interrupts.js';
import { isJobModule, type Launch, launchFlagJob, launchModule } from './launch.js';
import {
  copyOutput,
  defaultOutputFormat,
  type OutputFormat,
  printJsonLines,
  rejectionWarner,
  summaryOf,
} from './printers.js';
import { keepDrawing, progressLine } from './progress.js';

export interface RunFlags extends JobFlags, RunOptions {
  readonly output?: string;
  readonly outputFormat?: OutputFormat;
  readonly late?: string;
  readonly rejected?: string;
  readonly stats?: string;
  readonly trace?: boolean;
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
  const checkPaths = async (names: readonly string[]): Promise<void> => {
    const files = (await resolveLocations(names)).map(({ type, name }) => (type === 'stdin' ? '/dev/stdin' : name));
    checkOutputPaths(
      { '--output': output, '--late': flags.late, '--rejected': flags.rejected, '--stats': flags.stats },
      files,
    );
  };
  await checkPaths(locations);

  const request = { ...flags, outputFormat: flags.outputFormat ?? defaultOutputFormat(output), destinations };
  const launch = await (locations.some(isJobModule)
    ? launchModule(locations, request, checkPaths)
    : launchFlagJob(locations, request));
  try {
    const stats = await drain(launch, flags, destinations.messages);
    await Promise.all([destinations.results.close(), flags.late && destinations.late.close()]);
    if (flags.stats) await writeStats(flags.stats, stats);
    console.error(summaryOf(stats, performance.now() - startMs));
    if (stats.rejected + stats.rejectedDerived === 0 || flags.rejected) return ExitStatus.Finished;
    console.error('Some records were rejected. To keep them all, add --rejected FILE.');
    return ExitStatus.RejectedInput;
  } catch (error) {
    await launch.run.abort(error);
    if (error instanceof ReaderGone) return ExitStatus.Finished;
    throw error;
  }
}

async function drain({ run, copies }: Launch, flags: RunFlags, messages: Destination): Promise<Stats> {
  // Someone who is typing the input needs the last line of the terminal for that.
  const showsProgress = process.stderr.isTTY && !(process.stdin.isTTY && run.stats().fileBytes.total === 0);
  const undoers = [
    obeyInterrupts(run),
    showsProgress && keepDrawing((elapsedMs) => [progressLine(run.stats(), elapsedMs)]),
  ];
  try {
    await Promise.all([...copies.map((copy) => copy()), copyRejections(run, flags.rejected, messages)]);
    return await run.finished;
  } finally {
    for (const undo of undoers) if (undo) undo();
  }
}

async function copyRejections(run: Run<unknown>, path: string | undefined, messages: Destination): Promise<void> {
  if (path === undefined) return copyOutput(run.rejected, rejectionWarner(), messages);
  const file = new Destination(path);
  await copyOutput(run.rejected, printJsonLines, file);
  await file.close();
}

async function writeStats(path: string, { read, processed, late, rejected, results }: Stats): Promise<void> {
  const file = new Destination(path);
  await file.write(`${JSON.stringify({ read, processed, late, rejected, results })}\n`);
  await file.close();
}
