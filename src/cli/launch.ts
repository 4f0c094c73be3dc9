import { type AnyJob, defineJob, loadJob } from '../api/job.js';
import { withoutStarting } from '../api/modules/registry.js';
import type { RunOptions } from '../api/options.js';
import type { Run } from '../api/run.js';
import { requirePresent } from '../connectors/locations.js';
import { messageOf, UsageError } from '../errors.js';
import { isAboutTimeOfDay } from '../formats/detection/time-doubts.js';
import { csvLine } from '../formats/text-lines.js';
import type { Plan } from '../plan/plan.js';
import { locationsOf, nodesOfKind } from '../plan/topology.js';
import { nameFlagsFor } from '../setting-names.js';
import { DAY_MS } from '../time/duration.js';
import { columnsOf, continuedColumns } from './csv-header.js';
import type { Destination } from './destination.js';
import { buildFlagJob, type JobFlags } from './flag-jobs/flag-job.js';
import { localWindowsWarning } from './flag-jobs/local-windows.js';
import { firstGiven, JOB_OPTIONS } from './flags.js';
import { showNotices } from './notices.js';
import { copyOutput, type OutputFormat, type Printer, printTrace, recordPrinter, withHeader } from './printers.js';
import { say } from './status-area.js';
import type { TopicCopier } from './topic-output.js';

export interface LaunchRequest extends JobFlags {
  readonly options: RunOptions;
  readonly params?: unknown;
  readonly outputFormat: OutputFormat;
  readonly late?: string;
  readonly trace?: boolean;
  readonly destinations: Readonly<Record<'results' | 'late' | 'messages', Destination>>;
  /** Set if the results go to Kafka, and not to their destination. */
  readonly copyToTopic: TopicCopier | undefined;
  readonly kafkaTransactionalId?: string;
}

/** A started run, and for each of its outputs a function that copies it to where it belongs. */
export interface Launch {
  readonly run: Run<unknown>;
  readonly copies: readonly (() => Promise<void>)[];
}

export function isJobModule(location: string): boolean {
  return /\.[cm]?[jt]s$/.test(location);
}

export async function launchFlagJob(locations: readonly string[], request: LaunchRequest): Promise<Launch> {
  const { outputFormat, destinations } = request;
  if (request.params !== undefined) throw new UsageError('--params are for a job module. Leave them out.');
  const { records, results, late, keyColumns, columns: own } = buildFlagJob(locations, request);
  const columns =
    outputFormat === 'csv'
      ? await continuedColumns(own, destinations.results.path, request.options.checkpointDir)
      : own;
  const job = defineJob(() => ({
    results:
      outputFormat === 'table'
        ? results
        : outputFormat === 'csv'
          ? results.toCsv(columns.map(keyColumns.pathOf))
          : results.toJsonLines(),
    ...(request.late !== undefined && { late: late.toJsonLines() }),
    ...(request.trace && { trace: records.trace() }),
  }));
  const isMoot = (warning: string): boolean => isAboutTimeOfDay(warning) && hasWholeDays(request);
  const run = showNotices(await job.start(request.options), isMoot);
  const zoneWarning = localWindowsWarning(request);
  if (zoneWarning) say(`Warning: ${zoneWarning}`);
  const { outputs } = run;
  const header = outputFormat === 'csv' && destinations.results.lengthBytes === 0 ? csvLine(columns) : undefined;
  const printRecords = recordPrinter(outputFormat, outputFormat === 'table' ? columns : undefined);
  const print: Printer<unknown> =
    outputFormat === 'table' ? (rows) => printRecords(rows.map(keyColumns.spread)) : printRecords;
  const copies = [
    async () => {
      if (request.copyToTopic) return request.copyToTopic(outputs.results);
      await copyOutput<unknown>(outputs.results, header ? withHeader(header, print) : print, destinations.results);
      if (header && destinations.results.lengthBytes === 0) await destinations.results.write(header);
    },
    async () => outputs.late && copyOutput(outputs.late, recordPrinter('jsonl'), destinations.late),
    async () => outputs.trace && copyOutput(outputs.trace, printTrace, destinations.messages),
  ];
  return { run, copies };
}

