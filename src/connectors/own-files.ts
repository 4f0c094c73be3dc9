/*
 * Keeps the output files that a run writes into an input folder from being read as input by a later one. The folder gets a
 * list of them, one path a line.
 */

import type { Stats } from 'node:fs';
import { appendFile, readFile, realpath, stat } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { messageOf, UsageError } from '../errors.js';

export const IGNORE_LIST_NAME = '.tidemark-ignore';

/** The paths in the folder that are no input, each starting with `folder`. */
export async function ownFilesIn(folder: string): Promise<string[]> {
  const text = await readFile(join(folder, IGNORE_LIST_NAME), 'utf8').catch(() => '');
  return text.split(/\r?\n/).flatMap((line) => (line === '' ? [] : join(folder, line)));
}

/** `paths` are the output files of the run, and `locations` what it reads. */
export async function keepOutOfInputs(
  paths: readonly string[],
  locations: readonly string[],
  warn: (message: string) => void,
): Promise<void> {
  const statuses = await Promise.all(locations.map(statusOf));
  for (const folder of locations.filter((_, index) => statuses[index]?.isDirectory()))
    await keepOutOf(folder, paths, warn);
}

async function keepOutOf(folder: string, paths: readonly string[], warn: (message: string) => void): Promise<void> {
  const list = join(folder, IGNORE_LIST_NAME);
  const ofOtherRuns = new Set(await ownFilesIn(folder));
  for (const path of paths) {
    const inner = await pathWithin(folder, path);
    if (inner === undefined || ofOtherRuns.delete(join(folder, inner))) continue;
    await appendFile(list, `${inner}\n`).catch((cause: unknown) => {
      throw new UsageError(
        `${path} lies in the input folder ${folder}, and cannot be kept out of the input: ${messageOf(cause)}. Choose a place outside that folder.`,
        { cause },
      );
    });
    warn(`${path} lies in the input folder ${folder}. It is now listed in ${list}, so no run reads it as input.`);
  }
  // Real input may have come under such a name since.
  for (const path of ofOtherRuns)
    if (await statusOf(path))
      warn(`${path} is not read, because it is the output of a run. To read it, remove its line from ${list}.`);
}

function statusOf(path: string): Promise<Stats | undefined> {
  return stat(path).catch(() => undefined);
}

/** Nothing if a listing of the folder would not come to it. It need not exist yet. */
async function pathWithin(folder: string, path: string): Promise<string | undefined> {
  const real = await realpath(path).catch(async () => join(await realpath(dirname(path)), basename(path)));
  const inner = relative(await realpath(folder), real);
  return isAbsolute(inner) || inner.split(sep).some(isBookkeeping) ? undefined : inner;
}

/** As in Flink, names that start with a dot or an underscore are no input, such as _SUCCESS. */
export function isBookkeeping(name: string): boolean {
  return /^[._]/.test(name);
}
