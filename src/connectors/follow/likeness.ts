/*
 * Compares the contents of two files that start alike, where one is gzipped. The start alone does not show a copy, since
 * every file of a log may begin with the same long banner.
 */

import { codeOf } from '../../errors.js';
import { fitsFingerprint } from '../fingerprint.js';
import { FileGone } from '../open-file.js';
import type { Part } from './log.js';
import { type Contents, type Sighting, statesSize, unpacked } from './sighting.js';

const ENDING_BYTES = 512;
/** The checksum and the size of the content, with which a gzipped file ends. */
const TRAILER_BYTES = 8;
/** A whole line after the first, which is no comment and has a digit, as a time does. */
const RECORD_LINES = /(?<=[\r\n])(?!#)(?=[^\r\n]*\d)[^\r\n]+(?=[\r\n])/g;

/** The last bytes of a content, or of its start, as Latin-1. */
interface Ending {
  readonly toBytes: number;
  readonly text: string;
  readonly isCutOff: boolean;
}

/** A copy that stays is compared at every look, and must not be unpacked each time. */
const endings = new WeakMap<Sighting, Map<number, Ending>>();

/** Whether the file has what the part has, or more, or only the start of it, as far as can still be told. */
export async function agreesWith(part: Part, other: Sighting): Promise<boolean> {
  const { contents, sighting } = part;
  if (contents.isPacked) {
    if (other.isPacked && trailerOf(other) === trailerOf(contents)) return true;
    if (!sighting) {
      const sizeBytes = (await endingOf(other)).toBytes;
      return statesSize(contents, sizeBytes) || part.takenBytes === sizeBytes;
    }
  }
  const [own, theirs] = [sighting ? await endingOf(sighting) : plainEndingOf(contents), await endingOf(other)];
  if (own.toBytes === theirs.toBytes) return endAlike(own, theirs);
  if (contents.isPacked && other.isPacked && !own.isCutOff && !theirs.isCutOff) return false;
  if (own.toBytes < theirs.toBytes) return endAlike(own, await endingOf(other, own.toBytes));
  return !sighting || endAlike(theirs, await endingOf(sighting, theirs.toBytes));
}

/** How many records near their starts the two have in common. */
export function sharedRecordCount(left: Contents, right: Contents): number {
  const records = new Set(left.opening.match(RECORD_LINES));
  return (right.opening.match(RECORD_LINES) ?? []).filter((line) => records.has(line)).length;
}

function trailerOf({ head, tail }: Contents): string {
  return (head + tail).slice(-TRAILER_BYTES);
}

function endAlike(left: Ending, right: Ending): boolean {
  return left.text.endsWith(right.text) || right.text.endsWith(left.text);
}

function plainEndingOf({ sizeBytes, holeBytes, head, tail }: Contents): Ending {
  const toBytes = sizeBytes - holeBytes;
  return { toBytes, text: (tail || head).slice(-toBytes), isCutOff: false };
}

/** Of the first `mostBytes` of the content. */
async function endingOf(sighting: Sighting, mostBytes = Number.POSITIVE_INFINITY): Promise<Ending> {
  const { file, isPacked, holeBytes, sizeBytes } = sighting;
  const read = (from: number, to: number): Promise<Buffer> => file.read(from, to);
  if (!isPacked && holeBytes + mostBytes >= sizeBytes) return plainEndingOf(sighting);
  const known = endings.get(sighting) ?? new Map<number, Ending>();
  let ending = known.get(mostBytes);
  if (ending) return ending;
  if (isPacked) ending = await packedEndingOf(unpacked(read, sizeBytes), mostBytes);
  else {
    const bytes = await read(holeBytes + Math.max(0, mostBytes - ENDING_BYTES), holeBytes + mostBytes);
    ending = { toBytes: mostBytes, text: bytes.toString('latin1'), isCutOff: false };
  }
  // The file may have been cut just now, and then says nothing of what it had.
  if (!(await fitsFingerprint(read, sighting))) throw new FileGone(file.path);
  endings.set(sighting, known.set(mostBytes, ending));
  return ending;
}

async function packedEndingOf(blocks: AsyncIterable<Uint8Array>, mostBytes: number): Promise<Ending> {
  let [toBytes, text] = [0, ''];
  try {
    for await (const block of blocks) {
      const taken = block.subarray(0, mostBytes - toBytes);
      toBytes += taken.length;
      text = (text + Buffer.from(taken.subarray(-ENDING_BYTES)).toString('latin1')).slice(-ENDING_BYTES);
      if (toBytes === mostBytes) break;
    }
    return { toBytes, text, isCutOff: false };
  } catch (error) {
    if (!codeOf(error)?.toString().startsWith('Z_')) throw error;
    return { toBytes, text, isCutOff: true };
  }
}
