/* The table of one file or topic, with its watermark, and the query that gives its readable records. */

import type { Column } from '../plan/columns.js';
import { setting } from '../setting-names.js';
import { fieldOf, type Source } from './pipeline.js';
import { createTable, identifier, indented, interval, type Properties, refusal } from './syntax.js';
import { type SourceTable, TableColumns } from './table-columns.js';
import { isJsonKey, isNumber, NO_TIME, numberOf, presentOf, type TimeForm, timeOf } from './values.js';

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
  if (!csv && source.origin.options.decimal === ',')
    throw refusal(
      `a decimal comma (${setting('--decimal')}) in JSON`,
      'the script reads only plain numbers there. Write them as numbers',
    );
  const columns = new TableColumns(table, [...(typeof time === 'object' ? [time] : []), ...checked].map(fieldOf));
  const forms: readonly TimeForm[] = table.timeForms.length > 0 ? table.timeForms : ['epoch', 'iso'];
  const ownTime =
    typeof time === 'object' && time.type === 'time'
      ? timeOf(columns.textOf(time), forms, time)
      : columns.ofMessage('timestamp');
  const conditions = [...checked.flatMap((column) => conditionsOf(column, columns)), ...columns.wholeRowConditions];
  // The watermark is made before any filter. So a record that a run would reject gets no time, and cannot move it.
  const timeOfValid =
    conditions.length === 0
      ? ownTime
      : `CASE\n    WHEN ${conditions.join('\n      AND ')}\n    THEN ${ownTime}\n    ELSE ${NO_TIME} END`;
  const eventTime = columns.unusedName(EVENT_TIME);
  const expressionOf = (column: Column): string => {
    const text = columns.textOf(column);
    if (column.type === 'number') return numberOf(presentOf(text), csv?.decimal);
    return column.type === 'value' && csv ? presentOf(text) : text;
  };
  const selected = [
    `${eventTime} AS ${identifier(EVENT_TIME)}`,
    ...used.map((column) => `${expressionOf(column)} AS ${viewNameOf(column)}`),
  ];
  const definitions = [
    ...columns.definitions,
    `${eventTime} AS ${timeOfValid}`,
    `WATERMARK FOR ${eventTime} AS ${eventTime} - ${interval(source.lagMs, 'an out-of-orderness')}`,
  ];
  const options = { ...table.connector, ...columns.keyOptions, ...formatOf(table), ...alignmentOf(table, source) };
  return {
    create: createTable(name, definitions, options),
    select: `SELECT\n${indented(selected)}\nFROM ${identifier(name)}\nWHERE ${eventTime} > ${NO_TIME}`,
  };
}

/** What must hold of a column, or a run rejects the record. */
function conditionsOf(column: Column, columns: TableColumns): string[] {
  const text = columns.textOf(column);
  const { csv } = columns.table;
  if (column.type === 'number') return [`(${presentOf(text)} IS NULL\n        OR ${isNumber(text, csv?.decimal)})`];
  if (column.type !== 'key') return [];
  if (csv) return [`${text} <> ''`];
  return [`${text} IS NOT NULL`, ...(columns.isOfValue(column) ? [isJsonKey(text)] : [])];
}

function formatOf({ csv }: SourceTable): Properties {
  if (!csv) return { format: 'json', 'json.ignore-parse-errors': 'true' };
  // Flink undoes Java's escapes in this option.
  const delimiter = JSON.stringify(csv.separator).slice(1, -1);
  return {
    format: 'csv',
    'csv.field-delimiter': delimiter,
    'csv.trim-spaces': 'true',
    'csv.ignore-parse-errors': 'true',
  };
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
