/* Finds an input's format and, for a table, its header, from its name and its first lines. */

import { isUtf8 } from 'node:buffer';
import { UsageError } from '../../errors.js';
import type { InputFormat } from '../../plan/plan.js';
import { setting } from '../../setting-names.js';
import { ACCESS_LOG_FIELDS, isAccessLogLine } from '../access-log.js';
import { byteOrderMarkLength, findLineEnd, skipLineEnd } from '../bytes.js';
import type { Chunk } from '../chunk.js';
import { type FieldsLine, findFieldsLine } from '../csv/fields-line.js';
import { columnNamesOf, findHeader, looksLikeData, SAMPLE_ROWS } from '../csv/header.js';
import type { CsvDialect, Layout } from '../dialect.js';
import { fieldsOfLines, LOG_MISSING_TEXT, linesDialectOf } from '../lines.js';
import { binaryErrorOf } from './binary.js';
import { fieldsOf, type RecordNeeds, timeFieldsOf } from './record-needs.js';
import { encodingAdviceOn, logAdvice, looksLikeLog, unknownField } from './unknown-field.js';

/** What unpacking an input has shown about its text. */
export interface TextOrigin {
  readonly isSurelyUtf8: boolean;
  /** Whether it has been converted from Windows-1252, for not being UTF-8. */
  readonly hasFallenBack: boolean;
  readonly wasJsonArray: boolean;
}

const FORMAT_LINES = 10;
const MARKUP = /^<(?:\?xml|!doctype|html|table)\b/i;

const noHeaderAdvice = (): string => `If it has no header row, name its columns with ${setting('--columns')}.`;

/** A verdict on the top of an input, which more lines could overturn unless it `isSure`. */
export type Sniff = { readonly layout: Layout } | { readonly error: UsageError; readonly isSure: boolean };

