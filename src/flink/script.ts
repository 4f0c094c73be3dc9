import { resolve } from 'node:path';
import type { JobOutputs } from '../api/blueprint.js';
import type { Job } from '../api/job.js';
import { isKafka } from '../connectors/kafka/address.js';
import { requireChoice, requireCount, requireOptions } from '../errors.js';
import type { Column } from '../plan/columns.js';
import type { Plan } from '../plan/plan.js';
import { setting } from '../setting-names.js';
import { type Duration, positiveDuration } from '../time/duration.js';
import { kafkaConnector, kafkaTable } from './kafka.js';
import { fieldOf, pipelineOf, type Source } from './pipeline.js';
import { type Query, queryOf, RECORDS_VIEW } from './query.js';
import { type SourceTable, sourceSql } from './source-table.js';
import { assignments, createTable, identifier, type Properties, refusal } from './syntax.js';

export const SINK_FORMATS = ['jsonl', 'csv'] as const;

const OPTION_NAMES = [
  'params',
  'output',
  'outputFormat',
  'parallelism',
  'checkpointDir',
  'checkpointInterval',
] as const;

const HEADER = `-- A Tidemark job for Apache Flink 2.3. Run it with: sql-client.sh -f FILE
-- Flink SQL takes no 1 ms off a watermark, so the WATERMARK interval includes it. Watermarks tick by the clock
-- there, not after each record: a record beyond the bound may be counted or dropped, and nothing reports which.`;

/** Where the script's results go, and how Flink runs it. */
export interface FlinkSqlOptions {
  /** A folder or `kafka://host:port/topic` to insert the results into. Without it the script ends in a SELECT. */
  readonly output?: string | undefined;
  /** By default CSV if the output's name ends in `.csv`, and else JSON Lines. */
  readonly outputFormat?: (typeof SINK_FORMATS)[number] | undefined;
  /** By default the cluster's. */
  readonly parallelism?: number | undefined;
  /** Where Flink keeps checkpoints, as a path or a URL. They are its own, and cannot be exchanged with Tidemark's. */
  readonly checkpointDir?: string | undefined;
  /** Default 10 s with a `checkpointDir`, an `output` or a Kafka group: Flink commits files and offsets at checkpoints. */
  readonly checkpointInterval?: Duration | undefined;
}

/**
 * Writes a job made of field names and built-ins as a script for Apache Flink's SQL client. It reads the top of each
 * input file, and contacts no broker. Rejects with a `UsageError` that names whatever a script could not do.
 *
 * @example
 * const job = defineJob(() => ({
 *   traffic: read('events.csv', { watermarks }).keyBy('device').window(tumbling('1s')).aggregate({ events: count() }),
 * }));
 * await writeFile('traffic.sql', await toFlinkSql(job, { output: 'kafka://broker:9092/traffic' }));
 */
export async function toFlinkSql<Params = undefined>(
  job: Job<JobOutputs, Params>,
  options: FlinkSqlOptions & { readonly params?: Params } = {},
): Promise<string> {
  requireOptions(options, 'toFlinkSql', OPTION_NAMES);
  return scriptOf(job.plan(options.params), options);
}

async function scriptOf(plan: Plan, options: FlinkSqlOptions): Promise<string> {
  const pipeline = pipelineOf(plan);
  const { sources, key, window } = pipeline;
  const query = queryOf(pipeline);
  const settings = { 'execution.runtime-mode': 'streaming', ...query.settings, ...settingsOf(sources, options) };
  const ending = endingOf(query, options);
  const used = [...new Set([...(key ? [key] : []), ...window.columns])];
  const tables: [SourceTable, Source][] = [];
  for (const source of sources) for (const table of await tablesOf(source, used)) tables.push([table, source]);
  const inputs = tables.map(([table, source], index) =>
    sourceSql(tables.length === 1 ? 'input' : `input_${index + 1}`, table, source, used),
  );
  const statements = [
    HEADER,
    assignments(settings)
      .map((each) => `SET ${each};`)
      .join('\n'),
    ...inputs.map(({ create }) => create),
    `CREATE TEMPORARY VIEW ${RECORDS_VIEW} AS\n${inputs.map(({ select }) => select).join('\nUNION ALL\n')};`,
    ...ending,
  ];
  return `${statements.join('\n\n')}\n`;
}

