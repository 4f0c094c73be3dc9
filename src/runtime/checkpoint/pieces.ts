/*
 * The files that hold a checkpoint's bulk. Each is a row of pieces, so that no more than one has to be in memory:
 *
 *   | the length of the content: float64 | CRC-32 of the content: uint32 | content |      all little-endian
 */

import { closeSync, openSync, writeSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, messageOf } from '../../errors.js';

const CHECKSUM_OFFSET = 8;
const HEADER_BYTES = 12;
const READ_AHEAD_BYTES = 1 << 20;
/** Node reads or writes less than 2 GiB at a time. */
const MOST_BYTES_AT_ONCE = 1 << 30;

/** Pieces that follow each other in a file of the checkpoint folder. */
export interface Extent {
  readonly file: string;
  readonly offset: number;
  readonly byteLength: number;
}

export interface PieceSink {
  /** Returns where the piece is. */
  add(content: Uint8Array): Extent;
}

class DamagedPiece extends Error {
  constructor(path: string) {
    super(`The checkpoint file ${path} is damaged. Run again, which goes on from the last checkpoint that is whole.`);
  }
}

/** CRC-32. Its module is loaded only when it is needed, since every thread of every run would pay for that. */
export function checksumOf(content: Uint8Array | string): number {
  return process.getBuiltinModule('node:zlib').crc32(content);
}

export function cannotWrite(directory: string, cause: unknown): Error {
  return new Error(
    `Could not write a checkpoint to ${directory}: ${messageOf(cause)}. The earlier ones are whole; mend that and run again.`,
    { cause },
  );
}

/** The bytes of a piece with this content, in the order in which they are to be written. */
export function partsOfPiece(content: Uint8Array): Uint8Array[] {
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header.writeDoubleLE(content.length);
  header.writeUInt32LE(checksumOf(content), CHECKSUM_OFFSET);
  return [header, content];
}

export function sizeOfPiece(content: Uint8Array): number {
  return HEADER_BYTES + content.length;
}

/** For a worker, whose state must not change while it is written. The file is made with the first piece. */
export class PieceWriter implements PieceSink {
  #descriptor: number | undefined;
  #lengthBytes = 0;

  constructor(
    private readonly directory: string,
    private readonly file: string,
  ) {}

  add(content: Uint8Array): Extent {
    const extent = { file: this.file, offset: this.#lengthBytes, byteLength: sizeOfPiece(content) };
    try {
      this.#descriptor ??= openSync(join(this.directory, this.file), 'w');
      for (const part of partsOfPiece(content))
        for (let done = 0; done < part.length; )
          done += writeSync(this.#descriptor, part, done, Math.min(part.length - done, MOST_BYTES_AT_ONCE));
    } catch (error) {
      throw cannotWrite(this.directory, error);
    }
    this.#lengthBytes += extent.byteLength;
    return extent;
  }

  /** It does not wait for the disk. Whoever stores the manifest does. */
  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
  }
}

/** Fills `target` from the offset on, as far as the file goes, and returns that part of it. */
export async function readInto(target: Buffer, path: string, offset: number): Promise<Buffer> {
  const file = await open(path);
  try {
    let done = 0;
    while (done < target.length) {
      const { bytesRead } = await file.read(
        target,
        done,
        Math.min(target.length - done, MOST_BYTES_AT_ONCE),
        offset + done,
      );
      if (bytesRead === 0) break;
      done += bytesRead;
    }
    return target.subarray(0, done);
  } finally {
    await file.close();
  }
}

/**
 * The content of each piece, which is valid until the next is asked for. No file stays open in between, because the caller
 * may never ask for the next.
 */
export async function* readPieces(directory: string, extents: readonly Extent[]): AsyncGenerator<Uint8Array, void> {
  let room = Buffer.alloc(0);
  for (const { file, offset, byteLength } of extents) {
    const [path, end] = [join(directory, file), offset + byteLength];
    let at = offset;
    let ahead: Buffer = room.subarray(0, 0);
    const take = async (length: number): Promise<Buffer> => {
      if (!(Number.isInteger(length) && length > 0 && at + length <= end)) throw new DamagedPiece(path);
      if (ahead.length < length) {
        const wanted = Math.max(length, Math.min(READ_AHEAD_BYTES, end - at));
        if (wanted > room.length) room = Buffer.allocUnsafeSlow(Math.max(wanted, READ_AHEAD_BYTES));
        ahead = await readInto(room.subarray(0, wanted), path, at);
        if (ahead.length < length) throw new DamagedPiece(path);
      }
      const bytes = ahead.subarray(0, length);
      ahead = ahead.subarray(length);
      at += length;
      return bytes;
    };
    while (at < end) {
      const header = await take(HEADER_BYTES);
      const checksum = header.readUInt32LE(CHECKSUM_OFFSET);
      const content = await take(header.readDoubleLE());
      if (checksumOf(content) !== checksum) throw new DamagedPiece(path);
      yield content;
    }
  }
}

export async function arePiecesWhole(directory: string, extents: readonly Extent[]): Promise<boolean> {
  try {
    for await (const _content of readPieces(directory, extents));
    return true;
  } catch (error) {
    if (error instanceof DamagedPiece || codeOf(error) === 'ENOENT') return false;
    throw error;
  }
}
