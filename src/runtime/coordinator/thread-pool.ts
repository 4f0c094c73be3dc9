import { createRequire } from 'node:module';
import type { MessagePort, Worker } from 'node:worker_threads';
import type { Piscina } from 'piscina';
import { requireCount, requireOptions, UsageError } from '../../errors.js';
import type { PackedError } from '../failure.js';

/** Each task is a whole run's worker and waits for the others, so none may ever wait for a thread. */
const NO_THREAD_LIMIT = 1 << 16;

export interface ThreadPoolOptions {
  /** How many threads to start before any run needs them. Default 0. */
  readonly minThreads?: number | undefined;
  /** The JavaScript heap of each thread. By default, as large as Node makes it. */
  readonly maxHeapMegabytes?: number | undefined;
}

/** Every worker imports this module with the job, and should not have to load piscina's host side too. */
function loadPiscina(): typeof Piscina {
  return createRequire(import.meta.url)('piscina');
}

function workerEntry(): string {
  try {
    return createRequire(import.meta.url).resolve('#worker');
  } catch (cause) {
    throw new UsageError(
      "Tidemark cannot find its worker's file, so it has probably been bundled. Keep it external, as with esbuild --external:tidemark.",
      { cause },
    );
  }
}

/**
 * Threads that runs can share, so that only the first pays for starting them. It grows as needed, and keeps no
 * process alive while it is idle.
 *
 * @example
 * await using threads = new ThreadPool();
 * const run = await job.start({ threads });
 */
export class ThreadPool implements AsyncDisposable {
  readonly #piscina: Piscina;
  /** piscina forgets a thread as soon as it has thrown, which is before it has ended. */
  readonly #exits = new Map<Worker, Promise<unknown>>();
  #isClosed = false;

  constructor(options: ThreadPoolOptions = {}) {
    const { minThreads = 0, maxHeapMegabytes } = requireOptions(options, 'A ThreadPool', [
      'minThreads',
      'maxHeapMegabytes',
    ]);
    const filename = workerEntry();
    this.#piscina = new (loadPiscina())({
      filename,
      minThreads: requireCount(minThreads, 'minThreads', 0, NO_THREAD_LIMIT),
      maxThreads: NO_THREAD_LIMIT,
      idleTimeout: Number.POSITIVE_INFINITY,
      // With atomics on, a thread's event loop freezes between tasks.
      atomics: 'disabled',
      recordTiming: false,
      ...(maxHeapMegabytes !== undefined && {
        resourceLimits: { maxOldGenerationSizeMb: requireCount(maxHeapMegabytes, 'maxHeapMegabytes', 16) },
      }),
    });
    // An error in a thread that has no run concerns nobody: piscina replaces the thread.
    this.#piscina.on('error', () => {});
  }

  /** @internal Runs one worker, which takes its orders from the port. */
  async serve(port: MessagePort, signal: AbortSignal): Promise<PackedError | undefined> {
    if (this.#isClosed) throw new Error('its ThreadPool has been closed');
    const task = this.#piscina.run({ port }, { transferList: [port], signal });
    for (const thread of this.#piscina.threads.filter((each) => !this.#exits.has(each)))
      this.#exits.set(thread, new Promise((exited) => thread.once('exit', () => exited(this.#exits.delete(thread)))));
    return task;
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
}
