import { UsageError } from '../errors.js';
import { fingerprintOf, type Plan } from '../plan/plan.js';
import { fromPortablePlan } from '../runtime/portable-plan.js';
import type { PlanRecipe } from '../runtime/protocol.js';

type PlanBuilder = (params: unknown) => Plan;

/** On the global object, because a bundled job brings its own copy of this library. */
const REGISTRY = Symbol.for('tidemark.jobs');

interface Registry {
  /** By module, in the order in which it defined them. */
  readonly builders: Map<string, PlanBuilder[]>;
  /** The module that this thread is importing in order to run its job. */
  importing: string | undefined;
}

const registry: Registry = Reflect.get(globalThis, REGISTRY) ?? { builders: new Map(), importing: undefined };
Reflect.set(globalThis, REGISTRY, registry);

/** Returns the job's number among those of its module. */
export function registerJob(moduleUrl: string, buildPlan: PlanBuilder): number {
  const builders = registry.builders.get(moduleUrl) ?? [];
  registry.builders.set(moduleUrl, builders);
  return builders.push(buildPlan) - 1;
}

export function refuseStartOnImport(): void {
  if (registry.importing === undefined) return;
  throw new UsageError(
    `${registry.importing} starts a job when it is imported, and every worker imports it. Export the job from a module of its own, and start it from another.`,
  );
}

const loadTypeScript = async (url: string): Promise<unknown> => {
  const { createJiti } = await import('jiti');
  // With the default interop, every use of an imported name would go through a proxy.
  return createJiti(import.meta.url, { interopDefault: false }).import(url);
};

const modules = new Map<string, Promise<unknown>>();

/** Imports a module in TypeScript or JavaScript, once. It must not start a job meanwhile. */
export async function importJobModule(url: string): Promise<unknown> {
  registry.importing = url;
  try {
    const module = modules.get(url) ?? (/\.[cm]?tsx?$/.test(new URL(url).pathname) ? loadTypeScript(url) : import(url));
    modules.set(url, module);
    return await module;
  } finally {
    registry.importing = undefined;
  }
}

/** Makes, on a worker, the plan that the coordinator has. */
export async function loadPlan(recipe: PlanRecipe): Promise<Plan> {
  if ('plan' in recipe) return fromPortablePlan(recipe.plan);
  const { moduleUrl, jobIndex, params, fingerprint } = recipe;
  await importJobModule(moduleUrl);
  const buildPlan = registry.builders.get(moduleUrl)?.[jobIndex];
  if (!buildPlan) {
    throw new UsageError(
      `Importing ${moduleUrl} on a worker did not define the job. Call defineJob at the top level of that module, with its own import.meta.url.`,
    );
  }
  const plan = buildPlan(params);
  if (fingerprintOf(plan) === fingerprint) return plan;
  throw new UsageError(
    `The job in ${moduleUrl} came out differently on a worker. It must depend only on its parameters, not on the time, on chance, on the command line or on the thread.`,
  );
}
