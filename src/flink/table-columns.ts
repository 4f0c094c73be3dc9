/* Declares the fields that a job reads as the columns of a table, and says how a query gets the text of each. */

import { pathsOfName } from '../data/field-paths.js';
import { quoteValue } from '../data/quote-value.js';
import { unknownField } from '../formats/detection/unknown-field.js';
import type { Column } from '../plan/columns.js';
import type { MessageFields, MessagePart } from '../plan/kafka-options.js';
import type { DecimalMark } from '../plan/plan.js';
import { fieldOf } from './pipeline.js';
import { identifier, type Properties, refusal } from './syntax.js';
import type { TimeForm } from './values.js';

/** One file or topic. */
export interface SourceTable {
  readonly connector: Properties;
  /** Without it, the records are JSON. */
  readonly csv:
    | { readonly names: readonly string[]; readonly separator: string; readonly decimal?: DecimalMark | undefined }
    | undefined;
  /** Those that its times were seen to have, if any were seen. */
  readonly timeForms: readonly TimeForm[];
  /** Of a topic. */
  readonly messageFields?: MessageFields;
  /** How Flink may read it otherwise than a run does, each as a sentence that starts in lower case. */
  readonly warnings: readonly string[];
}

const PART_TYPES: Partial<Record<MessagePart, string>> = {
  key: 'STRING',
  partition: "INT METADATA FROM 'partition' VIRTUAL",
  offset: "BIGINT METADATA FROM 'offset' VIRTUAL",
  timestamp: "TIMESTAMP_LTZ(3) METADATA FROM 'timestamp' VIRTUAL",
};

export class TableColumns {
  /** The names of the columns that the value has. */
  readonly #taken: readonly string[];
  readonly #valueFields: readonly string[];
  /** The parts of a message that have been asked for so far. */
  readonly #parts = new Set<MessagePart>();
  readonly #partsByField: ReadonlyMap<string, MessagePart>;

  constructor(
    readonly table: SourceTable,
    fields: readonly string[],
  ) {
    const { csv, messageFields = {} } = table;
    this.#partsByField = new Map(Object.entries(messageFields));
    this.#valueFields = [...new Set(fields)].filter((field) => !this.#partsByField.has(field));
    const missing = this.#valueFields.find((field) => csv && !csv.names.includes(field));
    if (csv && missing !== undefined) throw unknownField('The table', missing, csv.names);
    this.#taken = csv?.names ?? this.#valueFields.map((field) => field.split('.')[0]);
  }

  /** Ask for these last, since a part of the message is declared only once it has been used. */
  get definitions(): string[] {
    const { csv } = this.table;
    const ofValue = csv
      ? [...csv.names.map(identifier), this.#spareCell].map((name) => `${name} STRING`)
      : jsonColumns(this.#valueFields.length > 0 ? this.#valueFields : ['unread']);
    return [...ofValue, ...[...this.#parts].map((part) => `${this.ofMessage(part)} ${PART_TYPES[part]}`)];
  }

  get keyOptions(): Properties {
    if (!this.#parts.has('key')) return {};
    return {
      'key.format': 'raw',
      'key.fields': this.ofMessage('key').slice(1, -1),
      'value.fields-include': 'EXCEPT_KEY',
    };
  }

  /** Flink fills up a short row with nulls, and drops the cells of a long one that it has no column for. */
  get wholeRowConditions(): string[] {
    const last = this.table.csv?.names.at(-1);
    return last === undefined ? [] : [`${identifier(last)} IS NOT NULL`, `COALESCE(TRIM(${this.#spareCell}), '') = ''`];
  }

  isOfValue(column: Column): boolean {
    return !this.#partsByField.has(fieldOf(column));
  }

  textOf(column: Column): string {
    const field = fieldOf(column);
    const part = this.#partsByField.get(field);
    if (part === undefined) return this.table.csv ? `TRIM(${identifier(field)})` : jsonText(field);
    const name = this.ofMessage(part);
    if (part === 'key') return name;
    const number =
      part === 'timestamp' ? `${epochSecondsOf(name)} * 1000 + MOD(EXTRACT(MILLISECOND FROM ${name}), 1000)` : name;
    return `CAST(${number} AS STRING)`;
  }

  ofMessage(part: MessagePart): string {
    this.#parts.add(part);
    return this.unusedName(`message_${part}`);
  }

  unusedName(wish: string): string {
    return this.#taken.includes(wish) ? this.unusedName(`${wish}_`) : identifier(wish);
  }

  get #spareCell(): string {
    return this.unusedName('spare_cell');
  }
}

const epochSecondsOf = (instant: string): string => `EXTRACT(EPOCH FROM ${instant})`;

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
