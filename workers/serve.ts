import type { MessagePort } from 'node:worker_threads';
import { loadPlan } from '../src/api/job-module.js';
import type { PackedError } from '../src/runtime/failure.js';
import { serveRun } from '../src/runtime/worker/serve.js';

/** One call is one worker of one run. */
export function work({ port }: { port: MessagePort }): Promise<PackedError | undefined> {
  return serveRun(port, loadPlan);
}
