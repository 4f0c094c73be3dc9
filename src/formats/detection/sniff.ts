import { quoteValue } from '../../data/quote-value.js';
import { UsageError } from '../../errors.js';
import type { InputFormat } from '../../plan/plan.js';
import { ACCESS_LOG_FIELDS, isAccessLogLine } from '../access-log.js';
import { byteOrderMarkLength, findLineEnd, skipLineEnd } from '../bytes.js';
import type { Chunk } from '../chunk.js';
import { findHeader, looksLikeData, SAMPLE_ROWS } from '../csv/header.js';
import type { Layout } from '../dialect.js';
import { fieldsOf, type RecordNeeds } from './record-needs.js';

/** What unpacking an input has shown about its text. */
export interface TextOrigin {
  readonly isSurelyUtf8: boolean;
  readonly wasJsonArray: boolean;
}

const FORMAT_LINES = 10;
export const MOST_LISTED_FIELDS = 100;
const NO_HEADER_ADVICE = 'If it has no header row, name its columns with --columns.';

export function unknownField(name: string, field: string, known: Iterable<string>, advice = ''): UsageError {
  const list = [...known].slice(0, MOST_LISTED_FIELDS).map(quoteValue).join(', ');
  return new UsageError(`${name} has no field ${quoteValue(field)}. Its fields are: ${list}.${advice && ` ${advice}`}`);
}

/** A verdict on the top of an input, which more lines could overturn unless it `isSure`. */
export type Sniff = { readonly layout: Layout } | { readonly error: UsageError; readonly isSure: boolean };

function firstLines(chunk: Chunk, from: number): string[] {
  const lines: string[] = [];
  for (
    let at = from;
    at < chunk.end && lines.length < FORMAT_LINES;
    at = skipLineEnd(chunk.bytes, findLineEnd(chunk.bytes, at, chunk.end))
  ) {
    const line = chunk.lineAt(at).trim();
    if (!/^[\s,;|]*$/.test(line)) lines.push(line);
  }
  return lines;
}

/** The first line may be damaged, as it is after `tail -c`, so most of the first few can decide too. */
function guessFormat(name: string, lines: readonly string[]): InputFormat {
  const fits = (test: (line: string) => boolean): boolean =>
    test(lines[0]) || lines.filter(test).length * 2 > lines.length;
  if (/\.(jsonl|ndjson)(\.gz)?$/i.test(name) || fits((line) => /^\{\s*["}]/.test(line))) return 'jsonl';
  return fits(isAccessLogLine) ? 'access-log' : 'csv';
}

/** Finds an input's format and, for a table, its header. Returns nothing while the chunk is too short to tell. */
export function sniff(
  name: string,
  chunk: Chunk,
  text: TextOrigin,
  settings: RecordNeeds,
  knownNames: readonly string[],
): Sniff | undefined {
  const { options, warn } = settings;
  const { isSurelyUtf8, wasJsonArray } = text;
  const markBytes = byteOrderMarkLength(chunk.text.buffer);
  const headless = (format: 'jsonl' | 'access-log'): Sniff => ({
    layout: { dialect: { format, isSurelyUtf8 }, headerBytes: markBytes, headerLines: 0 },
  });
  const lines = firstLines(chunk, markBytes);
  if (lines.length === 0)
    return chunk.isLast
      ? { layout: { dialect: { format: 'jsonl' }, headerBytes: chunk.end, headerLines: 0 } }
      : undefined;
  const isTable = options.columns !== undefined || options.separator !== undefined;
  const format = wasJsonArray ? 'jsonl' : (options.format ?? (isTable ? 'csv' : guessFormat(name, lines)));
  const missingFrom = (names: readonly string[]): string | undefined => {
    const present = new Set(names);
    return fieldsOf(settings).find((field) => !present.has(field));
  };
  if (format === 'access-log') {
    const missing = missingFrom(ACCESS_LOG_FIELDS);
    return missing === undefined
      ? headless(format)
      : { error: unknownField(name, missing, ACCESS_LOG_FIELDS), isSure: true };
  }
  if (format !== 'csv') return headless('jsonl');

  const header = findHeader(chunk, markBytes, options, fieldsOf(settings), knownNames);
  if (!header)
    return chunk.isLast
      ? {
          error: new UsageError(`${name} has no header row that can be read. Check its quotes. ${NO_HEADER_ADVICE}`),
          isSure: true,
        }
      : undefined;
  const { separator, names, headerBytes, headerLines, rowCount } = header;
  const advice =
    !options.columns && looksLikeData(names) ? `Its first row looks like data. ${NO_HEADER_ADVICE}` : undefined;
  const missing = missingFrom(names);
  if (missing !== undefined) {
    const isSure = chunk.isLast || options.columns !== undefined || rowCount >= SAMPLE_ROWS;
    const error = unknownField(
      name,
      missing,
      names,
      advice ?? (names.length === 1 ? 'If that is several, set --separator or --format.' : ''),
    );
    // A single cell may be a title, with the header still to come.
    return isSure || names.length > 1 ? { error, isSure } : undefined;
  }
  if (advice && fieldsOf(settings).length === 0) warn(`${name}: ${advice}`);
  const dialect = { format, separator, names, numbers: options.numbers ?? [], decimal: options.decimal, isSurelyUtf8 };
  return { layout: { dialect, headerBytes, headerLines } };
}
