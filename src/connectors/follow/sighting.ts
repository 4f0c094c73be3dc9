/*
 * What a followed file held at one moment. Its _content_ is what its writer wrote: its bytes, unpacked if it is gzipped.
 * So a file, its copy and its gzipped copy have the same content, and a place in one holds for all.
 */

import type { BigIntStats } from 'node:fs';
import { codeOf } from '../../errors.js';
import { type Fingerprint, fitsFingerprint, type ReadRange, takeFingerprint } from '../fingerprint.js';
import { gunzipped } from '../gunzip.js';
import { type OpenFile, readRange } from '../open-file.js';

/** An opening has this much beyond the first line, since many files share a header. */
const OPENING_BYTES = 2048;
const MOST_OPENING_BYTES = 1 << 16;
const BLOCK_BYTES = 1 << 16;
const GZIP = '\x1f\x8b';
/** No text starts like this, in any encoding that is read. */
const HOLE = '\0\0\0\0';

/** Checkpoints hold it. */
export interface Contents extends Fingerprint {
  readonly isPacked: boolean;
  /** The zeros before the content. A writer that does not append leaves them when its file is cut under it. */
  readonly holeBytes: number;
  /** The start of the content, as Latin-1. */
  readonly opening: string;
}

export interface Sighting extends Contents {
  readonly file: OpenFile;
  readonly stamp: string;
  readonly isDeleted: boolean;
}

/** Changes whenever the file does, or its name. */
export function stampOf({ size, mtimeNs, ctimeNs }: BigIntStats): string {
  return `${size} ${mtimeNs} ${ctimeNs}`;
}

/** Nothing if the file no longer has what it had `before`, or is gzipped and too little of it has been written to tell. */
export function sight(file: OpenFile, before?: Contents): Promise<Sighting | undefined> {
  return file.use(async (handle) => {
    const read: ReadRange = (from, to) => readRange(handle, from, to);
    const status = await handle.stat({ bigint: true });
    const fingerprint = await takeFingerprint(read, Number(status.size));
    const start = before && hasWholeOpening(before) ? before : await startOf(read, fingerprint);
    // Last, so that it also vouches for what has just been read.
    if (!start || (before && !(await fitsFingerprint(read, before)))) return undefined;
    const { isPacked, holeBytes, opening } = start;
    return {
      ...fingerprint,
      isPacked,
      holeBytes,
      opening,
      file,
      stamp: stampOf(status),
      isDeleted: status.nlink === 0n,
    };
  });
}

export function contentsOf({ sizeBytes, head, tail, isPacked, holeBytes, opening }: Contents): Contents {
  return { sizeBytes, head, tail, isPacked, holeBytes, opening };
}

/** Infinite for a gzipped file whose content goes on beyond its opening. */
export function contentBytesOf(contents: Contents): number {
  if (!contents.isPacked) return contents.sizeBytes - contents.holeBytes;
  return hasWholeOpening(contents) ? Number.POSITIVE_INFINITY : contents.opening.length;
}

/** Of a file that is not gzipped, in any encoding. */
export function endsMidLine({ head, tail }: Contents): boolean {
  return !/(?:^|[\r\n])\0*$/.test((head + tail).slice(-HOLE.length));
}

/** Whether the last four bytes of a gzipped file state this size for its content. */
export function statesSize({ head, tail }: Contents, contentBytes: number): boolean {
  return Buffer.from((head + tail).slice(-4).padStart(4), 'latin1').readUInt32LE() === contentBytes % 2 ** 32;
}

/** Fails with a code that `isCutOff` knows if the file has not been written to its end. */
export function unpacked(read: ReadRange, sizeBytes: number): AsyncGenerator<Uint8Array, void> {
  async function* blocks(): AsyncGenerator<Uint8Array, void> {
    for (let at = 0; at < sizeBytes; at += BLOCK_BYTES) yield read(at, Math.min(sizeBytes, at + BLOCK_BYTES));
  }
  return gunzipped(blocks());
}

export function isCutOff(error: unknown): boolean {
  return codeOf(error) === 'Z_BUF_ERROR';
}

function openingLengthOf(text: string): number {
  const lineEnd = text.search(/[\r\n]/);
  return lineEnd < 0 ? MOST_OPENING_BYTES : Math.min(MOST_OPENING_BYTES, lineEnd + OPENING_BYTES);
}

function hasWholeOpening({ opening }: Pick<Contents, 'opening'>): boolean {
  return opening.length >= openingLengthOf(opening);
}

/** A copy, since a slice would keep all of the text alive. */
function openingOf(text: string): string {
  return Buffer.from(text.slice(0, openingLengthOf(text)), 'latin1').toString('latin1');
}

async function startOf(
  read: ReadRange,
  { head, sizeBytes }: Fingerprint,
): Promise<Omit<Contents, keyof Fingerprint> | undefined> {
  if (head === GZIP[0]) return undefined;
  if (head.startsWith(GZIP)) {
    const opening = await packedOpeningOf(read, sizeBytes);
    return opening === undefined ? undefined : { isPacked: true, holeBytes: 0, opening };
  }
  const holeBytes = head.startsWith(HOLE) ? await endOfHole(read, sizeBytes) : 0;
  const bytes = await read(holeBytes, Math.min(sizeBytes, holeBytes + MOST_OPENING_BYTES));
  return { isPacked: false, holeBytes, opening: openingOf(bytes.toString('latin1')) };
}

async function packedOpeningOf(read: ReadRange, sizeBytes: number): Promise<string | undefined> {
  let opening = '';
  try {
    for await (const block of unpacked(read, sizeBytes)) {
      opening = openingOf(opening + Buffer.from(block).toString('latin1'));
      if (hasWholeOpening({ opening })) break;
    }
    return opening;
  } catch (error) {
    if (isCutOff(error)) return undefined;
    throw error;
  }
}

async function endOfHole(read: ReadRange, sizeBytes: number): Promise<number> {
  const zeros = Buffer.alloc(16 * BLOCK_BYTES);
  for (let at = 0; at < sizeBytes; at += zeros.length) {
    const block = await read(at, Math.min(sizeBytes, at + zeros.length));
    if (!block.equals(zeros.subarray(0, block.length))) return at + block.findIndex((byte) => byte !== 0);
  }
  return sizeBytes;
}
