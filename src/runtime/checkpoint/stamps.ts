/* Tells whether a file is still the one that a checkpoint was taken with. */

import { readFile, stat } from 'node:fs/promises';

/** Hashing more than this would hold up the start of every run. */
const MOST_HASHED_BYTES = 32 << 20;

/** SHA-256, in hexadecimal. It is worked out off the event loop. */
export async function hashOf(bytes: Uint8Array): Promise<string> {
  return Buffer.from(await crypto.subtle.digest('SHA-256', bytes)).toString('hex');
}

/** By path: the hash of each file's content or, if the files are large, its size and the time of its last change. */
export async function stampFiles(paths: readonly string[]): Promise<Map<string, string>> {
  const statuses = await Promise.all(paths.map((path) => stat(path)));
  const areSmall = statuses.reduce((sum, { size }) => sum + size, 0) <= MOST_HASHED_BYTES;
  const stamps = new Map<string, string>();
  for (const [index, path] of paths.entries()) {
    const { size, mtimeMs } = statuses[index];
    stamps.set(path, areSmall ? await hashOf(await readFile(path)) : `${size} ${Math.floor(mtimeMs)}`);
  }
  return stamps;
}
