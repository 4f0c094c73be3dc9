import { createReadStream } from 'node:fs';
import { basename, resolve } from 'node:path';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { InputSettings } from '../connectors/byte-input.js';
import { type FileLocation, resolveLocations } from '../connectors/locations.js';
import { openFiles } from '../connectors/open-files.js';
import { ONLY_LOOKING, sampleOf } from '../connectors/sample.js';
import { unwrap } from '../connectors/unwrap.js';
import { DECIMAL } from '../data/decimal.js';
import { quoteValue } from '../data/quote-value.js';
import { byteOrderMarkLength } from '../formats/bytes.js';
import type { Dialect } from '../formats/dialect.js';
import { NumberReader } from '../formats/number-reader.js';
import { TimeReader } from '../formats/times/reader.js';
import { fieldPicker } from '../formats/values.js';
import type { Column } from '../plan/columns.js';
import type { ReadOptions } from '../plan/plan.js';
import { refuseMisreadLines } from './misread-lines.js';
import { fieldOf } from './pipeline.js';
import { refusal } from './syntax.js';
import type { SourceTable } from './table-columns.js';
import { TIME_FORMS, type TimeForm } from './values.js';

const CONVERT = 'Convert it to CSV or JSON Lines in UTF-8';
const SAMPLE_WARNING =
  'the forms of times and numbers were checked only in the first 256 KiB of each file. A later record with another form is skipped without a word.';

/**
 * A table for each file. Flink keeps one watermark for all the files of a table and reads them one after another, so
 * in a shared table the first file would make the others late.
 */
export async function fileTables(
  names: readonly string[],
  options: ReadOptions,
  columns: readonly Column[],
): Promise<SourceTable[]> {
  const files = (await resolveLocations(names)).map((location): FileLocation => {
    if (location.type === 'file') return location;
    throw refusal(`the input ${location.name}`, 'a cluster cannot read a pipe or socket. Name files or a Kafka topic');
  });
  const settings: InputSettings = { ...ONLY_LOOKING, options, columns };
  // Whatever a run would refuse, such as a misspelt field, is refused here in the same words.
  for (const input of await openFiles(files, settings)) input.stop();
  const tables: SourceTable[] = [];
  for (const { name } of files) tables.push(await fileTable(name, settings));
  return tables;
}

async function fileTable(name: string, settings: InputSettings): Promise<SourceTable> {
  if (/^[._]/.test(basename(name))) throw refusal(name, 'Flink skips files whose names start with . or _. Rename it');
  const text = await unwrap(name, bytesOf(name), settings);
  try {
    if (text.wasJsonArray) throw refusal(name, `its JSON is not one object a line. ${CONVERT}`);
    if (!text.isVerbatim) throw refusal(name, `it is not UTF-8, or is gzipped and not named .gz. ${CONVERT}`);
    const { head, isWhole, layout, evidence, records } = await sampleOf(name, text, settings);
    const dialect = { ...layout.dialect, ...evidence.conclude() };
    if (dialect.format === 'access-log') throw refusal(`the access log ${name}`, `there is no such format. ${CONVERT}`);
    if (dialect.format === 'csv' && dialect.hasComments)
      throw refusal(name, `its columns are named in a comment. ${CONVERT}`);
    if (byteOrderMarkLength(head) > 0 && layout.headerLines === 0)
      throw refusal(name, 'its byte-order mark would spoil the first record. Save it without one');
    const samples = settings.columns.map((column) => {
      const values = records.map(fieldPicker(fieldOf(column))).filter((value) => typeof value !== 'object');
      return { column, texts: values.map((value) => String(value).trim()) };
    });
    for (const sample of samples) checkNumbers(name, sample, dialect);
    const timeForms = [...new Set(samples.flatMap((sample) => timeFormsOf(name, sample, dialect)))];
    await refuseMisreadLines(name, text.lines, dialect, settings.maxRecordBytes);
    return {
      connector: { connector: 'filesystem', path: `file://${resolve(name)}` },
      csv: dialect.format === 'csv' ? dialect : undefined,
      timeForms,
      warnings: isWhole ? [] : [SAMPLE_WARNING],
    };
  } finally {
    text.lines.close();
  }
}

/** As Flink sees them, which tells gzip by the name alone. */
function bytesOf(name: string): AsyncIterable<Uint8Array> {
  const bytes = createReadStream(name);
  // The errors reach whoever iterates.
  return /\.(gz|gzip)$/.test(name) ? pipeline(bytes, createGunzip(), () => {}) : bytes;
}

interface Sample {
  readonly column: Column;
  readonly texts: readonly string[];
}

function checkNumbers(name: string, { column, texts }: Sample, dialect: Dialect): void {
  if (column.type !== 'number') return;
  const isPlain = (text: string): boolean =>
    dialect.decimal === ',' ? !text.includes('.') && DECIMAL.test(text.replace(',', '.')) : DECIMAL.test(text);
  const reader = new NumberReader(undefined, dialect);
  const odd = texts.find((text) => Number.isFinite(reader.read(text)) && !isPlain(text));
  if (odd === undefined) return;
  throw refusal(
    `the number ${quoteValue(odd)} of ${name}`,
    'the script reads only plain numbers. Write them without currencies and separators of thousands',
  );
}

function timeFormsOf(name: string, { column, texts }: Sample, dialect: Dialect): TimeForm[] {
  if (column.type !== 'time') return [];
  const reader = new TimeReader(column, dialect);
  const times = texts.filter((text) => !Number.isNaN(reader.fromValue(text)));
  return times.map((text) => {
    if (TIME_FORMS.epoch.test(text)) return 'epoch';
    if (TIME_FORMS.iso.test(text)) return 'iso';
    throw refusal(
      `the time ${quoteValue(text)} of ${name}`,
      'the script reads only epoch numbers and ISO 8601. Write times as 2024-01-31T10:11:12Z',
    );
  });
}
