// Keeps results in a file, a batch to a line, so that a batch and its id are stored together or not at all.
// With a database, use a transaction for that.
import { type FileHandle, open } from 'node:fs/promises';
import type { CommittedBatch } from 'tidemark';

const KEPT_IN_MEMORY = 1000;

export class ResultStore {
  lastId = 0;
  /** The newest results, the oldest of them first. */
  latest: readonly unknown[] = [];
  readonly #file: FileHandle;
  /** The length of the whole lines. A crash can leave half a line after them, whose batch the run gives again. */
  #wholeBytes = 0;

  static async open(path: string): Promise<ResultStore> {
    const store = new ResultStore(await open(path, 'a+'));
    await store.#recover();
    return store;
  }

  private constructor(file: FileHandle) {
    this.#file = file;
  }

  async add(batch: CommittedBatch<unknown>): Promise<void> {
    const line = JSON.stringify(batch);
    await this.#file.truncate(this.#wholeBytes);
    await this.#file.appendFile(`${line}\n`);
    await this.#file.sync();
    this.#remember(line);
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  async #recover(): Promise<void> {
    const { size } = await this.#file.stat();
    for await (const line of this.#file.readLines({ autoClose: false }))
      if (this.#wholeBytes + Buffer.byteLength(line) < size) this.#remember(line);
  }

  #remember(line: string): void {
    const { id, records }: CommittedBatch<unknown> = JSON.parse(line);
    this.#wholeBytes += Buffer.byteLength(line) + 1;
    this.lastId = id;
    this.latest = [...this.latest, ...records].slice(-KEPT_IN_MEMORY);
  }
}
