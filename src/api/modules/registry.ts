/* Remembers the jobs that each module has defined on this thread, so that a worker finds the one that the host means. */

import { UsageError } from '../../errors.js';
import type { Plan } from '../../plan/plan.js';
import type { Call } from './call-stack.js';

export interface Definition {
  plan(params: unknown): Plan;
  /** The calls that have led to `defineJob`. */
  readonly calls: readonly Call[];
}

interface Registry {
  /** By module, in the order in which it defined them. */
  readonly definitions: Map<string, Definition[]>;
  /** The module that this thread is importing in order to run its job. */
  importing: string | undefined;
}

/** On the global object, because a bundled job brings its own copy of this library. */
const REGISTRY = Symbol.for('tidemark.definitions');

const registry: Registry = Reflect.get(globalThis, REGISTRY) ?? { definitions: new Map(), importing: undefined };
Reflect.set(globalThis, REGISTRY, registry);

/** Returns the job's number among those of its module. */
export function registerJob(moduleUrl: string, definition: Definition): number {
  const definitions = registry.definitions.get(moduleUrl) ?? [];
  registry.definitions.set(moduleUrl, definitions);
  return definitions.push(definition) - 1;
}

export function definitionsOf(moduleUrl: string): readonly Definition[] {
  return registry.definitions.get(moduleUrl) ?? [];
}

/** Refuses to start any job while `load` imports the module. */
export async function withoutStarting<Loaded>(module: string, load: () => Promise<Loaded>): Promise<Loaded> {
  registry.importing = module;
  try {
    return await load();
  } finally {
    registry.importing = undefined;
  }
}

export function refuseStartOnImport(): void {
  if (registry.importing === undefined) return;
  throw new UsageError(
    `${registry.importing} starts a job when it is imported, and every worker imports it. Export the job from a module of its own, and start it from another.`,
  );
}
