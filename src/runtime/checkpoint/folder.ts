/*
 * A folder of numbered checkpoints, which one run has to itself. A checkpoint is a manifest, and the files of pieces that
 * it points into. Such a file stays for as long as a manifest points into it.
 */

import { mkdir, open, readdir, rename, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { codeOf, messageOf, UsageError } from '../../errors.js';
import { type Checkpoint, extentsOf } from './checkpoint.js';
import { type BulkReader, checkpointNumbersIn, findCheckpoint, manifestPathOf, readManifest } from './finding.js';
import { lockFolder } from './lock.js';
import { encodeManifest } from './manifest-file.js';
import { cannotWrite, type Extent } from './pieces.js';

const UNFINISHED_NAME = 'checkpoint.unfinished';
const PIECES_NAME = /^pieces-[0-9a-f]{8}-/;
const KEPT_COUNT = 3;

const filesOf = (extents: readonly Extent[]): string[] => [...new Set(extents.map(({ file }) => file))];

export class CheckpointFolder {
  /** It stays the same if the process moves to another working directory. */
  readonly path: string;
  /** Starts the name of each file of pieces that this run makes. */
  readonly filePrefix = `pieces-${crypto.randomUUID().slice(0, 8)}-`;
  /** By number, the oldest first: the files that each checkpoint needs. */
  readonly #filesByNumber = new Map<number, readonly string[]>();
  /** They go only once there is a newer checkpoint. */
  #damaged: number[] = [];
  #nextNumber = 1;
  #isAccepted = false;

  static async open(directory: string): Promise<CheckpointFolder> {
    try {
      await mkdir(directory, { recursive: true });
      return new CheckpointFolder(directory, await lockFolder(directory));
    } catch (error) {
      if (!codeOf(error)) throw error;
      throw new UsageError(`Cannot keep checkpoints in ${directory}: ${messageOf(error)}. Choose another folder.`, {
        cause: error,
      });
    }
  }

  /** `directory` is the folder as the user has named it. */
  private constructor(
    readonly directory: string,
    private readonly unlock: () => Promise<void>,
  ) {
    this.path = resolve(directory);
  }

  /** The newest that is whole, or nothing if there never was one. */
  async load(reader: BulkReader, warn: (message: string) => void): Promise<Checkpoint | undefined> {
    const found = await findCheckpoint(this.directory, reader, warn);
    const numbers = await checkpointNumbersIn(this.path);
    for (const number of numbers) {
      const manifest = await readManifest(manifestPathOf(this.path, number));
      this.#filesByNumber.set(number, manifest ? filesOf(extentsOf(manifest)) : []);
    }
    this.#damaged = numbers.filter((number) => number > (found?.number ?? 0));
    this.#nextNumber = (numbers.at(-1) ?? 0) + 1;
    return found?.checkpoint;
  }

  /** Call when the workers have their state. It removes what a migration or a killed run has left. */
  async accept(): Promise<void> {
    this.#isAccepted = true;
    await this.#removeStrays();
  }

  /** A checkpoint gets its name only when all of it is on the disk, and old ones go only when that name is. */
  async store(checkpoint: Checkpoint): Promise<void> {
    const files = filesOf(extentsOf(checkpoint));
    const unfinished = join(this.path, UNFINISHED_NAME);
    const bytes = encodeManifest(checkpoint);
    try {
      // One at a time, because the host needs Node's few threads for files too.
      for (const name of files) await sync(join(this.path, name), 'r+');
      const file = await open(unfinished, 'w');
      await file
        .writeFile(bytes)
        .then(() => file.sync())
        .finally(() => file.close());
      await rename(unfinished, manifestPathOf(this.path, this.#nextNumber));
      this.#filesByNumber.set(this.#nextNumber++, files);
      // Windows cannot open a folder.
      if (process.platform !== 'win32') await sync(this.path, 'r');
      await this.#prune();
    } catch (error) {
      throw cannotWrite(this.directory, error);
    }
  }

  /** Removes the files of a checkpoint that will not be stored. */
  discard(extents: readonly Extent[]): Promise<void> {
    return this.#removeUnneeded(filesOf(extents));
  }

  /** Call when nothing more will be written. A run that was refused leaves all but its own files. */
  async close(): Promise<void> {
    await this.#removeStrays().finally(this.unlock);
  }

  async #prune(): Promise<void> {
    const whole = [...this.#filesByNumber.keys()].filter((number) => !this.#damaged.includes(number));
    for (const number of [...this.#damaged.splice(0), ...whole.slice(0, -KEPT_COUNT)]) {
      const files = this.#filesByNumber.get(number) ?? [];
      await rm(manifestPathOf(this.path, number), { force: true });
      this.#filesByNumber.delete(number);
      await this.#removeUnneeded(files);
    }
  }

  async #removeStrays(): Promise<void> {
    const mayGo = (name: string): boolean =>
      this.#isAccepted ? PIECES_NAME.test(name) : name.startsWith(this.filePrefix);
    await this.#removeUnneeded((await readdir(this.path)).filter(mayGo));
  }

  async #removeUnneeded(files: readonly string[]): Promise<void> {
    const needed = new Set([...this.#filesByNumber.values()].flat());
    for (const name of files) if (!needed.has(name)) await rm(join(this.path, name), { force: true });
  }
}

async function sync(path: string, flags: string): Promise<void> {
  const file = await open(path, flags);
  await file.sync().finally(() => file.close());
}
