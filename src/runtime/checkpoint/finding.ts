/* Finds the newest checkpoint in a folder that is whole. It changes no checkpoint. */

import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { MANIFEST_NAME } from '../../connectors/checkpoint-files.js';
import { UsageError } from '../../errors.js';
import { type Checkpoint, extentsOf, FORMAT_VERSION } from './checkpoint.js';
import { claimedFormatOf, readBody } from './manifest-file.js';
import type { Extent } from './pieces.js';
import { deserializeState } from './values/reader.js';

/** The work that grows with the state, which a run leaves to its workers. */
export interface BulkReader {
  arePiecesWhole(extents: readonly Extent[]): Promise<boolean>;
  /** Reads a file of format 1 as a checkpoint of today's. Returns nothing if it is damaged. */
  migrate(path: string): Promise<Checkpoint | undefined>;
}

export interface FoundCheckpoint {
  readonly checkpoint: Checkpoint;
  readonly number: number;
  readonly format: number;
}

export function manifestPathOf(directory: string, number: number): string {
  return join(directory, `checkpoint-${String(number).padStart(8, '0')}`);
}

/** The oldest first. */
export async function checkpointNumbersIn(directory: string): Promise<number[]> {
  const names = await readdir(directory);
  return names
    .flatMap((name) => MANIFEST_NAME.exec(name)?.[1] ?? [])
    .map(Number)
    .sort((left, right) => left - right);
}

/** Returns nothing if the file is damaged, or has another format than today's. */
export async function readManifest(path: string): Promise<Checkpoint | undefined> {
  const body = (await claimedFormatOf(path)) === FORMAT_VERSION ? await readBody(path) : undefined;
  return body && deserializeState<Checkpoint>(body);
}

/** Returns nothing if there never was one. */
export async function findCheckpoint(
  directory: string,
  reader: BulkReader,
  warn: (message: string) => void,
): Promise<FoundCheckpoint | undefined> {
  const numbers = await checkpointNumbersIn(directory);
  for (const number of numbers.toReversed()) {
    const path = manifestPathOf(directory, number);
    const format = await claimedFormatOf(path);
    if (format > FORMAT_VERSION && (await readBody(path)))
      throw new UsageError(
        `The checkpoint ${path} has format ${format}, which is newer than this Tidemark's ${FORMAT_VERSION}. Upgrade Tidemark to go on from it.`,
      );
    const checkpoint = format === 1 ? await reader.migrate(path) : await readIfWhole(path, reader);
    if (!checkpoint) continue;
    for (const damaged of numbers.filter((each) => each > number).reverse())
      warn(`The checkpoint ${manifestPathOf(directory, damaged)} is damaged, so the one before it is used.`);
    return { checkpoint, number, format };
  }
  if (numbers.length === 0) return undefined;
  throw new UsageError(
    `Every checkpoint in ${directory} is damaged. To start again from the beginning, remove that folder.`,
  );
}

async function readIfWhole(path: string, reader: BulkReader): Promise<Checkpoint | undefined> {
  const checkpoint = await readManifest(path);
  return checkpoint && (await reader.arePiecesWhole(extentsOf(checkpoint))) ? checkpoint : undefined;
}
