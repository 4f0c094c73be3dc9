import type { ResourceSpec, WorkerInfo } from '../../plan/plan.js';
import { OperatorError } from '../failure.js';

/** Opens the resources in order, calls `use`, and closes in reverse those that opened. The first error is thrown. */
export async function withResources(
  [first, ...rest]: readonly ResourceSpec[],
  worker: WorkerInfo,
  use: () => Promise<void>,
): Promise<void> {
  if (!first) return use();
  const blame = (step: string) => (error: unknown) =>
    Promise.reject(new OperatorError(`a resource's ${step}`, undefined, error));
  await first.open(worker).catch(blame('open'));
  try {
    await withResources(rest, worker, use);
  } catch (error) {
    await first.close().catch(() => {});
    throw error;
  }
  await first.close().catch(blame('close'));
}
