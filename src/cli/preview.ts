/* What `tidemark run FILE` says when it is not told which field has the time: the file's fields, and a command to try. */

import { createReadStream } from 'node:fs';
import { resolveLocations } from '../connectors/locations.js';
import { ONLY_LOOKING, type Sample, sampleOf } from '../connectors/sample.js';
import { unwrap } from '../connectors/unwrap.js';
import { quoteValue } from '../data/quote-value.js';
import { looksLikeData } from '../formats/csv/header.js';
import { encodingAdviceOn, logAdvice, looksLikeLog, MOST_LISTED_FIELDS } from '../formats/detection/unknown-field.js';
import type { ReadOptions } from '../plan/plan.js';
import { type JobFlags, readOptionsOf } from './flag-jobs/flag-job.js';
import { suggestLinePattern } from './flag-jobs/line-pattern.js';
import { fieldSamplesOf, suggestFlags } from './flag-jobs/suggestion.js';
import { tableOf } from './table.js';

/** Nothing unless the first input is a file or a folder, since looking at a stream would use it up. `words` are those after `tidemark`. */
export async function previewOf(
  locations: readonly string[],
  flags: JobFlags,
  words: readonly string[],
): Promise<string | undefined> {
  const [file] = await resolveLocations(locations.slice(0, 1));
  if (file?.type !== 'file') return undefined;
  const given = readOptionsOf(flags);
  const first = await sampleFile(file.name, given);
  const reading = betterReadingOf(file.name, first, given);
  const sample = reading ? await sampleFile(file.name, { ...given, ...reading.options }) : first;
  const fields = fieldSamplesOf(sample.records).slice(0, MOST_LISTED_FIELDS);
  if (fields.length === 0) return `${file.name} has no records that can be read. In JSON, each must be an object.`;
  const rows = fields.map(({ name, values }) => [name, values.length > 0 ? quoteValue(values[0]) : '']);
  const table = tableOf(['field', 'sample'], rows).replace(/^(?=.)/gm, '  ');
  const encodingAdvice = sample.layout.dialect.hasFallenBack
    ? encodingAdviceOn(fields.map(({ name }) => name))
    : undefined;
  const listing = `${file.name} has these fields:\n\n${table}\n${encodingAdvice ? `${encodingAdvice} ` : ''}`;
  const suggested = suggestFlags(sample, flags);
  if (!suggested) {
    const cure =
      fields.length === 1 || reading?.options.pattern
        ? logAdvice()
        : 'Name the one that is with --time, and its form with --time-format.';
    return `${listing}None of them looks like a time. ${cure}`;
  }
  const command = ['tidemark', ...words, ...(reading?.flags ?? []), ...suggested].map(shellWord).join(' ');
  const caveat = suggested.includes('--date-order')
    ? ' (no date tells whether the day or the month is first, so check --date-order)'
    : '';
  return `${listing}Try${caveat}:\n\n  ${command}`;
}

async function sampleFile(name: string, options: ReadOptions): Promise<Sample> {
  const settings = { ...ONLY_LOOKING, options, columns: [], isPreview: true };
  const text = await unwrap(name, createReadStream(name), settings);
  return sampleOf(name, text, settings).finally(() => text.lines.close());
}

/** For a log, or a table without a header, whose first line has been taken for one. */
function betterReadingOf(
  name: string,
  { layout: { dialect }, head }: Sample,
  given: ReadOptions,
): { options: ReadOptions; flags: string[] } | undefined {
  if (dialect.format !== 'csv' || dialect.hasComments || given.format || given.columns || given.separator)
    return undefined;
  const { names } = dialect;
  const [firstLine] = head
    .toString()
    .trimStart()
    .split(/[\r\n]/, 1);
  const pattern = looksLikeLog(name, names) ? suggestLinePattern(firstLine) : undefined;
  // A time that fills a cell by itself is that of a table, unless the comma after it only starts its milliseconds.
  if (pattern && (names.length <= 2 || !looksLikeData(names) || /:\d\d,\d{3} /.test(firstLine)))
    return { options: { pattern }, flags: ['--pattern', pattern] };
  const columns = names.map((_, column) => `c${column + 1}`);
  return looksLikeData(names) ? { options: { columns }, flags: ['--columns', columns.join()] } : undefined;
}

function shellWord(word: string): string {
  return /^[\p{L}\p{N}_@%+=:,./-]+$/u.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