/** The top of one input. */
interface Top extends TextOrigin {
  readonly name: string;
  readonly chunk: Chunk;
  readonly needs: RecordNeeds;
  /** Those of the source's earlier files. */
  readonly knownNames: readonly string[];
}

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
function guessFormat(lines: readonly string[]): InputFormat | undefined {
  const fits = (test: (line: string) => boolean): boolean =>
    test(lines[0]) || lines.filter(test).length * 2 > lines.length;
  if (fits((line) => /^\{\s*["}]/.test(line))) return 'jsonl';
  return fits(isAccessLogLine) ? 'access-log' : undefined;
}

/** Returns nothing while the chunk is too short to tell. */
export function sniff(
  name: string,
  chunk: Chunk,
  { isSurelyUtf8, hasFallenBack, wasJsonArray }: TextOrigin,
  needs: RecordNeeds,
  knownNames: readonly string[],
): Sniff | undefined {
  const { options } = needs;
  const top: Top = { name, chunk, needs, knownNames, isSurelyUtf8, hasFallenBack, wasJsonArray };
  const start = { headerBytes: byteOrderMarkLength(chunk.text.buffer), headerLines: 0 };
  if (options.format === 'lines' || options.pattern !== undefined) {
    const dialect = { ...linesDialectOf(options), isSurelyUtf8 };
    return withFields(top, fieldsOfLines(dialect.pattern), { ...start, dialect }, dialect.pattern ? '' : logAdvice());
  }
  const lines = firstLines(chunk, start.headerBytes);
  if (lines.length === 0)
    return chunk.isLast
      ? { layout: { dialect: { format: 'jsonl' }, headerBytes: chunk.end, headerLines: 0 } }
      : undefined;
  const isTable = options.columns !== undefined || options.separator !== undefined;
  const found = wasJsonArray ? 'jsonl' : (options.format ?? (isTable ? 'csv' : guessFormat(lines)));
  const binaryError = found ? undefined : binaryErrorOf(name, chunk.text.buffer);
  if (binaryError) return { error: binaryError, isSure: true };
  const isNamedJson = !(options.format || isTable) && /\.(jsonl|ndjson)(\.gz)?$/i.test(name);
  const format = isNamedJson ? 'jsonl' : (found ?? 'csv');
  if (format === 'access-log')
    return withFields(top, ACCESS_LOG_FIELDS, { ...start, dialect: { format, isSurelyUtf8 } }, '');
  if (format !== 'csv')
    return {
      layout: {
        ...start,
        dialect: { format: 'jsonl', isSurelyUtf8, hasFallenBack, wasJsonArray, amountDecimal: options.decimal },
      },
    };
  const fieldsLine = options.columns ? undefined : findFieldsLine(chunk, start.headerBytes);
  return fieldsLine ? sniffCommented(top, fieldsLine) : sniffTable(top, start.headerBytes);
}

function missingFrom(names: readonly string[], needs: RecordNeeds): string | undefined {
  const present = new Set(names);
  return fieldsOf(needs).find((field) => !present.has(field));
}

/** The layout, unless the job reads a field that is not among the names. */
function withFields({ name, needs }: Top, names: readonly string[], layout: Layout, advice: string): Sniff {
  const missing = missingFrom(names, needs);
  return missing === undefined ? { layout } : { error: unknownField(name, missing, names, advice), isSure: true };
}

function tableDialectOf(
  { needs, isSurelyUtf8, hasFallenBack }: Top,
  separator: string,
  names: readonly string[],
): CsvDialect {
  const { numbers = [], decimal, quotes } = needs.options;
  return {
    format: 'csv',
    separator,
    names,
    numbers,
    roundedNumbers: timeFieldsOf(needs),
    decimal,
    isSurelyUtf8,
    hasFallenBack,
    ignoresQuotes: quotes === false,
  };
}

/** For a log whose names are in a `#fields` line. */
function sniffCommented(top: Top, { names: given, separator: found, ...header }: FieldsLine): Sniff | undefined {
  const { needs, chunk, knownNames } = top;
  const { decimal = '.', quotes, separator = found ?? (chunk.isLast ? ' ' : undefined) } = needs.options;
  if (separator === undefined) return undefined;
  const names = columnNamesOf(given, [...fieldsOf(needs), ...knownNames]);
  // Those that use tabs escape them, and so have no need of quotes.
  const ignoresQuotes = !(quotes ?? separator !== '\t');
  const own = { decimal, ignoresQuotes, hasComments: true, missingText: LOG_MISSING_TEXT };
  return withFields(top, names, { ...header, dialect: { ...tableDialectOf(top, separator, names), ...own } }, '');
}

function sniffTable(top: Top, from: number): Sniff | undefined {
  const { name, chunk, needs, knownNames } = top;
  const { options } = needs;
  const header = findHeader(chunk, from, options, fieldsOf(needs), knownNames);
  if (!header) {
    const message = `${name} has no header row that can be read. Check its quotes, or add ${setting('--no-quotes')}. ${noHeaderAdvice()}`;
    return chunk.isLast ? { error: new UsageError(message), isSure: true } : undefined;
  }
  const { separator, names, headerBytes, headerLines, rowCount, hasExactRows } = header;
  const dataAdvice =
    !options.columns && looksLikeData(names) ? `Its first row looks like data. ${noHeaderAdvice()}` : undefined;
  const missing = missingFrom(names, needs);
  if (missing === undefined) {
    if (dataAdvice && fieldsOf(needs).length === 0) needs.warn(`${name}: ${dataAdvice}`);
    return {
      layout: { dialect: { ...tableDialectOf(top, separator, names), hasExactRows }, headerBytes, headerLines },
    };
  }
  if (MARKUP.test(names[0] ?? ''))
    return { error: new UsageError(`${name} is XML or HTML. Save it as CSV or JSON Lines.`), isSure: chunk.isLast };
  const advice = [
    dataAdvice ??
      (names.length === 1 && `If that is several, set ${setting('--separator')} or ${setting('--format')}.`),
    !options.columns && looksLikeLog(name, names) && logAdvice(),
    (top.hasFallenBack || !isUtf8(chunk.bytes.subarray(0, headerBytes))) && encodingAdviceOn(names),
  ];
  const error = unknownField(name, missing, names, advice.filter(Boolean).join(' '));
  const isSure = chunk.isLast || options.columns !== undefined || rowCount >= SAMPLE_ROWS;
  // A single cell may be a title, with the header still to come.
  return isSure || names.length > 1 ? { error, isSure } : undefined;
}
