import { deserialize, serialize } from 'node:v8';
import { describeUncloneable } from '../../data/uncloneable.js';
import { UsageError } from '../../errors.js';
import { type Checkpoint, FORMAT_VERSION } from './checkpoint.js';

/*
 * A checkpoint's file, in every version:
 *
 *   | "TIDEMARK" | SHA-256 of all that follows | format version: uint32, little-endian | body |
 *
 * The hash covers the version, so a damaged file is never taken for a newer one.
 */
const MAGIC = Buffer.from('TIDEMARK');
const VERSION_OFFSET = MAGIC.length + 32;
const BODY_OFFSET = VERSION_OFFSET + 4;

/** Off the event loop, since state may be large. */
export async function sha256(bytes: Uint8Array): Promise<Buffer> {
  return Buffer.from(await crypto.subtle.digest('SHA-256', bytes));
}

export async function encodeCheckpoint(checkpoint: Checkpoint): Promise<Buffer> {
  const file = Buffer.concat([MAGIC, Buffer.alloc(BODY_OFFSET - MAGIC.length), serialize(checkpoint)]);
  file.writeUInt32LE(FORMAT_VERSION, VERSION_OFFSET);
  file.set(await sha256(file.subarray(VERSION_OFFSET)), MAGIC.length);
  return file;
}

/** Returns nothing if the file is damaged. */
export async function decodeCheckpoint(file: Buffer, path: string): Promise<Checkpoint | undefined> {
  const expected = Buffer.concat([MAGIC, await sha256(file.subarray(VERSION_OFFSET))]);
  if (file.length < BODY_OFFSET || !expected.equals(file.subarray(0, VERSION_OFFSET))) return undefined;
  const version = file.readUInt32LE(VERSION_OFFSET);
  if (version <= FORMAT_VERSION) return deserialize(file.subarray(BODY_OFFSET));
  throw new UsageError(
    `The checkpoint ${path} has format ${version}, which is newer than this Tidemark's ${FORMAT_VERSION}. Upgrade Tidemark to go on from it.`,
  );
}

/** `owner` names whose state it is, for the error. */
export function serializeState(state: unknown, owner: string): Uint8Array {
  try {
    return serialize(state);
  } catch (cause) {
    throw new TypeError(
      `A checkpoint cannot hold ${owner}: ${describeUncloneable(state)}. Keep there only what structuredClone can copy.`,
      { cause },
    );
  }
}
