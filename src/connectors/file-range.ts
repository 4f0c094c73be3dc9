import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { codeOf } from '../errors.js';
import { CARRIAGE_RETURN, endOfWholeLines, findLineEnd, SLACK_BYTES, skipLineEnd } from '../formats/bytes.js';
import { borrowBytes, giveBack } from '../transport/buffer-pool.js';
import { type FileRange, recordTooLong } from './byte-input.js';
import { changedUnderRun, endsMidLine, requireVersionSync } from './file-version.js';
import { FileGone, identityOf } from './open-file.js';

/** Read beyond a range in the hope that its last line ends within it. */
const OVERREAD_BYTES = 1024;

export interface Lines {
  /** Their offset in the file. */
  readonly start: number;
  /** Borrowed, with slack. */
  readonly bytes: Uint8Array;
}

/** The whole lines that start from `from` up to `to`, or nothing if none does. Neighbouring ranges never overlap. */
export function readLines(range: FileRange, from: number, to: number, maxRecordBytes: number): Lines | undefined {
  const descriptor = range.descriptor ?? openAgain(range);
  try {
    if (range.descriptor === undefined && identityOf(fstatSync(descriptor, { bigint: true })) !== range.identity)
      throw new FileGone(range.path);
    const lines = findLines(descriptor, range, from, to, maxRecordBytes);
    requireVersionSync(descriptor, range);
    return lines && withoutHalfLine(descriptor, range, lines);
  } finally {
    if (range.descriptor === undefined) closeSync(descriptor);
  }
}

function openAgain({ path }: FileRange): number {
  try {
    return openSync(path, 'r');
  } catch (error) {
    throw codeOf(error) === 'ENOENT' ? new FileGone(path) : error;
  }
}

/** A last line that its writer has gone on with was not whole when the run began, and is left out like those after it. */
function withoutHalfLine(descriptor: number, range: FileRange, lines: Lines): Lines {
  const { start, bytes } = lines;
  if (start + bytes.length < range.sizeBytes) return lines;
  const next = new Uint8Array(1);
  const count = readSync(descriptor, next, 0, 1, range.sizeBytes);
  return endsMidLine(range, next.subarray(0, count))
    ? { start, bytes: bytes.subarray(0, endOfWholeLines(bytes)) }
    : lines;
}

function findLines(
  descriptor: number,
  range: FileRange,
  from: number,
  to: number,
  maxRecordBytes: number,
): Lines | undefined {
  // The byte before a range tells whether the range starts a line.
  const base = range.isAligned ? from : from - 1;
  for (let overread = OVERREAD_BYTES; ; overread *= 8) {
    const readTo = Math.min(range.sizeBytes, to + Math.min(overread, maxRecordBytes + 2));
    const bytes = readExactly(descriptor, range, base, readTo);
    const start = range.isAligned ? 0 : nextLineStart(bytes, 0);
    const isAtEnd = base + bytes.length === range.sizeBytes;
    const end = nextLineStart(bytes, Math.max(0, to - 1 - base));
    const hasLines = start < to - base;
    if (hasLines && (end <= bytes.length || isAtEnd)) return { start: base + start, bytes: bytes.subarray(start, end) };
    giveBack(bytes);
    if (!hasLines) return undefined;
    if (overread > maxRecordBytes) throw recordTooLong(range.path, maxRecordBytes);
  }
}

/** Beyond the end of `bytes` if they do not tell. */
function nextLineStart(bytes: Uint8Array, from: number): number {
  const lineEnd = findLineEnd(bytes, from, bytes.length);
  return lineEnd === bytes.length - 1 && bytes[lineEnd] === CARRIAGE_RETURN ? lineEnd + 2 : skipLineEnd(bytes, lineEnd);
}

function readExactly(descriptor: number, range: FileRange, from: number, to: number): Uint8Array {
  const bytes = borrowBytes(to - from, SLACK_BYTES);
  for (let filled = 0; filled < bytes.length; ) {
    const count = readSync(descriptor, bytes, filled, bytes.length - filled, from + filled);
    if (count === 0) throw changedUnderRun(range, 'cut short');
    filled += count;
  }
  return bytes;
}
