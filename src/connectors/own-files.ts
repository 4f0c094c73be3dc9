/*
 * Keeps what a run writes into an input folder from being read as input by a later one. The files of checkpoints are
 * known by their names. Any other is noted in a list in the input folder, one path a line.
 */

import type { Stats } from 'node:fs';
import { appendFile, open, readFile, realpath, stat } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { codeOf, messageOf, UsageError } from '../errors.js';

export const LIST_NAME = '.tidemark-ignore';
/** The first bytes of a checkpoint's manifest, in every format. */
export const MANIFEST_MAGIC = Buffer.from('TIDEMARK');
const MANIFEST_NAME = /^checkpoint-\d{8,}$/;
const OTHER_CHECKPOINT_NAME =
  /^(?:checkpoint\.unfinished|lock-\d+-\w+-[0-9a-f-]{36}|pieces-[0-9a-f]{8}-(?:migrated|\d+-worker-\d+|output-\d+-\d+))$/;

/** A name such as checkpoint-20250101 could be the user's too, so there the content decides. */
export async function isCheckpointFile(path: string): Promise<boolean> {
  if (!MANIFEST_NAME.test(basename(path))) return OTHER_CHECKPOINT_NAME.test(basename(path));
  try {
    const file = await open(path);
    const { buffer } = await file.read(Buffer.alloc(MANIFEST_MAGIC.length)).finally(() => file.close());
    return buffer.equals(MANIFEST_MAGIC);
  } catch (error) {
    // A run that is under way removes its old manifests.
    return codeOf(error) === 'ENOENT';
  }
}

/** The paths in the folder that are no input, each starting with `folder`. */
export async function ownFilesIn(folder: string): Promise<string[]> {
  const text = await readFile(join(folder, LIST_NAME), 'utf8').catch(() => '');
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
  const list = join(folder, LIST_NAME);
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
