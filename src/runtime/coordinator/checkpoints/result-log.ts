/*
 * Hands an output's results over only once a checkpoint holds them, so that a store with transactions can have each once.
 *
 * Results are numbered from 1, across runs. As they come they are written to a file in the checkpoint folder. A checkpoint
 * closes that file, and points to it and to any that the reader has not finished. Once the checkpoint is stored, the reader
 * gets the file's results in batches, and a batch's id is the number of its last result. A run that goes on from there
 * has the same files, and leaves out the results up to the id that the store has.
 */

import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import { UsageError } from '../../../errors.js';
import type { ResultsExtent, SavedResults } from '../../checkpoint/checkpoint.js';
import type { CheckpointFolder } from '../../checkpoint/folder.js';
import { cannotWrite, partsOfPiece, readPieces, sizeOfPiece } from '../../checkpoint/pieces.js';
import { deserializeState } from '../../checkpoint/values/reader.js';
import { serializeState } from '../../checkpoint/values/writer.js';
import { type Deferred, defer } from '../deferred.js';
import type { Ending } from '../ending.js';
import type { OutputQueue } from '../output/output-queue.js';

const MOST_BATCH_RECORDS = 1000;
/** A batch takes no further piece once it has this much. */
const FULL_BATCH_BYTES = 4 << 20;

/** Results that a checkpoint holds. */
export interface CommittedBatch<T> {
  /** Store it in the same transaction as the records. Ids rise, and a batch has the same one in every run. */
  readonly id: number;
  readonly records: T[];
}

export interface LogEvents {
  /** There are results that only a checkpoint can release. */
  wake(): void;
  fail(error: unknown): void;
}

interface OpenFile {
  readonly handle: FileHandle;
  readonly name: string;
  readonly from: number;
  byteLength: number;
}

export class ResultLog {
  /** `reading` is for a reader of committed batches. `left` is for one that has stopped, or any that left some behind. */
  state: 'unused' | 'reading' | 'left' = 'unused';
  /** The number of the last result that has been written, and of the last that a stored checkpoint holds. */
  #count: number;
  #committedCount: number;
  /** The closed files that the reader has not finished. */
  readonly #pending: ResultsExtent[];
  #file: OpenFile | undefined;
  #ending: Ending | undefined;
  /** Resolves when any of the above has changed. */
  #change: Deferred = defer();

  /** `output` is as in `SavedResults`, and `filePrefix` starts the names of this log's files. */
  constructor(
    readonly queue: OutputQueue,
    readonly output: string | null,
    saved: SavedResults | undefined,
    private readonly folder: CheckpointFolder,
    private readonly filePrefix: string,
    private readonly events: LogEvents,
  ) {
    this.#count = this.#committedCount = saved?.count ?? 0;
    this.#pending = [...(saved?.pending ?? [])];
  }

  get hasUncommitted(): boolean {
    return this.#count > this.#committedCount;
  }

