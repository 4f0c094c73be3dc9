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
import type { Results } from '../output/output-piece.js';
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

export interface LoggedBatch extends CommittedBatch<unknown>, Results {
  /** Whether it is the last that its checkpoint has added. */
  readonly endsCheckpoint: boolean;
}

export interface LogEvents {
  /** There are results that only a checkpoint can release. */
  wake(): void;
  fail(error: unknown): void;
}

/** What a file has for each time that it was written to. A bare list has no event times. */
type SavedPiece = unknown[] | { readonly records: unknown[]; readonly timesMs: Float64Array };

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

  /** The number of the last result that has been written. */
  get count(): number {
    return this.#count;
  }

  /** How many results come before those that it still has. */
  get keptFrom(): number {
    return this.#pending[0]?.from ?? this.#count;
  }

  /**
   * `stored` is the id of the last batch that the store has, or 0. If that is still being asked for, the job is held back
   * meanwhile, and no checkpoint is stored, so whoever asks can check the answer against this log.
   */
  async *committedBatches(stored: number | Promise<number>): AsyncGenerator<LoggedBatch, void> {
    if (typeof stored === 'number') this.#requireInStep(stored);
    this.queue.requireUnread();
    this.state = 'reading';
    const writing = this.#writeAll(stored);
    try {
      const lastId = await stored;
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
  async *leftOvers(): AsyncGenerator<Results, void> {
    try {
      while (this.#hasCommitted) yield* this.#handOver(0);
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
    const { queue, folder, keptFrom: firstKept } = this;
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

  async #writeAll(start: number | Promise<number>): Promise<void> {
    try {
      for await (const results of this.queue.batches(nothingUntil(start), true)) {
        if (this.state === 'left') break;
        await this.#write(results).catch((error: unknown) =>
          this.events.fail(cannotWrite(this.folder.directory, error)),
        );
      }
    } catch {
      // The run has failed, which the reader hears from `end`.
    }
    await this.#file?.handle.close().catch(() => {});
  }

  async #write({ records, timesMs }: Results): Promise<void> {
    const content = serializeState(
      { records, timesMs: Float64Array.from(timesMs) } satisfies SavedPiece,
      `the results of "${this.queue.name}"`,
    );
    const name = `${this.filePrefix}${this.#count}`;
    this.#file ??= { handle: await open(join(this.folder.path, name), 'w'), name, from: this.#count, byteLength: 0 };
    await this.#file.handle.writeFile(Buffer.concat(partsOfPiece(content)));
    this.#file.byteLength += sizeOfPiece(content);
    const hadUncommitted = this.hasUncommitted;
    this.#count += records.length;
    if (!hadUncommitted) this.events.wake();
  }

  /** Gives the first pending file. A run that has failed gives no more, since the next one may be reading it too. */
  async *#handOver(lastId: number): AsyncGenerator<LoggedBatch, void> {
    let id = this.#pending[0].from;
    for await (const { records, timesMs } of batchesIn(this.folder.path, this.#pending[0])) {
      this.#throwIfFailed();
      id += records.length;
      const from = lastId - id;
      const endsCheckpoint = id === this.#pending[0].to;
      if (from < 0) yield { id, records: records.slice(from), timesMs: timesMs.slice(from), endsCheckpoint };
    }
    this.#pending.shift();
    this.#noteChange();
  }
}

/** Given to a queue as the batches that come first, it holds the queue's own back until the promise has resolved. */
async function* nothingUntil(moment: unknown): AsyncGenerator<never, void> {
  await moment;
  yield* [];
}

/** The batches depend only on the file. */
async function* batchesIn(directory: string, extent: ResultsExtent): AsyncGenerator<Results, void> {
  const { records, timesMs }: Results = { records: [], timesMs: [] };
  let byteCount = 0;
  for await (const content of readPieces(directory, [extent])) {
    const piece = deserializeState<SavedPiece>(content);
    records.push(...(Array.isArray(piece) ? piece : piece.records));
    timesMs.push(...(Array.isArray(piece) ? piece.map(() => Number.NaN) : piece.timesMs));
    byteCount += content.length;
    while (records.length >= MOST_BATCH_RECORDS || (byteCount >= FULL_BATCH_BYTES && records.length > 0)) {
      yield { records: records.splice(0, MOST_BATCH_RECORDS), timesMs: timesMs.splice(0, MOST_BATCH_RECORDS) };
      byteCount = 0;
    }
  }
  if (records.length > 0) yield { records, timesMs };
}
