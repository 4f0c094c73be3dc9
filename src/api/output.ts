import type { OutputQueue } from '../runtime/coordinator/output/output-queue.js';
import type { RunLifecycle } from '../runtime/coordinator/run-lifecycle.js';

/** The reading end of one of a job's outputs. It can be read once, and a slow reader slows the job. */
export class Output<out T> implements AsyncIterable<T> {
  /** @internal */
  readonly lifecycle: RunLifecycle;
  readonly #queue: OutputQueue;

  /** @internal */
  constructor(queue: OutputQueue, lifecycle: RunLifecycle) {
    this.lifecycle = lifecycle;
    this.#queue = queue;
  }

  /** The records in arrays of whatever has arrived, which is faster than one at a time. */
  batches(): AsyncGenerator<T[], void> {
    // Types do not cross threads; the job's definition is what vouches for this one.
    return this.#queue.batches() as AsyncGenerator<T[], void>;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<T, void> {
    for await (const batch of this.batches()) for (const record of batch) yield record;
  }

  /** @internal The records that are here, without waiting. */
  takeArrived(): T[] {
    const records: unknown[] = [];
    while (this.#queue.bufferedBytes > 0) records.push(...this.#queue.take());
    return records as T[];
  }

  /** Resolves with all the records when the run has finished. */
  async toArray(): Promise<T[]> {
    const records: T[] = [];
    for await (const batch of this.batches()) records.push(...batch);
    return records;
  }
}