  /** `lastId` is that of the last batch that the store has, or 0. */
  async *committedBatches(lastId: number): AsyncGenerator<CommittedBatch<unknown>, void> {
    this.#requireInStep(lastId);
    this.queue.requireUnread();
    this.state = 'reading';
    const writing = this.#writeAll();
    try {
      while (this.#hasCommitted || !this.#ending) {
        if (this.#hasCommitted) yield* this.#handOver(lastId);
        else await this.#change.promise;
      }
      await writing;
      this.#throwIfFailed();
      if (this.hasUncommitted)
        throw new UsageError(
          `The run ended without a checkpoint of the last results in "${this.queue.name}". Begin to read every output as soon as the run has started, and run again.`,
        );
    } finally {
      this.state = 'left';
      this.#noteChange();
    }
  }

  /** For a reader that takes results as they come. It first gets those that an earlier run's reader may not have stored. */
  async *leftOvers(): AsyncGenerator<unknown[], void> {
    try {
      while (this.#hasCommitted) for await (const { records } of this.#handOver(0)) yield records;
    } finally {
      if (this.#hasCommitted) this.state = 'left';
      this.#noteChange();
    }
  }

  /** Resolves when the reader has finished all that is committed, or will read no more. */
  async whenHandedOver(): Promise<void> {
    const isRead = (): boolean => this.queue.state === 'reading' && this.state !== 'left' && !this.#ending;
    while (isRead() && this.#hasCommitted) await this.#change.promise;
  }

  /** What a checkpoint must hold. Call it while the queue waits at that checkpoint. */
  async save(): Promise<SavedResults> {
    const [file, count] = [this.#file, this.#count];
    this.#file = undefined;
    if (file)
      this.#pending.push({ file: file.name, offset: 0, byteLength: file.byteLength, from: file.from, to: count });
    const pending = [...this.#pending];
    await file?.handle.close();
    return { output: this.output, count, pending };
  }

  /** The checkpoint with this count is stored. */
  commit(count: number): void {
    this.#committedCount = count;
    this.#noteChange();
  }

  end(ending: Ending): void {
    this.#ending ??= ending;
    this.#noteChange();
  }

  get #hasCommitted(): boolean {
    return this.#pending.length > 0 && this.#pending[0].to <= this.#committedCount;
  }

  #noteChange(): void {
    this.#change.resolve();
    this.#change = defer();
  }

  #throwIfFailed(): void {
    if (this.#ending && this.#ending !== 'finished') throw this.#ending.error;
  }

  #requireInStep(lastId: number): void {
    const { queue, folder } = this;
    const firstKept = this.#pending[0]?.from ?? this.#count;
    const subject = `The store has the results of "${queue.name}" up to the id ${lastId}`;
    if (lastId > this.#count)
      throw new UsageError(
        `${subject}, but the checkpoint in ${folder.directory} has only come to ${this.#count}, so results would be repeated or skipped. Use the folder and the output that belong to this store. Or give ${this.#count} as the last id, and see to it that the store takes the ids after that, and their results, again.`,
      );
    if (lastId < firstKept)
      throw new UsageError(
        `${subject}, but those up to ${firstKept} were handed over before, and ${folder.directory} no longer has them. Use the store that has them, or go on without them by giving ${firstKept} as the last id.`,
      );
  }

  async #writeAll(): Promise<void> {
    try {
      for await (const records of this.queue.batches()) {
        if (this.state === 'left') break;
        await this.#write(records).catch((error: unknown) =>
          this.events.fail(cannotWrite(this.folder.directory, error)),
        );
      }
    } catch {
      // The run has failed, which the reader hears from `end`.
    }
    await this.#file?.handle.close().catch(() => {});
  }

  async #write(records: unknown[]): Promise<void> {
    const content = serializeState(records, `the results of "${this.queue.name}"`);
    const name = `${this.filePrefix}${this.#count}`;
    this.#file ??= { handle: await open(join(this.folder.path, name), 'w'), name, from: this.#count, byteLength: 0 };
    await this.#file.handle.writeFile(Buffer.concat(partsOfPiece(content)));
    this.#file.byteLength += sizeOfPiece(content);
    const hadUncommitted = this.hasUncommitted;
    this.#count += records.length;
    if (!hadUncommitted) this.events.wake();
  }

  /** Gives the first pending file. A run that has failed gives no more, since the next one may be reading it too. */
  async *#handOver(lastId: number): AsyncGenerator<CommittedBatch<unknown>, void> {
    let id = this.#pending[0].from;
    for await (const records of batchesIn(this.folder.path, this.#pending[0])) {
      this.#throwIfFailed();
      id += records.length;
      if (id > lastId) yield { id, records: records.slice(-(id - lastId)) };
    }
    this.#pending.shift();
    this.#noteChange();
  }
}

/** The batches depend only on the file. */
async function* batchesIn(directory: string, extent: ResultsExtent): AsyncGenerator<unknown[], void> {
  const records: unknown[] = [];
  let byteCount = 0;
  for await (const content of readPieces(directory, [extent])) {
    records.push(...deserializeState<unknown[]>(content));
    byteCount += content.length;
    while (records.length >= MOST_BATCH_RECORDS || (byteCount >= FULL_BATCH_BYTES && records.length > 0)) {
      yield records.splice(0, MOST_BATCH_RECORDS);
      byteCount = 0;
    }
  }
  if (records.length > 0) yield records;
}
