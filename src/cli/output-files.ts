import { open, stat, truncate } from 'node:fs/promises';
import { UsageError } from '../errors.js';
import type { SavedFile } from '../runtime/checkpoint/checkpoint.js';
import { sha256 } from '../runtime/checkpoint/encoding.js';
import type { OutputFiles } from '../runtime/coordinator/settings.js';
import type { Destination } from './destination.js';

const TAIL_BYTES = 4096;

/** Syncs the file too, if asked. */
async function describeFile(path: string, lengthBytes: number, syncs = false): Promise<SavedFile> {
  const file = await open(path, 'r+');
  try {
    const tail = Buffer.alloc(Math.min(TAIL_BYTES, lengthBytes));
    const { bytesRead } = await file.read(tail, 0, tail.length, lengthBytes - tail.length);
    if (syncs) await file.datasync();
    return { lengthBytes, tailHash: (await sha256(tail.subarray(0, bytesRead))).toString('hex') };
  } finally {
    await file.close();
  }
}

/** Nothing for standard output, a pipe or a device, which cannot be cut back. */
async function filePathOf({ path }: Destination): Promise<string | undefined> {
  const status = path === undefined ? undefined : await stat(path).catch(() => undefined);
  return status && !status.isFile() ? undefined : path;
}

/** Keeps the destinations, given by their flags, in step with the checkpoints. */
export function outputFilesOf(destinations: Readonly<Record<string, Destination>>): OutputFiles {
  const entries = Object.entries(destinations);
  return {
    async save() {
      const saving = entries.map(async ([flag, destination]): Promise<[string, SavedFile][]> => {
        const { lengthBytes } = destination;
        await destination.flush();
        const path = await filePathOf(destination);
        return path === undefined ? [] : [[flag, await describeFile(path, lengthBytes, true)]];
      });
      return Object.fromEntries((await Promise.all(saving)).flat());
    },

    async restore(files, isFinished) {
      const paths = await Promise.all(entries.map(([, destination]) => filePathOf(destination)));
      for (const [index, [flag]] of entries.entries()) await requireSameFile(flag, paths[index], files[flag]);
      for (const [index, [flag, destination]] of entries.entries()) {
        const path = paths[index];
        if (path === undefined) continue;
        if (!isFinished) await truncate(path, files[flag].lengthBytes);
        destination.continueAt((await stat(path)).size);
      }
    },
  };
}

async function requireSameFile(flag: string, path: string | undefined, saved: SavedFile | undefined): Promise<void> {
  const advice = 'or choose another --checkpoint-dir to start anew';
  if ((path === undefined) !== (saved === undefined))
    throw new UsageError(
      `The checkpoint is of a run that had ${saved ? 'a' : 'no'} file for ${flag}. Give the same flags again, ${advice}.`,
    );
  if (path === undefined || !saved) return;
  const found = await describeFile(path, saved.lengthBytes).catch(() => undefined);
  if (found?.tailHash === saved.tailHash) return;
  throw new UsageError(
    `${path} no longer has the ${saved.lengthBytes} bytes that ${flag} had at the checkpoint. Put that file back, ${advice}.`,
  );
}
