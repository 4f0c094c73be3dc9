/* How a job gets to the workers: as data if it has no functions, and else as the way to find it in its module. */

import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describeUncloneable } from '../../data/uncloneable.js';
import { isError, messageOf, UsageError } from '../../errors.js';
import { isObject } from '../../formats/values.js';
import { fingerprintOf, type Plan } from '../../plan/plan.js';
import { fromPortablePlan, toPortablePlan } from '../../runtime/portable-plan.js';
import type { JobPlace, PlanRecipe } from '../../runtime/protocol.js';
import { type Call, callsIn } from './call-stack.js';
import { BUNDLING_ADVICE, refuseProgramAsModule, requireRunningModule } from './guards.js';
import { importModule } from './importing.js';
import { type Definition, definitionAt, registerJob, withoutStarting } from './registry.js';

/** The module that the workers import for a job. */
export interface JobHome {
  readonly moduleUrl: string;
  readonly place: JobPlace;
  /** The calls that have led to `defineJob`, if that was given the module. */
  readonly calls: readonly Call[];
}

/** Of a job that has been given its module. */
export function declaredHome(module: string | URL, definition: Definition): JobHome {
  const moduleUrl = urlOf(module);
  return { moduleUrl, place: registerJob(moduleUrl, definition), calls: definition.calls };
}

/** Of a job that is the default export of a module. The `declared` home holds, unless a bundler has moved the job. */
export function loadedHome(moduleUrl: string, declared: JobHome | undefined): JobHome {
  if (declared && callsIn(declared.moduleUrl, declared.calls).length > 0) return declared;
  return { moduleUrl, place: 'default', calls: [] };
}

function urlOf(module: string | URL): string {
  if (typeof module === 'string' && isAbsolute(module)) return pathToFileURL(module).href;
  if (URL.canParse(String(module))) return new URL(module).href;
  throw new UsageError(
    `defineJob needs the module's own import.meta.url, or __filename in CommonJS, but it was given ${module}.`,
  );
}

/** How a job is being started. */
interface Start {
  readonly params: unknown;
  /** Those that have led to `job.start`. */
  readonly calls: readonly Call[];
  /** Such threads may still have the module as it was before the host evaluated it again. */
  readonly borrowsThreads: boolean;
}

export function recipeOf(plan: Plan, home: JobHome | undefined, start: Start): PlanRecipe {
  const portable = toPortablePlan(plan);
  if (portable) return { plan: portable };
  if (!home)
    throw new UsageError(
      `This job has functions, which the workers can only get by importing its module. Define it with defineJob(import.meta.url, ...), or __filename in CommonJS. If it has been bundled, that is not enough. ${BUNDLING_ADVICE}`,
    );
  const { moduleUrl, calls } = home;
  requireRunningModule(moduleUrl, calls);
  refuseProgramAsModule(moduleUrl, start.calls);
  const place =
    home.place !== 'default' && start.borrowsThreads ? { ...home.place, firstIndex: undefined } : home.place;
  return { moduleUrl, place, params: cloneParams(start.params), fingerprint: fingerprintOf(plan) };
}

function cloneParams(params: unknown): unknown {
  try {
    return structuredClone(params);
  } catch (cause) {
    throw new UsageError(
      `The job's params cannot reach the workers: ${describeUncloneable(params, structuredClone)}.`,
      { cause },
    );
  }
}

/** Makes, on a worker, the plan that the coordinator has. */
export async function loadPlan(recipe: PlanRecipe): Promise<Plan> {
  if ('plan' in recipe) return fromPortablePlan(recipe.plan);
  const { moduleUrl, place, params, fingerprint } = recipe;
  const module = await withoutStarting(moduleUrl, () => importModule(moduleUrl)).catch((error: unknown) =>
    explainImport(moduleUrl, error),
  );
  const job = place === 'default' ? defaultJobOf(module) : definitionAt(moduleUrl, place);
  if (!job) {
    throw new UsageError(
      `Importing ${moduleUrl} on a worker did not define the job. Call defineJob at the top level of that module, with its own import.meta.url.`,
    );
  }
  const plan = job.plan(params);
  if (fingerprintOf(plan) === fingerprint) return plan;
  throw new UsageError(
    `The job in ${moduleUrl} came out differently on a worker. It must depend only on its parameters, not on the time, on chance, on the command line, on the thread or on a test's mocks.`,
  );
}

function explainImport(moduleUrl: string, cause: unknown): never {
  if (isError(cause) && cause.name === 'UsageError') throw cause;
  throw new Error(
    `A worker cannot import ${moduleUrl}, which must do nothing but define jobs, and so cannot be a test's file. It threw: ${messageOf(cause)}`,
    { cause },
  );
}

/** The job may come from another copy of this library, so it is known by its methods. */
export function defaultJobOf<Job extends Pick<Definition, 'plan'>>(module: unknown): Job | undefined {
  const isJob = (value: unknown): value is Job => isObject(value) && typeof value.loadedFrom === 'function';
  let exported = module;
  // Compiled CommonJS wraps its default export once more.
  while (!isJob(exported) && isObject(exported) && exported.default !== exported) exported = exported.default;
  return isJob(exported) ? exported : undefined;
}
