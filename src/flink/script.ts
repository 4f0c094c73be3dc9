import type { JobOutputs } from '../api/blueprint.js';
import type { Job } from '../api/job.js';
import { isKafka } from '../connectors/kafka/address.js';
import { requireChoice, requireOptions } from '../errors.js';
import type { Column } from '../plan/columns.js';
import type { Plan } from '../plan/plan.js';
import { setting } from '../setting-names.js';
import type { Duration } from '../time/duration.js';
import { kafkaConnector, kafkaTable } from './kafka.js';
import { fieldOf, pipelineOf, type Source } from './pipeline.js';
import { type Query, queryOf, RECORDS_VIEW } from './query.js';
import { type Checkpoints, checkpointsOf, folderUrl, isFolder, isSelected, settingsOf } from './settings.js';
import { sourceSql } from './source-table.js';
import { assignments, createTable, identifier, type Properties, refusal, warningComment } from './syntax.js';
import type { SourceTable } from './table-columns.js';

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

const LAX_JSON_WARNING =
  'Flink counts an object that has more text behind it, or a raw tab in a string, where a run rejects it as invalid JSON.';
const DATE_ORDER_WARNING = 'the order of day and month has no effect, since dates such as 01/02/2024 are skipped.';
/** The SQL client pads every text to this width, too. Its own default is 30. */
const COLUMN_WIDTH = 100;
const CUT_TEXT_WARNING = `the SQL client prints only the first ${COLUMN_WIDTH} characters of a text. Raise table.display.max-column-width below, or insert the results into a folder or a topic.`;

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
  /** Default 10 s with a `checkpointDir`, or for a topic that is read into a folder for ever. Otherwise none are taken. */
  readonly checkpointInterval?: Duration | undefined;
}

/**
 * Writes a job made of field names and built-ins as a script for Apache Flink's SQL client. It reads each
 * input file, and contacts no broker. Rejects with a `UsageError` that names whatever a script could not do. What may still
 * differ on Flink is in the script's comments, each of which starts with `-- Warning:`.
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
  const checkpoints = checkpointsOf(sources, options);
  const settings = {
    'execution.runtime-mode': 'streaming',
    ...query.settings,
    ...settingsOf(sources, options, checkpoints),
  };
  const ending = endingOf(query, options, checkpoints);
  const used = [...new Set([...(key ? [key] : []), ...window.columns])];
  const tables: [SourceTable, Source][] = [];
  for (const source of sources)
    for (const table of await tablesOf(source, used, checkpoints)) tables.push([table, source]);
  const inputs = tables.map(([table, source], index) =>
    sourceSql(tables.length === 1 ? 'input' : `input_${index + 1}`, table, source, used),
  );
  const warnings = [
    ...tables.flatMap(([table]) => table.warnings),
    ...(tables.some(([{ csv }]) => !csv) ? [LAX_JSON_WARNING] : []),
    ...(sources.some(hasDateOrder) ? [DATE_ORDER_WARNING] : []),
    ...(checkpoints && !checkpoints.url ? [homelessCheckpointsWarning()] : []),
    ...(isSelected(options.output) ? [CUT_TEXT_WARNING] : []),
  ];
  const statements = [
    [HEADER, ...[...new Set(warnings)].map(warningComment)].join('\n'),
    setStatements(settings),
    ...inputs.map(({ create }) => create),
    `CREATE TEMPORARY VIEW ${RECORDS_VIEW} AS\n${inputs.map(({ select }) => select).join('\nUNION ALL\n')};`,
    ...ending,
  ];
  return `${statements.join('\n\n')}\n`;
}

function setStatements(settings: Properties): string {
  return assignments(settings)
    .map((each) => `SET ${each};`)
    .join('\n');
}

function homelessCheckpointsWarning(): string {
  return `checkpoints have no folder. Unless the cluster sets execution.checkpointing.dir, the job fails once its state passes 5 MB. Give them one with ${setting('--checkpoint-dir')}.`;
}

function hasDateOrder({ timing: { time } }: Source): boolean {
  return typeof time === 'object' && time.type === 'time' && time.dateOrder !== undefined;
}

async function tablesOf(
  source: Source,
  used: readonly Column[],
  checkpoints: Checkpoints | undefined,
): Promise<SourceTable[]> {
  const {
    origin,
    timing: { time },
  } = source;
  const columns = [...(typeof time === 'object' ? [time] : []), ...used, ...origin.checked];
  columns.forEach(fieldOf);
  const topics = origin.locations
    .filter(isKafka)
    .map((address) => kafkaTable(address, source, checkpoints !== undefined));
  // The times of a file are looked at, and refused if they have such a form.
  if (topics.length > 0 && hasDateOrder(source))
    throw refusal(setting('--date-order'), 'the script reads only epoch numbers and ISO 8601. Convert the times');
  const files = origin.locations.filter((location) => !isKafka(location));
  if (files.length === 0) return topics;
  if (typeof time !== 'object')
    throw refusal(files[0], `its records have no time of their own. Name one with ${setting('--time')}`);
  const { fileTables } = await import('./files.js');
  return [...(await fileTables(files, origin.options, columns)), ...topics];
}

function endingOf(
  { select, columns }: Query,
  options: FlinkSqlOptions,
  checkpoints: Checkpoints | undefined,
): string[] {
  const { output = '-', outputFormat } = options;
  requireChoice(outputFormat, 'The output format', SINK_FORMATS);
  if (isSelected(output)) {
    const display = {
      'sql-client.execution.result-mode': 'tableau',
      'table.display.max-column-width': `${COLUMN_WIDTH}`,
    };
    if (outputFormat === undefined) return [setStatements(display), `${select};`];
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
      ...(isFolder(output) ? folderConnector(output, checkpoints) : kafkaConnector(output)),
      ...(isKeyed && { 'key.format': 'raw', 'key.fields': 'key' }),
      ...(isCsv ? { format: 'csv' } : { format: 'json', 'json.timestamp-format.standard': 'ISO-8601' }),
    },
  );
  return [sink, `INSERT INTO ${identifier('results')}\n${select};`];
}

/** A file stays hidden until it has been closed, which by default is after half an hour, and a checkpoint has followed. */
function folderConnector(folder: string, checkpoints: Checkpoints | undefined): Properties {
  const interval = checkpoints && `${checkpoints.intervalMs} ms`;
  return {
    connector: 'filesystem',
    path: folderUrl(folder),
    'sink.rolling-policy.rollover-interval': interval,
    'sink.rolling-policy.check-interval': interval,
  };
}
