import { open, stat, truncate } from 'node:fs/promises';
import { UsageError } from '../errors.js';
import type { SavedFile } from '../runtime/checkpoint/checkpoint.js';
import { hashOf } from '../runtime/checkpoint/stamps.js';
import type { OutputFiles, ResumedFiles } from '../runtime/coordinator/settings.js';
import { columnsOf } from './csv-header.js';
import type { Destination } from './destination.js';
import type { OutputFormat } from './printers.js';
import { say } from './status-area.js';

const TAIL_BYTES = 4096;
const RESULTS_FLAG = '--output';

/** Syncs the file too, if asked. */
async function describeFile(path: string, lengthBytes: number, syncs = false): Promise<SavedFile> {
  const file = await open(path, 'r+');
  try {
    const tail = Buffer.alloc(Math.min(TAIL_BYTES, lengthBytes));
    const { bytesRead } = await file.read(tail, 0, tail.length, lengthBytes - tail.length);
    if (syncs) await file.datasync();
    return { lengthBytes, tailHash: await hashOf(tail.subarray(0, bytesRead)) };
  } finally {
    await file.close();
  }
}

/** Nothing for standard output, a pipe or a device, which cannot be cut back. */
async function filePathOf({ path }: Destination): Promise<string | undefined> {
  const status = path === undefined ? undefined : await stat(path).catch(() => undefined);
  return status && !status.isFile() ? undefined : path;
}

/** Keeps the destinations, given by their flags, in step with the checkpoints. `format` is that of the results. */
export function outputFilesOf(destinations: Readonly<Record<string, Destination>>, format: OutputFormat): OutputFiles {
  const entries = Object.entries(destinations);
  return {
    async save() {
      const saving = entries.map(async ([flag, destination]): Promise<[string, SavedFile][]> => {
        const { lengthBytes } = destination;
        await destination.flush();
        const path = await filePathOf(destination);
        if (path === undefined) return [];
        const file = await describeFile(path, lengthBytes, true);
        return [[flag, { ...file, format: flag === RESULTS_FLAG ? format : undefined }]];
      });
      return Object.fromEntries((await Promise.all(saving)).flat());
    },

    async restore(resumed) {
      const continued: { destination: Destination; path: string; saved: SavedFile }[] = [];
      for (const [flag, destination] of entries) {
        const [path, saved] = [await filePathOf(destination), resumed.files[flag]];
        if (!(await mayContinue(flag, path, resumed)) || path === undefined) continue;
        if (flag === RESULTS_FLAG && saved.lengthBytes > 0) await requireSameText(path, saved, format, resumed);
        continued.push({ destination, path, saved });
      }
      for (const { destination, path, saved } of continued) {
        if (!resumed.isFinished) await truncate(path, saved.lengthBytes);
        destination.continueAt((await stat(path)).size);
      }
    },
  };
}

/** Whether the flag's file goes on from the checkpoint. If not, it is begun anew, or this throws. */
async function mayContinue(flag: string, path: string | undefined, resumed: ResumedFiles): Promise<boolean> {
  const { files, isFinished, dropState } = resumed;
  const saved: SavedFile | undefined = files[flag];
  const name = flag.slice('--'.length);
  const other = isFinished
    ? 'choose another --checkpoint-dir to start anew'
    : `add --drop-state ${name} to ${path === undefined ? 'go on without it' : `write ${path} anew, with only what comes from now on`}`;
  if (!saved && (path === undefined || !isFinished)) return false;
  const found = saved && path !== undefined && (await describeFile(path, saved.lengthBytes).catch(() => undefined));
  if (saved && found && found.tailHash === saved.tailHash) return true;
  if (saved && dropState.includes(name) && !isFinished) {
    say(
      `Warning: the earlier file of ${flag} counts up to its first ${saved.lengthBytes} bytes. If a crash has left more in it, cut those off, because they come again.`,
    );
    return false;
  }
  const how = found ? 'no longer has' : 'is not there with';
  throw new UsageError(
    saved && path !== undefined
      ? `${path} ${how} the ${saved.lengthBytes} bytes that ${flag} had at the checkpoint. Put that file back, or ${other}.`
      : `The checkpoint is of a run that had ${saved ? 'a' : 'no'} file for ${flag}. Give the same flags again, or ${other}.`,
  );
}

/** What is added to a file must be in the format that the file has, and each aggregate needs its column. */
async function requireSameText(
  path: string,
  saved: SavedFile,
  format: OutputFormat,
  { changedTexts, resultFields }: ResumedFiles,
): Promise<void> {
  const refuse = (reason: string): never => {
    throw new UsageError(
      `${path} cannot be continued, because ${reason}. Run the job as it was, or give --output a new file and add --drop-state output.`,
    );
  };
  if (changedTexts.length > 0) refuse(changedTexts.join(', and '));
  if (saved.format && saved.format !== format) refuse(`its format was ${saved.format} and is now ${format}`);
  const columns = format === 'csv' ? await columnsOf(path) : resultFields;
  const missing = resultFields.find((name) => !columns.includes(name));
  if (missing !== undefined) refuse(`it has no column for the aggregate "${missing}"`);
}
