/*
 * A checkpoint may be stored only once the results before it have been delivered, or are in it, since they will not be
 * made again.
 */

import { UsageError } from '../../../errors.js';
import type { Checkpoint, SavedResults } from '../../checkpoint/checkpoint.js';
import { defer } from '../deferred.js';
import type { Collector } from '../output/collector.js';
import type { OutputQueue } from '../output/output-queue.js';
import type { OutputFiles } from '../settings.js';
import { type LogEvents, ResultLog } from './result-log.js';
import type { Resumption } from './resumption.js';

export type Delivered = Pick<Checkpoint, 'files' | 'results'>;

/** A checkpoint that is left out, since it would count results as delivered that are not. */
export class UnreadResults extends UsageError {
  constructor({ name }: OutputQueue) {
    super(
      `No checkpoint can be taken, because nothing is reading the results in "${name}" and they would be lost. Read that output for as long as the job runs.`,
    );
  }
}

export class Delivery {
  /** One for each output, and the last for the rejected records. */
  readonly logs: readonly ResultLog[];
  readonly #rejected: OutputQueue;
  readonly #files: OutputFiles | undefined;

  constructor({ outputs, rejected }: Collector, { checkpoint, folder, settings }: Resumption, events: LogEvents) {
    const unclaimed = new Map(checkpoint?.results.map((saved) => [saved.output, saved]));
    this.logs = [...outputs.values(), rejected].map((queue, index) => {
      const name = queue === rejected ? null : queue.name;
      const log = new ResultLog(
        queue,
        name,
        unclaimed.get(name),
        folder,
        `${folder.filePrefix}output-${index}-`,
        events,
      );
      unclaimed.delete(name);
      return log;
    });
    this.#rejected = rejected;
    this.#files = settings.files;
  }

  /** Whether a reader waits for the next checkpoint. It may have begun to read after the last input came. */
  get isAwaited(): boolean {
    return this.logs.some((log) => log.state === 'reading' && log.hasUncommitted);
  }

  /** Whether any output has had a reader of committed batches, which may have left by now. */
  get hasCommittedReader(): boolean {
    return this.logs.some(({ state }) => state !== 'unused');
  }

  /** Call when the outputs have all results before a checkpoint, and none after it. It gives up when `closed` rejects. */
  async deliver(closed: Promise<never>): Promise<Delivered> {
    const released = defer();
    try {
      // Readers that may share a file wait for each other, so that its length is that of one moment.
      const saving = this.logs.map((log) => this.#save(log, this.#files && released.promise));
      const results = (await Promise.race([Promise.all(saving), closed])).filter(({ count }) => count > 0);
      // The lengths are taken at once, and the readers need not wait for the disk.
      const files = this.#files?.save();
      released.resolve();
      return { results, files: (await files) ?? {} };
    } finally {
      released.resolve();
    }
  }

  /** The checkpoint with these results is stored. */
  commit(results: readonly SavedResults[]): void {
    for (const log of this.logs) log.commit(results.find(({ output }) => output === log.output)?.count ?? 0);
  }

  /** Resolves when the readers have finished the committed batches, with what the last checkpoint then still has to hold. */
  async finish(): Promise<SavedResults[]> {
    await Promise.all(this.logs.map((log) => log.whenHandedOver()));
    return (await Promise.all(this.logs.map((log) => log.save()))).filter(({ count }) => count > 0);
  }

  /** The host need not read rejections, nor an output that has had nothing yet. */
  async #save(log: ResultLog, allReleased: Promise<void> | undefined): Promise<SavedResults> {
    const { queue } = log;
    const hasHadNothing = queue.state === 'unread' && queue.bufferedBytes === 0;
    const mayGoUnread = hasHadNothing || (queue === this.#rejected && log.state === 'unused');
    if (!this.#files && queue.state !== 'reading') {
      if (mayGoUnread) return log.save();
      throw new UnreadResults(queue);
    }
    const released = defer();
    try {
      const isRead = await queue.whenRead(allReleased ?? released.promise);
      // Results wait in the queue meanwhile, which is how a slow store slows the job.
      await log.whenHandedOver();
      if (!isRead || log.state === 'left') throw new UnreadResults(queue);
      return await log.save();
    } finally {
      released.resolve();
    }
  }
}
