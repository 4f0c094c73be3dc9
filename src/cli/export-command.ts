import { type Command, Option } from 'commander';
import type { JobOutputs } from '../api/blueprint.js';
import { type AnyJob, defineJob } from '../api/job.js';
import { UsageError } from '../errors.js';
import { connectionRefusal } from '../flink/kafka.js';
import { type FlinkSqlOptions, SINK_FORMATS, toFlinkSql } from '../flink/script.js';
import { refusal, warningsIn } from '../flink/syntax.js';
import { positiveDuration } from '../time/duration.js';
import { buildFlagJob, type JobFlags } from './flag-jobs/flag-job.js';
import { addOptions, firstGiven, JOB_OPTIONS, PARAMS_OPTION, parseCount, parsed } from './flags.js';
import { KAFKA_CONNECTION_OPTIONS } from './kafka.js';
import { importJob, isJobModule } from './launch.js';
import { say } from './status-area.js';

const EXAMPLES = `
Examples:
  tidemark export flink-sql events.csv --key device --time sent --window 1s --agg sum:bytes > events.sql
  tidemark export flink-sql kafka://broker:9092/clicks --key user --session 30m --output kafka://broker:9092/visits`;

const SCRIPT_OPTIONS: readonly Option[] = [
  PARAMS_OPTION,
  parsed('--parallelism <subtasks>', "default the cluster's", parseCount),
  new Option('--output <place>', 'a folder or kafka://host:port/topic for the results; by default they are selected'),
  new Option('--output-format <format>', "default by the output's name, else jsonl").choices(SINK_FORMATS),
  new Option('--checkpoint-dir <folder>', "for Flink's own checkpoints"),
  parsed(
    '--checkpoint-interval <duration>',
    'default 10s with --checkpoint-dir, or from an endless topic into a folder',
    positiveDuration,
  ),
];

/** Call it after `run` has been added, whose other flags it knows so as to refuse them by name. */
export function addExportCommand(program: Command): void {
  const own = [...JOB_OPTIONS, ...SCRIPT_OPTIONS];
  const refused = (program.commands.find((each) => each.name() === 'run')?.options ?? [])
    .filter(({ long }) => !own.some((option) => option.long === long))
    .map(({ flags }) => new Option(flags).hideHelp());
  const command = program
    .command('export')
    .description('Write a job for another engine.')
    .addHelpText('after', EXAMPLES)
    .command('flink-sql')
    .description('Print a script that runs the same job on Apache Flink.')
    .argument('<inputs...>', 'files, folders or kafka://host:port/topic; or one job module')
    .addHelpText('after', EXAMPLES)
    .action(async (inputs: string[], flags: JobFlags & FlinkSqlOptions & { readonly params?: unknown }) => {
      const setting = firstGiven(KAFKA_CONNECTION_OPTIONS, flags);
      if (setting) throw connectionRefusal(setting);
      const flag = firstGiven(refused, flags);
      if (flag) throw refusal(flag, 'a script has no counterpart to it. Leave it out');
      const { params, output, outputFormat, parallelism, checkpointDir, checkpointInterval } = flags;
      const options = { params, output, outputFormat, parallelism, checkpointDir, checkpointInterval };
      const script = await toFlinkSql(await jobOf(inputs, flags), options);
      process.stdout.write(script);
      // Whoever sends the script to a file would not see the warnings in its comments.
      if (process.stderr.isTTY && !process.stdout.isTTY) for (const warning of warningsIn(script)) say(warning);
    });
  addOptions(command, [...own, ...refused]);
}

async function jobOf(inputs: readonly string[], flags: JobFlags & { readonly params?: unknown }): Promise<AnyJob> {
  if (!isJobModule(inputs[0])) {
    if (flags.params !== undefined) throw refusal('--params', 'they are for a job module. Leave them out');
    return defineJob<JobOutputs, unknown>(() => ({ results: buildFlagJob(inputs, flags).results }));
  }
  const needless = firstGiven(JOB_OPTIONS, flags) ?? inputs[1];
  if (needless === undefined) return importJob(inputs[0]);
  throw new UsageError(
    `A job module says for itself what it reads and computes, so it cannot be exported with ${needless}.`,
  );
}
