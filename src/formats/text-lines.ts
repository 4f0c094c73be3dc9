import type { ValueColumn } from '../data/batch.js';
import type { ByteWriter } from '../data/byte-writer.js';
import { ResultColumn } from '../operators/windows/results.js';
import type { TextFormat } from '../plan/plan.js';
import { writeJsonLine } from './json/line-writer.js';
import { stringifyJson } from './json/text.js';
import { writeResultLines } from './result-lines.js';
import { fieldPicker } from './values.js';

const WINDOW_BOUNDS = new Set(['start', 'end']);

export interface LineOrigin {
  readonly worker: number;
  readonly parallelism: number;
}

/** As Flink's print sink: `label:2> `, where either part may be missing, and workers count from 1. */
function printPrefix(label: string | undefined, { worker, parallelism }: LineOrigin): string {
  const parts = [...(label ? [label] : []), ...(parallelism > 1 ? [worker + 1] : [])];
  return parts.length > 0 ? `${parts.join(':')}> ` : '';
}

function lineWriter(format: TextFormat, origin: LineOrigin): (record: unknown, output: ByteWriter) => void {
  if (format.type === 'jsonl') return writeJsonLine;
  const toLine =
    format.type === 'csv' ? csvLineMaker(format.columns) : printLineMaker(printPrefix(format.label, origin));
  return (record, output) => output.writeUtf8(toLine(record));
}

function printLineMaker(prefix: string): (record: unknown) => string {
  return (record) => `${prefix}${typeof record === 'string' ? record : stringifyJson(record)}\n`;
}

/** Writes a line for each record to `output`, which must be empty. `ends` gets where each ends. */
export function writeLines(
  format: TextFormat,
  origin: LineOrigin,
  records: ValueColumn,
  output: ByteWriter,
  ends: Int32Array,
): void {
  if (format.type === 'jsonl' && records instanceof ResultColumn) {
    writeResultLines(records, output, ends);
    return;
  }
  const writeLine = lineWriter(format, origin);
  for (let row = 0; row < ends.length; row++) {
    writeLine(records.at(row), output);
    ends[row] = output.length;
  }
}

/** A field as people read it: a window's bounds as ISO 8601, nothing for a missing value, and JSON for a nested one. */
export function displayValue(name: string, value: unknown): string {
  if (value === undefined || value === null) return '';
  if (typeof value === 'number' && WINDOW_BOUNDS.has(name)) return displayTime(value);
  if (value instanceof Date) return displayTime(value.getTime());
  return typeof value === 'object' ? stringifyJson(value) : String(value);
}

export function displayTime(timeMs: number): string {
  const date = new Date(timeMs);
  return Number.isNaN(date.getTime()) ? String(timeMs) : date.toISOString();
}

export function csvLine(texts: readonly string[]): string {
  return `${texts.map((text) => quoteCell(disarm(text))).join(',')}\n`;
}

export function csvLineMaker(columns: readonly string[]): (record: unknown) => string {
  const cellMakers = columns.map((name) => {
    const pick = fieldPicker(name);
    return (record: unknown): string => {
      const value = pick(record);
      return quoteCell(typeof value === 'string' ? disarm(value) : displayValue(name, value));
    };
  });
  return (record) => `${cellMakers.map((makeCell) => makeCell(record)).join(',')}\n`;
}

/** A spreadsheet would run text that starts like a formula. A number in a table's text, such as `-5`, is no formula. */
function disarm(text: string): string {
  return /^[=+\-@\t\r]/.test(text) && !/^[+-]?\d+(\.\d+)?$/.test(text) ? `'${text}` : text;
}

/** The field that `csvLine` has written this header for. */
export function fieldOfHeader(header: string): string {
  return disarm(header.slice(1)) === header ? header.slice(1) : header;
}

function quoteCell(text: string): string {
  return /[",\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