async function tablesOf({ origin, timing: { time } }: Source, used: readonly Column[]): Promise<SourceTable[]> {
  const columns = [...(typeof time === 'object' ? [time] : []), ...used, ...origin.checked];
  columns.forEach(fieldOf);
  const topics = origin.locations.filter(isKafka).map((address) => kafkaTable(address, origin));
  const files = origin.locations.filter((location) => !isKafka(location));
  if (files.length === 0) return topics;
  if (typeof time !== 'object')
    throw refusal(files[0], `its records have no time of their own. Name one with ${setting('--time')}`);
  const { fileTables } = await import('./files.js');
  return [...(await fileTables(files, origin.options, columns)), ...topics];
}

function settingsOf(sources: readonly Source[], options: FlinkSqlOptions): Properties {
  const { parallelism, output, checkpointDir } = options;
  const hasGroup = sources.some(({ origin }) => origin.kafka?.reveal().group !== undefined);
  const needsCheckpoints = hasGroup || checkpointDir !== undefined || output !== undefined;
  const { checkpointInterval = needsCheckpoints ? '10s' : undefined } = options;
  const channels = sources.map(({ timing }) => timing.channel);
  const shared = (what: string, durationsMs: readonly (number | undefined)[]): string | undefined => {
    if (new Set(durationsMs).size === 1) return durationsMs[0] === undefined ? undefined : `${durationsMs[0]} ms`;
    throw refusal(`sources that differ in ${what}`, 'a script has one such setting. Give them the same');
  };
  const ticksMs = channels.map(({ ticks }) => ('everyMs' in ticks ? ticks.everyMs : undefined));
  const idlenessesMs = channels.map(({ idlenessMs }) => idlenessMs);
  return {
    'parallelism.default': parallelism === undefined ? undefined : `${requireCount(parallelism, 'The parallelism')}`,
    'pipeline.auto-watermark-interval': shared('their ticks', ticksMs),
    'table.exec.source.idle-timeout': shared('idleness', idlenessesMs),
    'execution.checkpointing.dir': checkpointDir === undefined ? undefined : folderUrl(checkpointDir),
    'execution.checkpointing.interval':
      checkpointInterval === undefined
        ? undefined
        : `${positiveDuration(checkpointInterval, 'The checkpoint interval')} ms`,
  };
}

/** Flink takes a URL's path as it is, with no percent-encoding. */
function folderUrl(folder: string): string {
  if (!/^[a-z][a-z\d]*:\/\//i.test(folder)) return `file://${resolve(folder)}`;
  if (!/:\/\/[^/]*:.*@|\?/.test(folder)) return folder;
  throw refusal('a URL with credentials or parameters', 'a script holds no secret. Set those on the cluster');
}

function endingOf({ select, columns }: Query, { output, outputFormat }: FlinkSqlOptions): string[] {
  requireChoice(outputFormat, 'The output format', SINK_FORMATS);
  if (output === undefined || output === '-') {
    if (outputFormat === undefined) return [`SET 'sql-client.execution.result-mode' = 'tableau';`, `${select};`];
    throw refusal(
      `${setting('--output-format')} without ${setting('--output')}`,
      'the SQL client prints a table. Name an output too',
    );
  }
  const isCsv = outputFormat === undefined ? /\.csv$/i.test(output) : outputFormat === 'csv';
  const isKeyed = isKafka(output) && columns[0].name === 'key';
  const sink = createTable(
    'results',
    columns.map(({ name, type }) => `${identifier(name)} ${type}`),
    {
      ...(isKafka(output) ? kafkaConnector(output) : { connector: 'filesystem', path: folderUrl(output) }),
      ...(isKeyed && { 'key.format': 'raw', 'key.fields': 'key' }),
      ...(isCsv ? { format: 'csv' } : { format: 'json', 'json.timestamp-format.standard': 'ISO-8601' }),
    },
  );
  return [sink, `INSERT INTO ${identifier('results')}\n${select};`];
}
