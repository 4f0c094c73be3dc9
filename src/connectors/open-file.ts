/*
 * Keeps to one file, whatever becomes of its name. A descriptor does that by itself, and serves every thread of the
 * process. But a job can have more files than a process has descriptors, so only some files keep theirs. Each of the others
 * is opened for each read, and must then prove to be the same file.
 */

import { type BigIntStats, readFileSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { codeOf } from '../errors.js';
import { Queue } from '../transport/queue.js';

const MOST_KEPT = 1024;
const MOST_BRIEFLY_OPEN = 8;
/** Assumed where the system does not tell its limit. */
const USUAL_LIMIT = 1024;
/** The rest belong to the host. */
const SHARE_OF_LIMIT = 1 / 8;

/** How many more descriptors the runs of this process may keep. */
let spareCount: number | undefined;

let brieflyOpenCount = 0;
const waitingToOpen = new Queue<() => void>();

async function whenFewAreOpen<Result>(action: () => Promise<Result>): Promise<Result> {
  if (brieflyOpenCount < MOST_BRIEFLY_OPEN) brieflyOpenCount++;
  else await new Promise<void>((goOn) => waitingToOpen.push(goOn));
  return action().finally(() => {
    const next = waitingToOpen.shift();
    if (next) next();
    else brieflyOpenCount--;
  });
}

function descriptorLimit(): number {
  try {
    return Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1] ?? USUAL_LIMIT);
  } catch {
    return USUAL_LIMIT;
  }
}

/** The same for every name of one file. A file that is made later may get the identity of one that has been deleted. */
export function identityOf({ dev, ino }: BigIntStats): string {
  return `${dev}:${ino}`;
}

/** The name of a file that has no descriptor now leads to another file, or to none. */
export class FileGone extends Error {
  constructor(path: string) {
    super(
      `${path} was renamed, replaced or deleted while it was being read, and the job has too many files to keep each open. Run again when the files stay as they are.`,
    );
  }
}

export class OpenFile {
  #handle: FileHandle | undefined;

  constructor(
    /** Where to find it while it has no descriptor. */
    public path: string,
    readonly identity: string,
  ) {}

  get descriptor(): number | undefined {
    return this.#handle?.fd;
  }

  /** Keeps a descriptor until `close`, if one can be spared. */
  async keep(): Promise<void> {
    spareCount ??= Math.min(MOST_KEPT, Math.floor(descriptorLimit() * SHARE_OF_LIMIT));
    if (this.#handle || spareCount <= 0) return;
    spareCount--;
    try {
      this.#handle = await this.#open();
    } catch (error) {
      spareCount++;
      throw error;
    }
  }

  /** `action` must not use another file meanwhile, since that could wait for this one. */
  async use<Result>(action: (handle: FileHandle) => Promise<Result>): Promise<Result> {
    const kept = this.#handle;
    if (kept)
      return action(kept).catch((error: unknown) => {
        throw kept === this.#handle ? error : new FileGone(this.path);
      });
    return whenFewAreOpen(async () => {
      const handle = await this.#open();
      return action(handle).finally(() => handle.close());
    });
  }

  /** Gives fewer bytes where the file ends before `to`. */
  read(from: number, to: number): Promise<Buffer> {
    return this.use((handle) => readRange(handle, from, to));
  }

  /** Never rejects. */
  async close(): Promise<void> {
    const handle = this.#handle;
    if (!handle) return;
    this.#handle = undefined;
    spareCount = (spareCount ?? 0) + 1;
    await handle.close().catch(() => {});
  }

  async #open(): Promise<FileHandle> {
    const handle = await open(this.path).catch((error: unknown) => {
      throw codeOf(error) === 'ENOENT' ? new FileGone(this.path) : error;
    });
    const status = await handle.stat({ bigint: true }).catch(() => undefined);
    if (status && identityOf(status) === this.identity) return handle;
    await handle.close();
    throw new FileGone(this.path);
  }
}

/** Gives fewer bytes where the file ends before `to`. */
export async function readRange(handle: FileHandle, from: number, to: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafe(to - from);
  let filled = 0;
  while (filled < bytes.length) {
    const { bytesRead } = await handle.read(bytes, filled, bytes.length - filled, from + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return bytes.subarray(0, filled);
}