/** Whether a record's windows depend on its date alone. */
function hasWholeDays({ window, slide = 0, offset = 0 }: JobFlags): boolean {
  return window !== undefined && [window.sizeMs ?? 0, slide, offset].every((ms) => ms % DAY_MS === 0);
}

/** An output named `late` goes to the file of `--late`, and all others to the results. */
export async function launchModule(
  locations: readonly string[],
  request: LaunchRequest,
  preparePaths: (inputs: readonly string[]) => Promise<void>,
): Promise<Launch> {
  const [path] = locations;
  const needless = firstGiven(JOB_OPTIONS, request) ?? (request.trace ? '--trace' : locations[1]);
  if (needless)
    throw new UsageError(
      `A job module says for itself what it reads and computes, so it cannot be run with ${needless}.`,
    );
  await requirePresent(path);
  const job = await importJob(path);
  const plan = planOf(job, path, request.params);
  const origins = nodesOfKind(plan, 'source').map(([, { origin }]) => origin);
  if (origins.some((origin) => origin.type === 'pushed' && !origin.hasReader)) {
    throw new UsageError(
      `The job in ${path} has an input that a host must write to. To run it from the command line, use read() instead.`,
    );
  }
  checkOutputs(plan, request);
  await preparePaths(locationsOf(plan));
  const run = showNotices(await job.start({ ...request.options, params: request.params }));
  if (request.late === undefined) run.coordinator.lateWatch.discardedOutput = 'late';
  const { outputFormat, destinations } = request;
  const { path: resultsPath, lengthBytes } = destinations.results;
  const header = outputFormat === 'csv' && resultsPath && lengthBytes > 0 ? await columnsOf(resultsPath) : undefined;
  const copies = Object.entries(run.outputs).map(([name, output]) => (): Promise<void> => {
    if (name !== 'late')
      return (
        request.copyToTopic?.(output) ?? copyOutput(output, recordPrinter(outputFormat, header), destinations.results)
      );
    return request.late === undefined
      ? copyOutput(output, () => '', destinations.messages)
      : copyOutput(output, recordPrinter('jsonl'), destinations.late);
  });
  return { run, copies };
}

function checkOutputs(plan: Plan, { late, outputFormat, kafkaTransactionalId }: LaunchRequest): void {
  const names = nodesOfKind(plan, 'output').flatMap(([, { name, isPrinted }]) => (isPrinted ? [] : [name]));
  if (late !== undefined && !names.includes('late'))
    say(
      'Warning: --late stays empty, since the job has no output named "late". Return { late: results.lateRecords } too.',
    );
  const merged = names.filter((name) => name !== 'late');
  if (merged.length < 2) return;
  const outputs = `the outputs ${merged.map((name) => `"${name}"`).join(', ')}`;
  if (outputFormat === 'csv')
    throw new UsageError(`One CSV table cannot hold ${outputs}. Return their union, or use --output-format jsonl.`);
  if (kafkaTransactionalId !== undefined)
    throw new UsageError(`One --kafka-transactional-id cannot serve ${outputs}. Return their union.`);
  say(`Warning: how ${outputs} interleave can differ between runs. For a fixed order, return their union.`);
}

function planOf(job: AnyJob, path: string, params: unknown): Plan {
  try {
    return job.plan(params);
  } catch (cause) {
    if (cause instanceof UsageError) throw cause;
    const advice = params === undefined ? ' If it needs params, give them with --params.' : '';
    throw new UsageError(`The job in ${path} could not be built: ${messageOf(cause).replace(/\.?$/, '.')}${advice}`, {
      cause,
    });
  }
}

export function importJob(path: string): Promise<AnyJob> {
  nameFlagsFor('the run');
  return withoutStarting(path, () => loadJob(path));
}
