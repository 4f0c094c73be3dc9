/*
 * One thread that serves workers of several runs at once, and the rule for which runs may be among them. The workers
 * take turns on the thread's event loop. Each has its own stages, keys and rings. What else lies on a thread, such as
 * spare buffers and the kernels' scratch memory, holds nothing that a worker needs from one of its steps to the next.
 */

import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { type Remote, transfer, wrap } from 'comlink';
import { laneCountOf } from '../../operators/aggregates/spec.js';
import { domainOf, type WindowSpec } from '../../operators/windows/spec.js';
import { hasFunctions, isKeyed, type Plan } from '../../plan/plan.js';
import { endpointOf } from '../endpoint.js';
import type { PackedError } from '../failure.js';
import type { SharedThreadControl } from '../worker/serve.js';
import { type Deferred, defer } from './deferred.js';

/**
 * Whether the job can never be the end of its thread, which would be the end of every other run there. A function can
 * exit, or spin until the thread is ended for it, and state in the JavaScript heap can fill that heap.
 */
export function canShareThreads(plan: Plan): boolean {
  return (
    !hasFunctions(plan) &&
    plan.nodes.filter(isKeyed).every((node) => node.kind === 'window' && keepsStateInKernels(node.spec))
  );
}

function keepsStateInKernels({ assigner, trigger, evictor, aggregates, earlyMs }: WindowSpec): boolean {
  const isPlain = domainOf(assigner) === 'event' && trigger.type === 'default' && !evictor && earlyMs === undefined;
  return isPlain && aggregates.every((aggregate) => laneCountOf(aggregate) !== undefined);
}

/** To piscina this is one task, which lasts until its last worker has returned. The thread is then idle again. */
export class SharedThread {
  /** Once it is over it takes no more workers. */
  isOver = false;
  readonly #port: MessagePort;
  readonly #control: Remote<SharedThreadControl>;
  readonly #task: Promise<unknown>;
  readonly #killer = new AbortController();
  /** The outcome of each worker on the thread, by the signal with which its run gives up waiting for it. */
  readonly #workers = new Map<AbortSignal, Deferred<PackedError | undefined>>();

  constructor(runTask: (port: MessagePort, signal: AbortSignal) => Promise<unknown>) {
    const { port1: port, port2: threadPort } = new MessageChannel();
    this.#port = port;
    this.#control = wrap<SharedThreadControl>(endpointOf(port));
    this.#task = runTask(threadPort, this.#killer.signal).catch((error: unknown) => {
      this.#close();
      for (const outcome of this.#workers.values()) outcome.reject(error);
    });
  }

  get workerCount(): number {
    return this.#workers.size;
  }

  serves(run: AbortSignal): boolean {
    return this.#workers.has(run);
  }

  /** Runs one worker, which takes its orders from the port. */
  async serve(port: MessagePort, run: AbortSignal): Promise<PackedError | undefined> {
    const outcome = defer<PackedError | undefined>();
    this.#workers.set(run, outcome);
    run.addEventListener('abort', this.#endIfUnwanted);
    this.#control.serve(transfer(port, [port])).then(outcome.resolve, outcome.reject);
    try {
      return await outcome.promise;
    } finally {
      run.removeEventListener('abort', this.#endIfUnwanted);
      this.#workers.delete(run);
      if (this.#workers.size > 0) this.#endIfUnwanted();
      else {
        this.#close();
        // The next run should find this thread idle, and not start another.
        await this.#task;
      }
    }
  }

  /**
   * A worker that is slow to stop is in the middle of a long step, or waits for one of another run. It will stop after
   * that step, so the thread is ended for it only if no run has any more use for the thread.
   */
  readonly #endIfUnwanted = (): void => {
    if (![...this.#workers.keys()].every(({ aborted }) => aborted)) return;
    this.#close();
    this.#killer.abort();
  };

  #close(): void {
    this.isOver = true;
    this.#port.close();
  }
}
