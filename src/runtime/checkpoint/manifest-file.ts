/*
 * The file that a checkpoint is known by. It begins alike in every format:
 *
 *   | "TIDEMARK" | SHA-256 of all that follows | format version: uint32, little-endian | body |
 *
 * The hash covers the version, so a damaged file is never taken for a newer one.
 */

import { stat } from 'node:fs/promises';
import { MANIFEST_MAGIC } from '../../connectors/checkpoint-files.js';
import { type Checkpoint, FORMAT_VERSION } from './checkpoint.js';
import { readInto } from './pieces.js';
import { serializeState } from './values/writer.js';

const VERSION_OFFSET = MANIFEST_MAGIC.length + 32;
const BODY_OFFSET = VERSION_OFFSET + 4;
const HASHED_AT_ONCE = 1 << 30;

export function sha256(...parts: Uint8Array[]): Buffer {
  // Loading this takes a millisecond or two, which a run without checkpoints is spared.
  const hash = process.getBuiltinModule('node:crypto').createHash('sha256');
  for (const part of parts)
    for (let from = 0; from < part.length; from += HASHED_AT_ONCE)
      hash.update(part.subarray(from, from + HASHED_AT_ONCE));
  return hash.digest();
}

export function encodeManifest(checkpoint: Checkpoint): Buffer {
  const version = Buffer.alloc(BODY_OFFSET - VERSION_OFFSET);
  version.writeUInt32LE(FORMAT_VERSION);
  const body = serializeState(checkpoint, "the job's state");
  return Buffer.concat([MANIFEST_MAGIC, sha256(version, body), version, body]);
}

/** The format that the file says it has, or 0 if it is too short to say. */
export async function claimedFormatOf(path: string): Promise<number> {
  const head = await readInto(Buffer.alloc(BODY_OFFSET), path, 0);
  return head.length === BODY_OFFSET ? head.readUInt32LE(VERSION_OFFSET) : 0;
}

/** Returns nothing if the file is damaged. */
export async function readBody(path: string): Promise<Buffer | undefined> {
  // `readFile` stops at 2 GiB, which a file of format 1 may pass.
  const file = await readInto(Buffer.alloc((await stat(path)).size), path, 0);
  const expected = Buffer.concat([MANIFEST_MAGIC, sha256(file.subarray(VERSION_OFFSET))]);
  return file.length >= BODY_OFFSET && expected.equals(file.subarray(0, VERSION_OFFSET))
    ? file.subarray(BODY_OFFSET)
    : undefined;
}
