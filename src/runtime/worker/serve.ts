/* A thread's side of the calls that open and stop its workers. */

import type { MessagePort } from 'node:worker_threads';
import { expose } from 'comlink';
import { shareAddressSpaceAmong } from '../../kernels/address-space.js';
import { withTrapExplained } from '../../kernels/kernels.js';
import type { Plan } from '../../plan/plan.js';
import { migrateFormat1 } from '../checkpoint/format-1/migration.js';
import { arePiecesWhole, type Extent, PieceWriter } from '../checkpoint/pieces.js';
import { serializeState } from '../checkpoint/values/writer.js';
import { endpointOf } from '../endpoint.js';
import { type PackedError, packError } from '../failure.js';
import { type HeapLimit, ownHeapLimit } from '../heap-limit.js';
import type { Inspection } from '../inspection.js';
import type { PlanRecipe, Report, WorkerSetup } from '../protocol.js';
import { withResources } from './resources.js';
import { WorkerLoop } from './worker-loop.js';

/** The calls that the coordinator makes over comlink. No record goes this way. */
export interface WorkerControl {
  /** These two come before `open`, and spare the host's thread the bulk of a checkpoint. */
  arePiecesWhole(directory: string, extents: readonly Extent[]): Promise<boolean>;
  /** Writes the pieces of a checkpoint of format 1 to `file`, and resolves with the serialized `Checkpoint`, if it is whole. */
  migrate(path: string, directory: string, file: string): Promise<Uint8Array>;
  /** Resolves with its figures when the worker is ready. If it cannot be, the task ends with the reason instead. */
  open(setup: WorkerSetup): Promise<Report>;
  inspect(): Inspection;
  heapLimit(): HeapLimit;
  stop(): void;
}

/** The call that a pool makes over comlink to a thread that several runs share. */
export interface SharedThreadControl {
  /** Runs one more worker, whose `WorkerControl` is on the port. Resolves when it has ended, with its error if any. */
  serve(port: MessagePort): Promise<PackedError | undefined>;
}

/** What piscina hands to a thread. The port is for a `SharedThreadControl` if it is shared, and else a `WorkerControl`. */
export interface ThreadTask {
  readonly port: MessagePort;
  readonly isShared: boolean;
}

type PlanLoader = (recipe: PlanRecipe) => Promise<Plan>;

/** A shared thread serves workers until the pool closes its port. */
export async function serveTask(
  { port, isShared }: ThreadTask,
  loadPlan: PlanLoader,
): Promise<PackedError | undefined> {
  if (!isShared) return serveRun(port, loadPlan);
  const control: SharedThreadControl = { serve: (workerPort) => serveRun(workerPort, loadPlan) };
  expose(control, endpointOf(port));
  return new Promise((finish) => port.once('close', () => finish(undefined)));
}

async function migrate(path: string, directory: string, file: string): Promise<Uint8Array> {
  const pieces = new PieceWriter(directory, file);
  return serializeState(await migrateFormat1(path, pieces).finally(() => pieces.close()), "the job's state");
}

/** One worker of one run. It returns its error, because throwing would strip it. */
function serveRun(port: MessagePort, loadPlan: PlanLoader): Promise<PackedError | undefined> {
  return new Promise<PackedError | undefined>((finish) => {
    let loop: WorkerLoop | undefined;
    let [isOpening, isStopped] = [false, false];
    const fail = (error: unknown): void => finish(packError(withTrapExplained(error)));
    const control: WorkerControl = {
      arePiecesWhole,
      migrate,
      open: (setup) =>
        new Promise((ready) => {
          const run = async (): Promise<void> => {
            shareAddressSpaceAmong(setup.parallelism);
            const plan = await loadPlan(setup.recipe);
            await withResources(
              plan.resources,
              { worker: setup.mesh.self, parallelism: setup.parallelism },
              async () => {
                if (isStopped) return;
                loop = new WorkerLoop(plan, setup);
                await loop.restore();
                ready(loop.describe());
                await loop.run();
              },
            );
            finish(undefined);
          };
          isOpening = true;
          run().catch(fail);
        }),
      inspect: () => loop?.inspect() ?? [],
      heapLimit: ownHeapLimit,
      stop() {
        isStopped = true;
        if (isOpening) loop?.stop();
        else finish(undefined);
      },
    };
    expose(control, endpointOf(port));
  }).finally(() => port.close());
}
