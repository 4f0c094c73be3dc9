import type { Output } from '../api/output.js';
import { isKafka } from '../connectors/kafka/address.js';
import { ByteWriter } from '../data/byte-writer.js';
import { quoteValue } from '../data/quote-value.js';
import { writeJsonLine } from '../formats/json/line-writer.js';
import { csvLine, csvLineMaker, displayTime } from '../formats/text-lines.js';
import { isObject } from '../formats/values.js';
import type { Stats } from '../runtime/coordinator/stats.js';
import type { Rejection } from '../runtime/rejection.js';
import type { TraceLine } from '../runtime/worker/pipeline/trace.js';
import { setting, settingTo } from '../setting-names.js';
import type { Destination } from './destination.js';
import { say } from './status-area.js';
import { printable, Table } from './table.js';

export const OUTPUT_FORMATS = ['jsonl', 'csv', 'table'] as const;
export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

const REJECTIONS_SHOWN = 5;
/** By the start of a reason that does not name its own cure. */
const REJECTION_CURES = [
  {
    start: 'no key:',
    isForKafka: true,
    advice: () =>
      `To group by each message's own key, make it a field with ${settingTo('--kafka-field', 'NAME=key', "fields: { name: 'key' }")}.`,
  },
  {
    start: 'no key:',
    advice: () =>
      `To count the records that have no key, give them one with ${settingTo('--missing-key', 'TEXT', 'missingKey')}.`,
  },
  { start: 'a quote', advice: () => `If the table does not quote its cells, add ${setting('--no-quotes')}.` },
];

/** Turns each batch of an output into what is written for it. */
export type Printer<T> = (records: T[]) => string | Uint8Array;

export async function copyOutput<T>(output: Output<T>, print: Printer<T>, destination: Destination): Promise<void> {
  for await (const records of output.batches()) await destination.write(print(records));
}

export function defaultOutputFormat(path: string | undefined): OutputFormat {
  if (path === undefined) return process.stdout.isTTY ? 'table' : 'jsonl';
  return /\.csv$/i.test(path) ? 'csv' : 'jsonl';
}

const lines = new ByteWriter();

export const printJsonLines: Printer<unknown> = (records) => {
  for (const record of records) writeJsonLine(record, lines);
  return Buffer.from(lines.take());
};

/**
 * For records of any kind. A table's columns are the fields of its first record, or those of the `header` that its file
 * has already. Text from the workers passes as it is.
 */
export function recordPrinter(format: OutputFormat, header?: readonly string[]): Printer<unknown> {
  let printRows: Printer<object> | undefined;
  return (records) => {
    if (records.every((record) => record instanceof Uint8Array))
      return records.length === 1 ? records[0] : Buffer.concat(records);
    if (format === 'jsonl') return printJsonLines(records);
    const rows = records.map((value) => (isObject(value) && !Array.isArray(value) ? value : { value }));
    printRows ??= rowPrinter(format, header ?? Object.keys(rows[0]), header !== undefined);
    return printRows(rows);
  };
}

function rowPrinter(format: 'csv' | 'table', columns: readonly string[], isContinued: boolean): Printer<object> {
  const table = new Table(columns);
  const toLine = csvLineMaker(columns);
  const print: Printer<object> =
    format === 'table'
      ? (rows) => table.format(rows)
      : withHeader(isContinued ? '' : csvLine(columns), (rows) => rows.map(toLine).join(''));
  const known = new Set(columns);
  let hasWarned = false;
  return (rows) => {
    const stray = !hasWarned && rows.flatMap(Object.keys).find((name) => !known.has(name));
    if (stray) {
      hasWarned = true;
      const advice = isContinued
        ? 'To have it, give --output a new file and add --drop-state output.'
        : 'Give every result the same fields, or use --output-format jsonl.';
      const reason = isContinued ? 'the header of the file does not have it' : 'the first result did not have it';
      say(printable(`Warning: the field "${stray}" is left out, since ${reason}. ${advice}`));
    }
    return print(rows);
  };
}

export function withHeader<T>(header: string, print: Printer<T>): Printer<T> {
  let isFirst = true;
  return (records) => {
    const body = print(records);
    if (!isFirst) return body;
    isFirst = false;
    return Buffer.concat([Buffer.from(header), Buffer.from(body)]);
  };
}

export const printTrace: Printer<TraceLine> = (lines) =>
  lines
    .map(({ worker, key, time, largestTime, watermark }) => {
      const times = Object.entries({ time, largest: largestTime, watermark }).map(([name, ms]) =>
        Number.isFinite(ms) ? `${name} ${ms} (${displayTime(ms)})` : `${name} none`,
      );
      return `${[`worker ${worker}`, `key ${printable(quoteValue(key ?? ''))}`, ...times].join('  ')}\n`;
    })
    .join('');

/** Shows the first few rejections, for a run that keeps none, and once for each kind the flag that would have it read. */
export function rejectionWarner(): Printer<Rejection> {
  let shownCount = 0;
  const untold = new Set(REJECTION_CURES);
  return (rejections) => {
    const shown = rejections.slice(0, Math.max(0, REJECTIONS_SHOWN - shownCount));
    shownCount += shown.length;
    const cures = [...untold].filter(({ start, isForKafka }) =>
      rejections.some(({ reason, source }) => reason.startsWith(start) && (!isForKafka || isKafka(source))),
    );
    for (const cure of cures) untold.delete(cure);
    return [
      ...shown.map(({ source, line, reason }) => `Rejected ${source}${line === null ? '' : `:${line}`}: ${reason}`),
      ...cures.map(({ advice }) => advice()),
    ]
      .map((text) => `${printable(text)}\n`)
      .join('');
  };
}

export function groupDigits(number: number): string {
  return String(Math.round(number)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function summaryOf({ read, processed, late, rejected, results }: Stats, elapsedMs: number): string {
  const counts = Object.entries({ read, processed, late, rejected, results }).map(
    ([name, count]) => `${groupDigits(count)} ${name === 'results' && count === 1 ? 'result' : name}`,
  );
  return `${counts.join(', ')} in ${(elapsedMs / 1000).toFixed(2)} s`;
}
