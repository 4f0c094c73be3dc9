/* Starts threads, gives each worker of a run one to work on, and keeps them for the next run. */

import type { MessagePort, Worker } from 'node:worker_threads';
import type { Piscina } from 'piscina';
import { requireCount, requireOptions } from '../../errors.js';
import { packagePart } from '../../package-parts.js';
import { setting } from '../../setting-names.js';
import type { PackedError } from '../failure.js';
import type { ThreadTask } from '../worker/serve.js';
import { availableCores } from './cores.js';
import { SharedThread } from './shared-thread.js';
import { addressSavingLimits, noteStarting, requireRoomForThreads } from './thread-room.js';

/** Each task is a whole run's worker and waits for the others, so none may ever wait for a thread. */
const NO_THREAD_LIMIT = 1 << 16;

export interface ThreadPoolOptions {
  /** How many threads to start before any run needs them. Default 0. */
  readonly minThreads?: number | undefined;
  /** The JavaScript heap of each thread. By default, as large as Node makes it. With this, no two runs use a thread at once. */
  readonly maxHeapMegabytes?: number | undefined;
}

/**
 * Threads that runs can share, so that only the first pays for starting them. It grows as needed, and keeps no
 * process alive while it is idle. Runs that have no functions, and keep only counts, sums and extremes, can use the same
 * threads at once. Any other run has its threads to itself until it ends.
 *
 * @example
 * await using threads = new ThreadPool();
 * const run = await job.start({ threads });
 */
export class ThreadPool implements AsyncDisposable {
  /** @internal */
  readonly maxHeapMegabytes: number | undefined;
  readonly #piscina: Piscina;
  /** piscina forgets a thread as soon as it has thrown, which is before it has ended. */
  readonly #exits = new Map<Worker, Promise<unknown>>();
  #shared: SharedThread[] = [];
  /** More shared threads than cores would only take memory. */
  #mostShared: number | undefined;
  #taskCount = 0;
  #isClosed = false;

  constructor(options: ThreadPoolOptions = {}) {
    const { minThreads = 0, maxHeapMegabytes } = requireOptions(options, 'A ThreadPool', [
      'minThreads',
      'maxHeapMegabytes',
    ]);
    const filename = packagePart('worker.cjs');
    this.maxHeapMegabytes = maxHeapMegabytes;
    requireRoomForThreads(requireCount(minThreads, 'minThreads', 0, NO_THREAD_LIMIT), 'minThreads', minThreads);
    this.#piscina = new (packagePart('piscina'))({
      filename,
      minThreads,
      maxThreads: NO_THREAD_LIMIT,
      idleTimeout: Number.POSITIVE_INFINITY,
      // With atomics on, a thread's event loop freezes between tasks.
      atomics: 'disabled',
      recordTiming: false,
      resourceLimits: {
        ...addressSavingLimits(),
        ...(maxHeapMegabytes !== undefined && {
          maxOldGenerationSizeMb: requireCount(maxHeapMegabytes, setting('--max-heap-megabytes'), 16),
        }),
      },
    });
    // An error in a thread that has no run concerns nobody: piscina replaces the thread.
    this.#piscina.on('error', () => {});
    this.#watchNewThreads();
  }

  /** @internal Throws if a run of this many workers would have to start threads that the process has no room for. */
  requireRoom(parallelism: number, mayShare: boolean): void {
    const sharedCount = mayShare ? this.#openSharedThreads().length : 0;
    const takenCount =
      mayShare && this.#sharesThreads
        ? Math.min(parallelism, Math.max(parallelism, this.#sharedLimit) - sharedCount)
        : parallelism;
    const idleCount = Math.max(0, this.#piscina.threads.length - this.#taskCount);
    requireRoomForThreads(takenCount - idleCount, setting('--parallelism'), parallelism);
  }

  /**
   * @internal Runs one worker, which takes its orders from the port. All workers of a run come with the same signal,
   * which ends those that have not returned.
   */
  async serve(port: MessagePort, run: AbortSignal, mayShare: boolean): Promise<PackedError | undefined> {
    if (this.#isClosed) throw new Error('its ThreadPool has been closed');
    if (mayShare && this.#sharesThreads) return this.#sharedThreadFor(run).serve(port, run);
    return this.#runTask({ port, isShared: false }, run);
  }

  /** Ends the threads, and with them any run that still uses one. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#piscina.destroy();
    await Promise.all(this.#exits.values());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Whoever bounds the heap means it for each worker. */
  get #sharesThreads(): boolean {
    return this.maxHeapMegabytes === undefined;
  }

  get #sharedLimit(): number {
    this.#mostShared ??= availableCores();
    return this.#mostShared;
  }

  #openSharedThreads(): SharedThread[] {
    this.#shared = this.#shared.filter(({ isOver }) => !isOver);
    return this.#shared;
  }

  /** A thread of its own while there are cores to spare, and then the least crowded that has no worker of this run. */
  #sharedThreadFor(run: AbortSignal): SharedThread {
    const threads = this.#openSharedThreads();
    const others = threads.filter((thread) => !thread.serves(run));
    if (others.length > 0 && threads.length >= this.#sharedLimit)
      return others.reduce((best, thread) => (thread.workerCount < best.workerCount ? thread : best));
    const added = new SharedThread((port, signal) => this.#runTask({ port, isShared: true }, signal));
    threads.push(added);
    return added;
  }

  async #runTask(task: ThreadTask, signal: AbortSignal): Promise<PackedError | undefined> {
    const running = this.#piscina.run(task, { transferList: [task.port], signal });
    this.#watchNewThreads();
    this.#taskCount++;
    return running.finally(() => this.#taskCount--);
  }

  #watchNewThreads(): void {
    for (const thread of this.#piscina.threads.filter((each) => !this.#exits.has(each))) {
      noteStarting(thread);
      this.#exits.set(thread, new Promise((exited) => thread.once('exit', () => exited(this.#exits.delete(thread)))));
    }
  }
}
