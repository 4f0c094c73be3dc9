import { type Command, Option } from 'commander';
import { UsageError } from '../errors.js';
import { ERROR_POLICIES } from '../runtime/protocol.js';
import { positiveDuration } from '../time/duration.js';
import { lacksTime } from './flag-jobs/flag-job.js';
import {
  addOptions,
  JOB_OPTIONS,
  PARALLELISM_OPTION,
  PARAMS_OPTION,
  parseCount,
  parsed,
  REPORT_OPTION,
} from './flags.js';
import { KAFKA_CONNECTION_OPTIONS, KAFKA_WRITE_OPTIONS } from './kafka.js';
import { isJobModule } from './launch.js';
import { OUTPUT_FORMATS } from './printers.js';
import { repeatable } from './repeatable.js';
import { type RunFlags, runJob } from './run-job.js';

const EXAMPLES = `
Examples:
  tidemark run events.csv --key device --time sent --window 1s --out-of-orderness 100ms --agg count --agg sum:bytes
  tidemark run traffic.job.ts --parallelism 4`;

const RUN_OPTIONS: readonly Option[] = [
  PARAMS_OPTION,
  PARALLELISM_OPTION,
  new Option('--output <file>', 'or kafka://host:port/topic; default standard output'),
  new Option(
    '--output-format <format>',
    "default by the file's name, else a table on a terminal and jsonl elsewhere",
  ).choices(OUTPUT_FORMATS),
  new Option('--late <file>', 'keep the late records here, as JSON Lines'),
  new Option('--rejected <file>', 'keep the rejected records here, as JSON Lines'),
  new Option('--stats <file>', 'write the counts here at the end, as JSON'),
  new Option('--checkpoint-dir <folder>', 'save the state here; the same command then goes on from there'),
  parsed('--checkpoint-interval <duration>', 'between checkpoints; default 5s', positiveDuration),
  repeatable(
    '--drop-state <name>',
    'go on without the saved state of this operator, input or file, if the job has no place for it; repeatable',
  ),
  new Option('--trace', "show each record's effect on its watermark, on standard error"),
  new Option('--watch', 'show the channels, their watermarks and the workers as the job runs, on standard error'),
  REPORT_OPTION,
  new Option(
    '--on-error <what>',
    "when a job's function throws on a record, or no record of an input can be read; default fail",
  ).choices(ERROR_POLICIES),
  parsed('--max-record-bytes <bytes>', 'the longest record; default 16777216', parseCount),
  parsed('--max-nesting <levels>', 'how deeply JSON may be nested; default 500', parseCount),
  parsed('--max-windows-per-record <count>', 'how many sliding windows may cover a record; default 100000', parseCount),
  parsed('--max-heap-megabytes <megabytes>', "each worker's JavaScript heap; default Node's own", parseCount),
];

/** Throws the question which field has the time, with the fields to choose from, if the input can be looked at. */
async function showFields(inputs: readonly string[], flags: RunFlags, words: readonly string[]): Promise<void> {
  const { previewOf } = await import('./preview.js');
  const preview = await previewOf(inputs, flags, words);
  if (preview) throw new UsageError(`Say which field has the event time, with --time. ${preview}`);
}

export function addRunCommand(program: Command): void {
  const command = program
    .command('run')
    .description('Aggregate records in event-time windows, or run a job module.')
    .argument(
      '[inputs...]',
      'files, folders, tcp://host:port, kafka://host:port/topic, or - for standard input (the default); or one job module',
    )
    .addHelpText('after', EXAMPLES)
    .action(async (inputs: string[], flags: RunFlags) => {
      if (!inputs.some(isJobModule) && lacksTime(inputs, flags)) await showFields(inputs, flags, program.args);
      process.exitCode = await runJob(inputs, flags);
    });
  addOptions(command, [...JOB_OPTIONS, ...KAFKA_CONNECTION_OPTIONS, ...KAFKA_WRITE_OPTIONS, ...RUN_OPTIONS]);
}
