import { setMaxListeners } from 'node:events';
import { createRequire } from 'node:module';
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { type Remote, wrap } from 'comlink';
import { Piscina } from 'piscina';
import { messageOf } from '../../errors.js';
import { type PackedError, unpackError } from '../failure.js';
import type { WorkerSetup } from '../protocol.js';
import type { WorkerControl } from '../worker/serve.js';

const WORKER_ENTRY = createRequire(import.meta.url).resolve('#worker');
/** Each task is a whole run's worker and waits for the others, so none may ever wait for a thread. */
const NO_THREAD_LIMIT = 1 << 16;

const pools = new WeakMap<ThreadPool, Piscina>();

/**
 * Threads that runs can share, so that only the first pays for starting them. It grows as needed, and keeps no
 * process alive while it is idle.
 */
export class ThreadPool implements AsyncDisposable {
  /** Starts `threads` threads at once. */
  constructor(threads = 0) {
    const piscina = new Piscina({
      filename: WORKER_ENTRY,
      minThreads: threads,
      maxThreads: NO_THREAD_LIMIT,
      idleTimeout: Number.POSITIVE_INFINITY,
      // With atomics on, a thread's event loop freezes between tasks.
      atomics: 'disabled',
      recordTiming: false,
    });
    // An error in a thread that has no run concerns nobody: piscina replaces the thread.
    piscina.on('error', () => {});
    pools.set(this, piscina);
  }

  /** Ends the threads, and with them any run that still uses one. */
  async close(): Promise<void> {
    await pools.get(this)?.destroy();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

interface Member {
  readonly port: MessagePort;
  readonly control: Remote<WorkerControl>;
  readonly task: Promise<void>;
}

/** The workers of one run. */
export class WorkerGroup {
  readonly #pool: ThreadPool;
  readonly #members: Member[];
  readonly #killer = new AbortController();

  /** The threads start loading at once. `onFailure` hears of a worker that ends before it is told to. */
  constructor(
    parallelism: number,
    private readonly sharedPool: ThreadPool | undefined,
    onFailure: (error: unknown) => void,
  ) {
    this.#pool = sharedPool ?? new ThreadPool(parallelism);
    setMaxListeners(0, this.#killer.signal);
    this.#members = Array.from({ length: parallelism }, (_, worker) => {
      const { port1: port, port2: workerPort } = new MessageChannel();
      const task = this.#runTask(worker, workerPort).catch(onFailure);
      return { port, control: wrap<WorkerControl>(port), task };
    });
  }

  /** Settles when each worker is ready or has ended. A call to a thread that has died would never be answered. */
  async open(setupOf: (worker: number) => WorkerSetup): Promise<void> {
    await Promise.all(
      this.#members.map(({ control, task }, worker) => Promise.race([control.open(setupOf(worker)), task])),
    );
  }

  /** Lets the workers finish, which keeps the threads of a shared pool. */
  async stop(): Promise<void> {
    for (const { control } of this.#members) void control.stop();
    await Promise.all(this.#members.map(({ task }) => task));
    await this.kill();
  }

  /** Ends the workers whatever they are doing. */
  async kill(): Promise<void> {
    if (this.sharedPool) this.#killer.abort();
    else await this.#pool.close();
    for (const { port } of this.#members) port.close();
  }

  async #runTask(worker: number, port: MessagePort): Promise<void> {
    const packed: PackedError | undefined = await pools
      .get(this.#pool)
      ?.run({ port }, { transferList: [port], signal: this.#killer.signal })
      .catch((error: unknown) => {
        throw new Error(`Worker ${worker} ended unexpectedly: ${messageOf(error)}`, { cause: error });
      });
    if (packed) throw unpackError(packed);
  }
}
