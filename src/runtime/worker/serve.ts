import type { MessagePort } from 'node:worker_threads';
import { expose } from 'comlink';
import type { Plan } from '../../plan/plan.js';
import { type PackedError, packError } from '../failure.js';
import type { Inspection } from '../inspection.js';
import type { PlanRecipe, Report, WorkerSetup } from '../protocol.js';
import { withResources } from './resources.js';
import { WorkerLoop } from './worker-loop.js';

/** The calls that the coordinator makes over comlink. No record goes this way. */
export interface WorkerControl {
  /** Resolves with its figures when the worker is ready. If it cannot be, the task ends with the reason instead. */
  open(setup: WorkerSetup): Promise<Report>;
  inspect(): Inspection;
  stop(): void;
}

/** The piscina task that is one worker of one run. It returns its error, because throwing would strip it. */
export function serveRun(
  port: MessagePort,
  loadPlan: (recipe: PlanRecipe) => Promise<Plan>,
): Promise<PackedError | undefined> {
  return new Promise<PackedError | undefined>((finish) => {
    let loop: WorkerLoop | undefined;
    let [isOpening, isStopped] = [false, false];
    const fail = (error: unknown): void => finish(packError(error));
    const control: WorkerControl = {
      open: (setup) =>
        new Promise((ready) => {
          const run = async (): Promise<void> => {
            const plan = await loadPlan(setup.recipe);
            await withResources(
              plan.resources,
              { worker: setup.mesh.self, parallelism: setup.parallelism },
              async () => {
                if (isStopped) return;
                loop = new WorkerLoop(plan, setup);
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
      stop() {
        isStopped = true;
        if (isOpening) loop?.stop();
        else finish(undefined);
      },
    };
    expose(control, port);
  }).finally(() => port.close());
}
