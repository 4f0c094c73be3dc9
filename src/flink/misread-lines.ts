/*
 * Looks through a whole file for the lines that a run would reject, and that no script can keep Flink from misreading.
 * Both kinds start with a rare byte, so most files are only searched, and not parsed.
 */

import type { Lookahead } from '../connectors/lookahead.js';
import { quoteValue } from '../data/quote-value.js';
import { isLineEnd, OPEN_BRACKET, QUOTE, SPACE } from '../formats/bytes.js';
import { type Chunk, chunkOf } from '../formats/chunk.js';
import { CellSplitter, QUOTE_NOT_CLOSED } from '../formats/csv/cells.js';
import type { Dialect } from '../formats/dialect.js';
import { refusal } from './syntax.js';

const STEP_BYTES = 1 << 20;

/** Throws at the first such line. It reads `lines` to their end, so nothing else can read them afterwards. */
export async function refuseMisreadLines(
  name: string,
  lines: Lookahead,
  dialect: Dialect,
  maxRecordBytes: number,
): Promise<void> {
  const cells = dialect.format === 'csv' ? new CellSplitter(dialect.separator.charCodeAt(0)) : undefined;
  for (let isLast = false; !isLast; ) {
    const leftBytes = lines.bytes.length;
    await lines.until(({ length }) => length >= leftBytes + STEP_BYTES);
    isLast = lines.hasEnded;
    const chunk = chunkOf(lines.bytes, isLast);
    lines.drop(cells ? checkQuotes(name, chunk, cells, maxRecordBytes) : checkArrays(name, chunk));
  }
}

/** Returns how many bytes it is done with. */
function checkQuotes(name: string, chunk: Chunk, cells: CellSplitter, maxRecordBytes: number): number {
  const { buffer } = chunk.text;
  for (let quote = buffer.indexOf(QUOTE); quote >= 0; ) {
    const start = lineStartOf(buffer, quote);
    const end = cells.split(chunk, start, chunk.end);
    if (end === QUOTE_NOT_CLOSED && !chunk.isLast && chunk.end - start < maxRecordBytes) return start;
    if (end < 0)
      throw refusal(
        `the row ${quoteValue(chunk.lineAt(start))} of ${name}`,
        'a quote in it is not closed at the end of its cell, and Flink would drop the good rows after it. Mend or remove that row',
      );
    quote = buffer.indexOf(QUOTE, end);
  }
  return chunk.end;
}

/** Returns how many bytes it is done with. */
function checkArrays(name: string, chunk: Chunk): number {
  const { buffer } = chunk.text;
  for (let bracket = buffer.indexOf(OPEN_BRACKET); bracket >= 0; bracket = buffer.indexOf(OPEN_BRACKET, bracket + 1)) {
    let start = bracket;
    while (start > 0 && buffer[start - 1] <= SPACE && !isLineEnd(buffer[start - 1])) start--;
    if (start > 0 && !isLineEnd(buffer[start - 1])) continue;
    const line = chunk.lineAt(bracket);
    if (!line.includes('{')) continue;
    throw refusal(
      `the line ${quoteValue(line)} of ${name}`,
      'a run rejects an array, but Flink would count each object in it. Put each on a line of its own, or remove that line',
    );
  }
  return chunk.end;
}

function lineStartOf(bytes: Uint8Array, at: number): number {
  let start = at;
  while (start > 0 && !isLineEnd(bytes[start - 1])) start--;
  return start;
}
