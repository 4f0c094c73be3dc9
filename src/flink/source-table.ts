import { pathsOfName } from '../data/field-paths.js';
import { quoteValue } from '../data/quote-value.js';
import { unknownField } from '../formats/detection/unknown-field.js';
import type { Column } from '../plan/columns.js';
import type { DecimalMark } from '../plan/plan.js';
import { fieldOf, type Source } from './pipeline.js';
import { createTable, identifier, indented, interval, type Properties, refusal } from './syntax.js';
import { NO_TIME, numberOf, presentOf, type TimeForm, timeOf } from './values.js';

/** One file or topic. */
export interface SourceTable {
  readonly connector: Properties;
  /** Without it, the records are JSON. */
  readonly csv:
    | { readonly names: readonly string[]; readonly separator: string; readonly decimal?: DecimalMark | undefined }
    | undefined;
  /** Those that its times were seen to have, if any were seen. */
  readonly timeForms: readonly TimeForm[];
}

export interface SourceSql {
  readonly create: string;
  /** Its readable records, in columns that are the same for every table. */
  readonly select: string;
}

export const EVENT_TIME = 'event_time';

/** What the view of all records calls a column. */
export function viewNameOf(column: Column): string {
  return identifier(column.type === 'key' ? 'key' : `${column.type}_${fieldOf(column)}`);
}

/** `used` is what the window reads of each record. */
export function sourceSql(name: string, table: SourceTable, source: Source, used: readonly Column[]): SourceSql {
  const { csv } = table;
  const { time } = source.timing;
  const checked = [...new Set([...used, ...source.origin.checked])];
  const fields = [...new Set([...(typeof time === 'object' ? [time] : []), ...checked].map(fieldOf))];
  const missing = fields.find((field) => csv && !csv.names.includes(field));
  if (csv && missing !== undefined) throw unknownField('The table', missing, csv.names);
  const taken = csv?.names ?? fields.map((field) => field.split('.')[0]);
  const unused = (wish: string): string => (taken.includes(wish) ? unused(`${wish}_`) : identifier(wish));
  const eventTime = unused(EVENT_TIME);
  const textOf = (column: Column): string => (csv ? `TRIM(${identifier(fieldOf(column))})` : jsonText(fieldOf(column)));
  const forms: readonly TimeForm[] = table.timeForms.length > 0 ? table.timeForms : ['epoch', 'iso'];
  const definitions = [
    ...(csv ? csv.names.map((each) => `${identifier(each)} STRING`) : jsonColumns(fields)),
    typeof time === 'object' && time.type === 'time'
      ? `${eventTime} AS ${timeOf(textOf(time), forms, time)}`
      : `${eventTime} TIMESTAMP_LTZ(3) METADATA FROM 'timestamp' VIRTUAL`,
    `WATERMARK FOR ${eventTime} AS ${eventTime} - ${interval(source.lagMs, 'an out-of-orderness')}`,
  ];
  const expressionOf = (column: Column): string => {
    if (column.type === 'number') return numberOf(presentOf(textOf(column)), csv?.decimal);
    return column.type === 'value' && csv ? presentOf(textOf(column)) : textOf(column);
  };
  const conditions = checked.flatMap((column) => {
    const text = textOf(column);
    if (column.type === 'key') return [`${text} IS NOT NULL`];
    return column.type === 'number'
      ? [`(${numberOf(text, csv?.decimal)} IS NOT NULL OR ${presentOf(text)} IS NULL)`]
      : [];
  });
  const selected = [
    `${eventTime} AS ${identifier(EVENT_TIME)}`,
    ...used.map((column) => `${expressionOf(column)} AS ${viewNameOf(column)}`),
  ];
  const where = [`${eventTime} > ${NO_TIME}`, ...conditions].join('\n  AND ');
  return {
    create: createTable(name, definitions, { ...table.connector, ...formatOf(table), ...alignmentOf(table, source) }),
    select: `SELECT\n${indented(selected)}\nFROM ${identifier(name)}\nWHERE ${where}`,
  };
}

function formatOf({ csv }: SourceTable): Properties {
  if (!csv) return { format: 'json', 'json.ignore-parse-errors': 'true' };
  // Flink undoes Java's escapes in this option.
  const delimiter = JSON.stringify(csv.separator).slice(1, -1);
  return { format: 'csv', 'csv.field-delimiter': delimiter, 'csv.ignore-parse-errors': 'true' };
}

function alignmentOf({ connector }: SourceTable, { timing: { alignment } }: Source): Properties {
  if (!alignment) return {};
  if (connector.connector !== 'kafka')
    throw refusal('withWatermarkAlignment on files', 'only Kafka tables can be aligned. Leave it out');
  return {
    'scan.watermark.alignment.group': alignment.group,
    'scan.watermark.alignment.max-drift': `${alignment.maxDriftMs} ms`,
    'scan.watermark.alignment.update-interval': `${alignment.updateIntervalMs || 1000} ms`,
  };
}

/** A name with dots has several paths, and all are declared. */
function jsonText(field: string): string {
  const paths = pathsOfName(field).map((path) => path.map(identifier).join('.'));
  return paths.length > 1 ? `COALESCE(${paths.join(', ')})` : paths[0];
}

function jsonColumns(fields: readonly string[]): string[] {
  const dotted = fields.filter((field) => field.includes('.'));
  for (const field of dotted) {
    const outer = fields.find((other) => field.startsWith(`${other}.`));
    if (outer !== undefined)
      throw refusal(`both ${quoteValue(outer)} and ${quoteValue(field)}`, 'a column has one type. Use one of them');
    if (/\.\d+(\.|$)/.test(field))
      throw refusal(`the path ${quoteValue(field)}`, 'paths into arrays are not translated. Name a field of an object');
  }
  return rowFields([...fields.map((field) => field.split('.')), ...dotted.flatMap(pathsOfName)]);
}

function rowFields(paths: readonly (readonly string[])[]): string[] {
  return [...new Set(paths.map(([first]) => first))].map((name) => {
    const inner = paths.filter((path) => path[0] === name && path.length > 1).map((path) => path.slice(1));
    return `${identifier(name)} ${inner.length === 0 ? 'STRING' : `ROW<${rowFields(inner).join(', ')}>`}`;
  });
}
