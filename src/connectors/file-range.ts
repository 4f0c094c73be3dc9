import { closeSync, openSync, readSync } from 'node:fs';
import { CARRIAGE_RETURN, findLineEnd, SLACK_BYTES, skipLineEnd } from '../formats/bytes.js';
import { borrowBytes, giveBack } from '../transport/buffer-pool.js';
import { type FileRange, recordTooLong } from './byte-input.js';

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
  // The byte before a range tells whether the range starts a line.
  const base = range.isAligned ? from : from - 1;
  for (let overread = OVERREAD_BYTES; ; overread *= 8) {
    const bytes = readExactly(range, base, Math.min(range.sizeBytes, to + Math.min(overread, maxRecordBytes + 2)));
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

/** The file is open only meanwhile, so that a job can have more files than a process has descriptors. */
function readExactly({ path }: FileRange, from: number, to: number): Uint8Array {
  const bytes = borrowBytes(to - from, SLACK_BYTES);
  const descriptor = openSync(path, 'r');
  try {
    for (let filled = 0; filled < bytes.length; ) {
      const count = readSync(descriptor, bytes, filled, bytes.length - filled, from + filled);
      if (count === 0)
        throw new Error(`${path} became shorter while it was being read. Run again when it is no longer written to.`);
      filled += count;
    }
  } finally {
    closeSync(descriptor);
  }
  return bytes;
}
