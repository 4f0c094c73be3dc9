import { UsageError } from '../errors.js';
import type { WorkerInfo } from '../plan/plan.js';
import { currentExtras } from './draft.js';
import { requireFunction } from './fields.js';

/** Something that each worker has one of, such as a connection or a model. */
export interface Resource<Value> {
  /** This worker's own. It can be had only inside the job's functions. */
  readonly value: Value;
}

/**
 * Opens something on each worker before its first record, and closes it when the run ends. The host opens none.
 *
 * @example
 * const database = resource(() => connect(url), (connection) => connection.end());
 * orders.mapAsync((order) => database.value.enrich(order))
 */
export function resource<Value>(
  open: (worker: WorkerInfo) => Value | PromiseLike<Value>,
  close: (value: Value) => unknown = () => {},
): Resource<Value> {
  requireFunction(open, 'resource');
  requireFunction(close, "A resource's close");
  let opened: { readonly value: Value } | undefined;
  currentExtras('resource').resources.push({
    async open(worker) {
      opened = { value: await open(worker) };
    },
    async close() {
      if (opened) await close(opened.value);
      opened = undefined;
    },
  });
  return {
    get value() {
      if (opened) return opened.value;
      throw new UsageError(
        "A resource is open only on the workers while they run. Use its value inside the job's functions.",
      );
    },
  };
}
