import { mkdir, open, readdir, readFile, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, messageOf, UsageError } from '../../errors.js';
import type { Checkpoint } from './checkpoint.js';
import { decodeCheckpoint, encodeCheckpoint } from './encoding.js';
import { lockFolder } from './lock.js';

const CHECKPOINT_NAME = /^checkpoint-(\d+)$/;
const UNFINISHED_NAME = 'checkpoint.unfinished';
const KEPT_COUNT = 3;

/** A folder of numbered checkpoints, which one run has to itself. */
export class CheckpointFolder {
  /** Of those that may be whole, the oldest first. */
  readonly #numbers: number[];
  /** They go only once there is a newer checkpoint. */
  readonly #damaged: number[] = [];
  #nextNumber: number;

  static async open(directory: string): Promise<CheckpointFolder> {
    try {
      await mkdir(directory, { recursive: true });
      const unlock = await lockFolder(directory);
      return new CheckpointFolder(directory, await readdir(directory), unlock);
    } catch (error) {
      if (!codeOf(error)) throw error;
      throw new UsageError(`Cannot keep checkpoints in ${directory}: ${messageOf(error)}. Choose another folder.`, {
        cause: error,
      });
    }
  }

  private constructor(
    readonly directory: string,
    names: readonly string[],
    readonly unlock: () => Promise<void>,
  ) {
    this.#numbers = names
      .flatMap((name) => CHECKPOINT_NAME.exec(name)?.[1] ?? [])
      .map(Number)
      .sort((left, right) => left - right);
    this.#nextNumber = (this.#numbers.at(-1) ?? 0) + 1;
  }

  /** The newest that is whole, or nothing if there never was one. */
  async load(warn: (message: string) => void): Promise<Checkpoint | undefined> {
    for (const number of this.#numbers.toReversed()) {
      const path = this.#pathOf(number);
      const checkpoint = await decodeCheckpoint(await readFile(path), path);
      if (checkpoint) return checkpoint;
      this.#damaged.push(...this.#numbers.splice(-1));
      warn(`The checkpoint ${path} is damaged, so the run goes on from the one before it.`);
    }
    if (this.#damaged.length === 0) return undefined;
    throw new UsageError(
      `Every checkpoint in ${this.directory} is damaged. To start again from the beginning, remove that folder.`,
    );
  }

  /** A checkpoint gets its name only when all of it is on the disk, and old ones go only when that name is. */
  async store(checkpoint: Checkpoint): Promise<void> {
    const bytes = await encodeCheckpoint(checkpoint);
    const unfinished = join(this.directory, UNFINISHED_NAME);
    try {
      const file = await open(unfinished, 'w');
      await file
        .writeFile(bytes)
        .then(() => file.sync())
        .finally(() => file.close());
      await rename(unfinished, this.#pathOf(this.#nextNumber));
      await syncFolder(this.directory);
      this.#numbers.push(this.#nextNumber++);
      const old = [...this.#damaged.splice(0), ...this.#numbers.splice(0, this.#numbers.length - KEPT_COUNT)];
      for (const number of old) await rm(this.#pathOf(number), { force: true });
    } catch (error) {
      throw new Error(
        `Could not write a checkpoint to ${this.directory}: ${messageOf(error)}. The earlier ones are whole; mend that and run again.`,
        { cause: error },
      );
    }
  }

  #pathOf(number: number): string {
    return join(this.directory, `checkpoint-${String(number).padStart(8, '0')}`);
  }
}

async function syncFolder(directory: string): Promise<void> {
  // Windows cannot open a folder.
  if (process.platform === 'win32') return;
  const folder = await open(directory);
  await folder.sync().finally(() => folder.close());
}
