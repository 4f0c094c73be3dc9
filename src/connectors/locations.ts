import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, messageOf, UsageError } from '../errors.js';
import { isCheckpointFile } from './checkpoint-files.js';
import { isKafka, type KafkaLocation, parseKafkaLocation } from './kafka/address.js';
import { isBookkeeping, ownFilesIn } from './own-files.js';

export const STANDARD_INPUT = '-';

export interface FileLocation {
  readonly type: 'file';
  readonly name: string;
  readonly sizeBytes: number;
  /** The file system's number for the file. Another file that takes its name has another number. */
  readonly inode: number;
  readonly modifiedMs: number;
}

export type Location =
  | { readonly type: 'stdin'; readonly name: string }
  | { readonly type: 'tcp'; readonly name: string; readonly host: string; readonly port: number }
  | FileLocation
  | KafkaLocation
  /** A named pipe or a device. */
  | { readonly type: 'pipe'; readonly name: string };

/** One location for each split or topic. A folder stands for the files in and below it, in the order of their names. */
export async function resolveLocations(names: readonly string[]): Promise<Location[]> {
  if (names.filter((name) => name === STANDARD_INPUT).length > 1)
    throw new UsageError('Standard input (-) can be read only once.');
  const resolved = await Promise.all(names.map((name) => resolveLocation(name)));
  const empty = resolved.findIndex((locations) => locations.length === 0);
  if (empty >= 0) throw new UsageError(`The folder ${names[empty]} has no files to read.`);
  return resolved.flat();
}

/** `ownFiles` are what runs have written into the folders that lead to it. */
async function resolveLocation(name: string, ownFiles: readonly string[] = []): Promise<Location[]> {
  if (name === STANDARD_INPUT) return [{ type: 'stdin', name: 'stdin' }];
  if (isKafka(name)) return [parseKafkaLocation(name)];
  if (/^[a-z]+:\/\//i.test(name)) return [parseAddress(name)];
  const status = await stat(name).catch((error: unknown) => {
    throw cannotOpen(name, error);
  });
  if (status.isFile())
    return [{ type: 'file', name, sizeBytes: status.size, inode: status.ino, modifiedMs: status.mtimeMs }];
  if (!status.isDirectory()) return [{ type: 'pipe', name }];
  const leftOut = [...ownFiles, ...(await ownFilesIn(name))];
  const entries = (await readdir(name)).filter((entry) => !isBookkeeping(entry)).sort();
  const paths = entries.map((entry) => join(name, entry)).filter((path) => !leftOut.includes(path));
  const found = paths.map(async (path) => ((await isCheckpointFile(path)) ? [] : resolveLocation(path, leftOut)));
  return (await Promise.all(found)).flat();
}

function parseAddress(name: string): Location {
  const url = URL.canParse(name) ? new URL(name) : undefined;
  if (url?.protocol !== 'tcp:' || url.port === '') {
    throw new UsageError(
      `Cannot read ${name}. An input is a file, a folder, - for standard input, tcp://host:port or kafka://host:port/topic.`,
    );
  }
  return { type: 'tcp', name, host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port) };
}

export function cannotOpen(name: string, error: unknown): UsageError {
  const isMissing = codeOf(error) === 'ENOENT';
  return new UsageError(`Cannot read ${name}: ${isMissing ? 'there is no such file or folder' : messageOf(error)}.`, {
    cause: error,
  });
}
