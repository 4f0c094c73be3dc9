import { quoteValue } from '../data/quote-value.js';
import { UsageError } from '../errors.js';
import type { CommittedBatch, ResultLog } from '../runtime/coordinator/checkpoints/result-log.js';
import type { Results } from '../runtime/coordinator/output/output-piece.js';
import type { OutputQueue } from '../runtime/coordinator/output/output-queue.js';
import type { RunLifecycle } from '../runtime/coordinator/run-lifecycle.js';

async function* mapEach<From, To>(items: AsyncIterable<From>, convert: (item: From) => To): AsyncGenerator<To, void> {
  for await (const item of items) yield convert(item);
}

/** The reading end of one of a job's outputs. It can be read once, and a slow reader slows the job. */
export class Output<out T> implements AsyncIterable<T> {
  /** @internal */
  readonly lifecycle: RunLifecycle;
  /** @internal The results that wait in checkpoints. A run without checkpoints has no log. */
  readonly log: ResultLog | undefined;
  /** @internal */
  readonly queue: OutputQueue;

  /** @internal */
  constructor(queue: OutputQueue, lifecycle: RunLifecycle, log: ResultLog | undefined) {
    this.log = log;
    this.lifecycle = lifecycle;
    this.queue = queue;
  }

  /** The records in arrays of whatever has arrived, which is faster than one at a time. */
  batches(): AsyncGenerator<T[], void> {
    // Types do not cross threads; the job's definition is what vouches for this one.
    return mapEach(this.queue.batches(this.log?.leftOvers()), ({ records }) => records as T[]);
  }

  /** @internal */
  timedBatches(): AsyncGenerator<Results, void> {
    return this.queue.batches(this.log?.leftOvers(), true);
  }

  /**
   * The records in batches that come only once a checkpoint holds them. Store each batch's records and its id in one
   * transaction before you ask for the next, and give the last id that the store has, or 0. The store then gets each
   * record exactly once, however often the process dies.
   *
   * @example
   * for await (const { id, records } of run.outputs.traffic.committedBatches(lastId)) await insert(id, records);
   */
  committedBatches(lastId: number): AsyncGenerator<CommittedBatch<T>, void> {
    if (!this.log) throw new UsageError('Committed batches need checkpoints. Start the run with a checkpointDir.');
    if (!(Number.isSafeInteger(lastId) && lastId >= 0))
      throw new UsageError(
        `committedBatches needs the id of the last batch that was stored as a number, or 0 if there is none, but it was given ${quoteValue(lastId)}.`,
      );
    return mapEach(this.log.committedBatches(lastId), ({ id, records }) => ({ id, records: records as T[] }));
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<T, void> {
    for await (const batch of this.batches()) for (const record of batch) yield record;
  }

  /** @internal The records that are here, without waiting. */
  takeArrived(): T[] {
    const records: unknown[] = [];
    while (this.queue.bufferedBytes > 0) records.push(...this.queue.take());
    return records as T[];
  }

  /** Resolves with all the records when the run has finished. */
  async toArray(): Promise<T[]> {
    const records: T[] = [];
    for await (const batch of this.batches()) records.push(...batch);
    return records;
  }
}
