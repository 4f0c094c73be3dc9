/* Starts, opens and stops the workers of one run, and turns the end of a thread into the run's error. */

import { setMaxListeners } from 'node:events';
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { type Remote, wrap } from 'comlink';
import { codeOf, messageOf } from '../../errors.js';
import { shareAddressSpaceAmong } from '../../kernels/address-space.js';
import type { Plan } from '../../plan/plan.js';
import { setting } from '../../setting-names.js';
import type { BulkReader } from '../checkpoint/finding.js';
import type { CheckpointFolder } from '../checkpoint/folder.js';
import type { Extent } from '../checkpoint/pieces.js';
import { deserializeState } from '../checkpoint/values/reader.js';
import { endpointOf } from '../endpoint.js';
import { type Failure, type PackedError, unpackError } from '../failure.js';
import { overriddenHeapWarning } from '../heap-limit.js';
import type { Inspection } from '../inspection.js';
import type { Report, WorkerSetup } from '../protocol.js';
import type { WorkerControl } from '../worker/serve.js';
import { type Expiry, expiryAfter } from './deferred.js';
import type { Settings } from './settings.js';
import { canShareThreads } from './shared-thread.js';
import { ThreadPool } from './thread-pool.js';

interface Member {
  readonly port: MessagePort;
  readonly control: Remote<WorkerControl>;
  /** Resolves when the worker has ended, however that was. */
  readonly task: Promise<void>;
}

/** The workers of one run. */
export class WorkerGroup {
  /** Whether every worker has returned by itself, and so is sure to touch no ring again. */
  haveAllReturned = false;
  /** By worker, once it is ready. */
  readonly firstReports: Report[] = [];
  #returnedCount = 0;
  readonly #pool: ThreadPool;
  readonly #ownsPool: boolean;
  readonly #members: Member[];
  readonly #killer = new AbortController();
  /** Of the inspections under way. */
  readonly #expiries = new Set<Expiry>();
  #failure: Failure | undefined;

  /** The threads start loading at once. `onFailure` hears of a worker that ends with an error. */
  constructor(
    plan: Plan,
    { parallelism, threads, maxHeapMegabytes }: Settings,
    private readonly warn: (message: string) => void,
    onFailure: (error: unknown) => void,
  ) {
    this.#pool = threads ?? new ThreadPool({ maxHeapMegabytes });
    this.#ownsPool = !threads;
    const mayShare = !this.#ownsPool && canShareThreads(plan);
    this.#pool.requireRoom(parallelism, mayShare);
    shareAddressSpaceAmong(parallelism);
    setMaxListeners(0, this.#killer.signal);
    this.#members = Array.from({ length: parallelism }, (_, worker) => {
      const { port1: port, port2: workerPort } = new MessageChannel();
      const serving = this.#pool.serve(workerPort, this.#killer.signal, mayShare);
      const task = this.#outcomeOf(worker, serving).catch((error: unknown) => {
        this.#failure ??= { error };
        onFailure(error);
      });
      return { port, control: wrap<WorkerControl>(endpointOf(port)), task };
    });
  }

  /** For use before the workers are opened. */
  readerOf({ path: directory, filePrefix }: CheckpointFolder): BulkReader {
    const members = this.#members;
    const ask = <Answer>({ task }: Member, call: Promise<Answer>): Promise<Answer> =>
      Promise.race([
        call,
        task.then(() => Promise.reject(new Error('A worker has ended while it read the checkpoint.'))),
      ]);
    return {
      async arePiecesWhole(extents) {
        const shareOf = (worker: number): Extent[] => extents.filter((_, index) => index % members.length === worker);
        const checks = members.map((member, worker) =>
          ask(member, member.control.arePiecesWhole(directory, shareOf(worker))),
        );
        return (await Promise.all(checks)).every(Boolean);
      },
      migrate: async (path) =>
        deserializeState(await ask(members[0], members[0].control.migrate(path, directory, `${filePrefix}migrated`))),
    };
  }

  /** Settles when each worker is ready or has ended. A call to a thread that has died would never be answered. */
  async open(setupOf: (worker: number) => WorkerSetup): Promise<void> {
    const open = async ({ control }: Member, worker: number): Promise<void> => {
      if (worker === 0) await this.#checkHeapLimit(control);
      this.firstReports[worker] = await control.open(setupOf(worker));
    };
    await Promise.all(this.#members.map((member, worker) => Promise.race([open(member, worker), member.task])));
  }

  /** By worker. One that has ended, or does not answer in time because a function keeps it busy, gives nothing. */
  async inspect(patienceMs: number): Promise<(Inspection | undefined)[]> {
    const expiry = expiryAfter(patienceMs);
    this.#expiries.add(expiry);
    const ask = ({ control }: Member): Promise<Inspection | undefined> =>
      Promise.race([control.inspect(), expiry.promise]);
    return Promise.all(this.#members.map(ask)).finally(() => {
      expiry.expire();
      this.#expiries.delete(expiry);
    });
  }

  /**
   * Asks the workers to stop and close their resources, which keeps the threads of a shared pool. After `graceMs` it ends
   * them whatever they are doing, unless another run is on the same thread. Returns the first error of any worker.
   */
  async stop(graceMs: number): Promise<Failure | undefined> {
    const expiry = expiryAfter(graceMs);
    for (const { control } of this.#members) control.stop().catch(() => {});
    await Promise.race([Promise.all(this.#members.map(({ task }) => task)), expiry.promise]).finally(expiry.expire);
    for (const waiting of this.#expiries) waiting.expire();
    const failure = this.#failure;
    await (this.#ownsPool ? this.#pool.close() : this.#killer.abort());
    for (const { port } of this.#members) port.close();
    return failure;
  }

  async #checkHeapLimit(control: Remote<WorkerControl>): Promise<void> {
    const { maxHeapMegabytes } = this.#pool;
    if (maxHeapMegabytes === undefined) return;
    const warning = overriddenHeapWarning(maxHeapMegabytes, await control.heapLimit());
    if (warning) this.warn(warning);
  }

  async #outcomeOf(worker: number, serving: Promise<PackedError | undefined>): Promise<void> {
    const packed = await serving.catch((error: unknown) => {
      const advice =
        codeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY'
          ? ` Keep less state, or raise ${setting('--max-heap-megabytes')} or ${setting('--parallelism')}.`
          : '';
      throw new Error(`Worker ${worker} ended unexpectedly: ${messageOf(error)}.${advice}`, { cause: error });
    });
    this.haveAllReturned = ++this.#returnedCount === this.#members.length;
    if (packed) throw unpackError(packed);
  }
}
