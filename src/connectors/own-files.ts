/*
 * Keeps what a run writes into an input folder from being read as input by a later one. The folder gets a list of those
 * files and folders, one path a line, and a listing of the folder leaves them out.
 */

import { appendFile, readFile, realpath, stat } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { messageOf, UsageError } from '../errors.js';

const LIST_NAME = '.tidemark-ignore';

/** The paths in the folder that are no input, each starting with `folder`. */
export async function ownFilesIn(folder: string): Promise<string[]> {
  const text = await readFile(join(folder, LIST_NAME), 'utf8').catch(() => '');
  return text.split(/\r?\n/).flatMap((line) => (line === '' ? [] : join(folder, line)));
}

/** `paths` are what the run writes, and `locations` what it reads. */
export async function keepOutOfInputs(
  paths: readonly string[],
  locations: readonly string[],
  warn: (message: string) => void,
): Promise<void> {
  for (const folder of paths.length > 0 ? locations : []) {
    if (!(await stat(folder).catch(() => undefined))?.isDirectory()) continue;
    for (const path of paths) {
      const inner = await pathWithin(folder, path);
      if (inner === '')
        throw new UsageError(`${path} is an input folder. Choose a folder of its own, which may lie inside that.`);
      if (inner === undefined || (await ownFilesIn(folder)).includes(join(folder, inner))) continue;
      const list = join(folder, LIST_NAME);
      await appendFile(list, `${inner}\n`).catch((cause: unknown) => {
        throw new UsageError(
          `${path} lies in the input folder ${folder}, and cannot be kept out of the input: ${messageOf(cause)}. Choose a place outside that folder.`,
          { cause },
        );
      });
      warn(`${path} lies in the input folder ${folder}. It is now listed in ${list}, so no run reads it as input.`);
    }
  }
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
