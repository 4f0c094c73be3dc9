import { loadPlan } from '../src/api/modules/recipes.js';
import type { PackedError } from '../src/runtime/failure.js';
import { serveTask, type ThreadTask } from '../src/runtime/worker/serve.js';

/** One call is one worker of one run, or all the workers that come and go on a shared thread. */
export function work(task: ThreadTask): Promise<PackedError | undefined> {
  return serveTask(task, loadPlan);
}
