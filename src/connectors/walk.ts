/* Lists the input files in and below a folder. */

import type { BigIntStats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { isCheckpointFile } from './checkpoint-files.js';
import { identityOf } from './open-file.js';
import { IGNORE_LIST_NAME, isBookkeeping, ownFilesIn } from './own-files.js';

export interface Entry {
  readonly path: string;
  readonly status: BigIntStats;
}

export interface WalkEvents {
  /** Called with a link to a folder that the link lies in. It is not followed. */
  onLoop(link: string): void;
  /** Unless this throws, the path is passed over. */
  onError(path: string, error: unknown): void;
  onFolder?(path: string): void;
}

/** What the folders that lead to a path tell. */
interface Above {
  readonly identities: readonly string[];
  /** What runs have written into them. */
  readonly ownFiles: readonly string[];
}

/** In the order of their names. A path that is no folder stands for itself. */
export async function walk(
  path: string,
  events: WalkEvents,
  above: Above = { identities: [], ownFiles: [] },
): Promise<Entry[]> {
  const onError = (error: unknown): undefined => void events.onError(path, error);
  const status = await stat(path, { bigint: true }).catch(onError);
  if (!status?.isDirectory()) return status ? [{ path, status }] : [];
  if (status.ino !== 0n && above.identities.includes(identityOf(status))) {
    events.onLoop(path);
    return [];
  }
  events.onFolder?.(path);
  const names = (await readdir(path).catch(onError)) ?? [];
  const ownFiles = [...above.ownFiles, ...(names.includes(IGNORE_LIST_NAME) ? await ownFilesIn(path) : [])];
  const within = { identities: [...above.identities, identityOf(status)], ownFiles };
  const found = names
    .filter((name) => !isBookkeeping(name))
    .sort()
    .map((name) => join(path, name))
    .filter((inner) => !ownFiles.includes(inner))
    .map(async (inner) => ((await isCheckpointFile(inner)) ? [] : walk(inner, events, within)));
  return (await Promise.all(found)).flat();
}
