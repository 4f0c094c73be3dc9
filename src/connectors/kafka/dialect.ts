/* Settles how a topic's messages are read. A topic may be empty, so nothing is found from its content. */

import { UsageError } from '../../errors.js';
import { ACCESS_LOG_FIELDS } from '../../formats/access-log.js';
import { fieldsOf } from '../../formats/detection/record-needs.js';
import { unknownField } from '../../formats/detection/unknown-field.js';
import type { Dialect } from '../../formats/dialect.js';
import { fieldsOfLines, linesDialectOf } from '../../formats/lines.js';
import type { MessageSetup } from '../../formats/messages/unpacker.js';
import type { KafkaReadOptions } from '../../plan/kafka-options.js';
import { setting } from '../../setting-names.js';
import type { InputSettings } from '../byte-input.js';

/** Values are JSON unless the options say otherwise. */
export function dialectOf(name: string, settings: InputSettings, kafka: KafkaReadOptions): Dialect {
  const { columns, numbers = [], separator, decimal, encoding, pattern, quotes } = settings.options;
  const { format = pattern !== undefined ? 'lines' : (columns ?? separator) ? 'csv' : 'jsonl' } = settings.options;
  if (new TextDecoder(encoding).encoding !== 'utf-8')
    throw new UsageError(`The values of ${name} are read as UTF-8, so leave out the encoding.`);
  const common = { isSurelyUtf8: true, areMessages: true };
  if (format === 'json' || format === 'jsonl') return { ...common, format: 'jsonl' };
  if (kafka.schemaRegistry !== undefined)
    throw new UsageError(
      `A Schema Registry says what the values of ${name} are, so ${setting('--kafka-schema-registry')} cannot go with the format "${format}". Leave one of them out.`,
    );
  const lines = format === 'lines' ? linesDialectOf(settings.options) : undefined;
  const names = lines ? fieldsOfLines(lines.pattern) : format === 'csv' ? columns : ACCESS_LOG_FIELDS;
  if (!names)
    throw new UsageError(`${name} has no header row, so name the columns of its values with ${setting('--columns')}.`);
  const added = Object.keys(kafka.fields ?? {});
  const isAdded = (field: string): boolean => added.some((each) => field === each || field.startsWith(`${each}.`));
  const missing = fieldsOf(settings).find((field) => !(names.includes(field) || isAdded(field)));
  if (missing !== undefined) throw unknownField(name, missing, [...names, ...added]);
  if (lines) return { ...common, ...lines };
  return format === 'csv'
    ? { ...common, format, names, numbers, decimal, separator: separator ?? ',', ignoresQuotes: quotes === false }
    : { ...common, format: 'access-log' };
}

/** The field that the job takes its event time from, if a tombstone's time can be written there. */
export function timeFieldOf({ columns }: InputSettings): MessageSetup['timeField'] {
  const time = columns.find((column) => column.type === 'time');
  const isPlain = time !== undefined && time.pattern === undefined;
  return isPlain && typeof time.selector === 'string' ? { name: time.selector, unit: time.unit ?? 'ms' } : undefined;
}
