import { UsageError } from '../errors.js';
import type { InputFormat, ReadOptions } from '../plan/plan.js';
import { countLineEnds, endOfWholeLines, findLineEnd, SLACK_BYTES, skipLineEnd } from './bytes.js';
import { Chunk } from './chunk.js';
import { CellSplitter, QUOTE_NOT_CLOSED } from './csv/cells.js';
import type { Dialect } from './dialect.js';

const SEPARATORS = [',', ';', '\t', '|'];
const SAMPLE_RECORDS = 20;
const UTF8_MARK = Buffer.from('\ufeff');

export interface Layout {
  readonly dialect: Dialect;
  /** What comes before the first record. */
  readonly headerBytes: number;
  readonly headerLines: number;
}

export function chunkOf(sample: Uint8Array, isLast: boolean): Chunk {
  const length = isLast ? sample.length : endOfWholeLines(sample);
  const bytes = new Uint8Array(length + SLACK_BYTES);
  bytes.set(sample.subarray(0, length));
  return new Chunk(bytes.subarray(0, length), isLast);
}

/** Settles an input's dialect from its first bytes. Returns nothing if those do not yet hold its first record. */
export function sniff(name: string, sample: Uint8Array, isWhole: boolean, options: ReadOptions): Layout | undefined {
  const chunk = chunkOf(sample, isWhole);
  const markBytes = UTF8_MARK.equals(sample.subarray(0, UTF8_MARK.length)) ? UTF8_MARK.length : 0;
  const start = skipBlankLines(chunk, markBytes);
  const withoutHeader = (dialect: Dialect): Layout => ({ dialect, headerBytes: markBytes, headerLines: 0 });
  if (start >= chunk.end) return isWhole ? withoutHeader({ format: 'jsonl' }) : undefined;
  if ((options.format ?? guessFormat(name, chunk, start, options)) === 'jsonl')
    return withoutHeader({ format: 'jsonl' });

  const { columns, numbers = [] } = options;
  const separator = findSeparator(chunk, start, columns?.length);
  if (columns) return withoutHeader({ format: 'csv', separator, names: columns, numbers });
  const cells = new CellSplitter(separator.charCodeAt(0));
  const end = cells.split(chunk, start, chunk.end);
  if (end === QUOTE_NOT_CLOSED && !isWhole) return undefined;
  if (end < 0)
    throw new UsageError(
      `The header row of ${name} has a stray quote. Close it, or write it as "" inside a quoted name.`,
    );
  return {
    dialect: { format: 'csv', separator, names: uniqueNames(cells.texts(chunk)), numbers },
    headerBytes: Math.min(chunk.end, skipLineEnd(chunk.bytes, end)),
    headerLines: 1 + countLineEnds(chunk.bytes, 0, end),
  };
}

function skipBlankLines(chunk: Chunk, from: number): number {
  let start = from;
  while (start < chunk.end) {
    const end = findLineEnd(chunk.bytes, start, chunk.end);
    if (!/^[\s,;|]*$/.test(chunk.text.utf8(start, end))) break;
    start = skipLineEnd(chunk.bytes, end);
  }
  return start;
}

function guessFormat(name: string, chunk: Chunk, start: number, { columns }: ReadOptions): InputFormat {
  if (columns) return 'csv';
  if (/\.(jsonl|ndjson)$/i.test(name)) return 'jsonl';
  return /^\s*\{/.test(chunk.text.utf8(start, findLineEnd(chunk.bytes, start, chunk.end))) ? 'jsonl' : 'csv';
}

/** The separator that splits the most of the first records into as many cells as the table has, and then the most cells. */
function findSeparator(chunk: Chunk, start: number, columnCount: number | undefined): string {
  const scores = SEPARATORS.map((separator) => {
    const counts = countCells(chunk, start, separator);
    const width = columnCount ?? counts[0];
    return width > 1 ? counts.filter((count) => count === width).length + width / (width + 1) : 0;
  });
  return SEPARATORS[scores.indexOf(Math.max(...scores))];
}

function countCells(chunk: Chunk, from: number, separator: string): number[] {
  const cells = new CellSplitter(separator.charCodeAt(0));
  const counts: number[] = [];
  for (let start = from; start < chunk.end && counts.length < SAMPLE_RECORDS; ) {
    const end = cells.split(chunk, start, chunk.end);
    counts.push(end < 0 ? 0 : cells.count);
    start = skipLineEnd(chunk.bytes, end < 0 ? findLineEnd(chunk.bytes, start, chunk.end) : end);
  }
  return counts;
}

/** A record needs a name for every cell, so a repeated or empty name gets its column's number. */
function uniqueNames(header: readonly string[]): string[] {
  const names = header.slice(0, header.findLastIndex((name) => name !== '') + 1);
  return names.map((name, column) =>
    name !== '' && names.indexOf(name) === column ? name : `${name || 'column'}_${column + 1}`,
  );
}
