/* A CSV file that a run goes on with keeps its columns, so that each value stays under its own header. */

import { open, stat } from 'node:fs/promises';
import { chunkOf } from '../formats/chunk.js';
import { CellSplitter } from '../formats/csv/cells.js';
import { fieldOfHeader } from '../formats/text-lines.js';
import { checkpointNumbersIn } from '../runtime/checkpoint/finding.js';

const LONGEST_HEADER_BYTES = 1 << 20;
const COMMA = 0x2c;
const BOUNDS = ['key', 'start', 'end'];

/** The columns of a CSV file that an earlier run has begun. */
export async function columnsOf(path: string): Promise<string[]> {
  const file = await open(path);
  const { buffer, bytesRead } = await file.read(Buffer.alloc(LONGEST_HEADER_BYTES)).finally(() => file.close());
  const [chunk, cells] = [chunkOf(buffer.subarray(0, bytesRead), true), new CellSplitter(COMMA)];
  return cells.split(chunk, 0, chunk.end) < 0 ? [] : cells.texts(chunk).map(fieldOfHeader);
}

/**
 * The columns for the results of a job of flags, which has to know them before it starts. Aggregates that have been
 * reordered keep their places, and one that has been removed keeps its column, which stays empty.
 */
export async function continuedColumns(
  own: readonly string[],
  path: string | undefined,
  checkpointDir: string | undefined,
): Promise<readonly string[]> {
  if (path === undefined || checkpointDir === undefined) return own;
  const isFile = (await stat(path).catch(() => undefined))?.isFile();
  const hasCheckpoint = (await checkpointNumbersIn(checkpointDir).catch(() => [])).length > 0;
  const found = isFile && hasCheckpoint ? await columnsOf(path) : [];
  const isOfResults = own.every((name, column) => !BOUNDS.includes(name) || found[column] === name);
  return isOfResults ? [...new Set([...found, ...own])] : own;
}
