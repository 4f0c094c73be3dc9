import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describeUncloneable } from '../data/uncloneable.js';
import { UsageError } from '../errors.js';
import { isObject } from '../formats/values.js';
import { fingerprintOf, type Plan } from '../plan/plan.js';
import { nodesOfKind } from '../plan/topology.js';
import { Coordinator } from '../runtime/coordinator/coordinator.js';
import { toPortablePlan } from '../runtime/portable-plan.js';
import type { PlanRecipe } from '../runtime/protocol.js';
import { type Blueprint, collectExtras, type Draft, type Extras, Planner } from './draft.js';
import { refuseStartOnImport, registerJob } from './job-module.js';
import type { Lineage } from './lineage.js';
import { requireDistinctNames } from './naming.js';
import { type RunOptions, settingsOf } from './options.js';
import { Run } from './run.js';

/** A stream of records of any type. */
export interface AnyStream {
  readonly recordType: unknown;
  /** @internal */
  readonly lineage: Lineage;
}

/** The streams that a job hands back to its host, by name. */
export type JobOutputs = Readonly<Record<string, AnyStream>>;

type StartOptions<Params> = undefined extends Params
  ? [options?: RunOptions & { readonly params?: Params }]
  : [options: RunOptions & { readonly params: Params }];

/** A job that can be started any number of times. */
export interface Job<Outputs extends JobOutputs = JobOutputs, Params = undefined> {
  /** @internal The job as data, without starting it. */
  plan(params: unknown): Plan;
  /**
   * Resolves when the sources are open and the workers are ready. `params` reach the job on every thread.
   *
   * @example
   * await using run = await job.start({ parallelism: 4, checkpointDir: 'state' });
   */
  start(...options: StartOptions<Params>): Promise<Run<Outputs>>;
}

type Builder = { build(params: unknown): JobOutputs }['build'];

/**
 * Defines a job. Call it at the top level of a module that does nothing else, because every worker imports that module
 * and calls `build` for itself. A job made only of field names and built-ins needs no module.
 *
 * @example
 * export default defineJob(import.meta.url, () => ({
 *   traffic: input<Click>('clicks', { watermarks }).keyBy('user').window(tumbling('3s')).aggregate({ clicks: count() }),
 * }));
 */
export function defineJob<Outputs extends JobOutputs, Params = undefined>(
  module: string | URL,
  build: (params: Params) => Outputs,
): Job<Outputs, Params>;
export function defineJob<Outputs extends JobOutputs, Params = undefined>(
  build: (params: Params) => Outputs,
): Job<Outputs, Params>;
export function defineJob(moduleOrBuild: string | URL | Builder, givenBuild?: Builder): Job<JobOutputs, unknown> {
  const build = typeof moduleOrBuild === 'function' ? moduleOrBuild : givenBuild;
  if (typeof build !== 'function')
    throw new UsageError(
      'defineJob needs a function that builds the job: defineJob(import.meta.url, () => ({ ... })).',
    );
  const buildBlueprint = (params: unknown): Blueprint => blueprintOf(...collectExtras(() => build(params)));
  const moduleUrl = typeof moduleOrBuild === 'function' ? undefined : urlOf(moduleOrBuild);
  const jobIndex = moduleUrl === undefined ? 0 : registerJob(moduleUrl, (params) => buildBlueprint(params).plan);

  const recipeOf = (plan: Plan, params: unknown): PlanRecipe => {
    const portable = toPortablePlan(plan);
    if (portable) return { plan: portable };
    if (moduleUrl !== undefined)
      return { moduleUrl, jobIndex, params: cloneParams(params), fingerprint: fingerprintOf(plan) };
    throw new UsageError(
      'This job has functions, which the workers can only get by importing its module. Define it with defineJob(import.meta.url, ...).',
    );
  };
  return {
    plan: (params) => buildBlueprint(params).plan,
    async start({ params, ...options } = {}) {
      refuseStartOnImport();
      const { plan, readers } = buildBlueprint(params);
      return new Run(await Coordinator.start(plan, recipeOf(plan, params), settingsOf(options, plan)), readers);
    },
  };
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

function urlOf(module: string | URL): string {
  if (typeof module === 'string' && isAbsolute(module)) return pathToFileURL(module).href;
  if (URL.canParse(String(module))) return new URL(module).href;
  throw new UsageError(
    `defineJob needs the module's own import.meta.url, or __filename in CommonJS, but it was given ${module}.`,
  );
}

function blueprintOf(outputs: JobOutputs, extras: Extras): Blueprint {
  const entries = isObject(outputs) ? Object.entries(outputs) : [];
  if (
    entries.length + extras.sinks.length === 0 ||
    !entries.every(([, stream]) => isObject(stream) && 'toJsonLines' in stream)
  ) {
    throw new UsageError(
      'A job must return its outputs as an object of streams, such as { counts }. A window needs an aggregate to become one.',
    );
  }
  const drafts = entries.map(
    ([name, { lineage }]): Draft =>
      (planner) => ({ kind: 'output', name, input: planner.place(lineage.port) }),
  );
  const blueprint = Planner.plan(drafts, extras);
  const names = nodesOfKind(blueprint.plan, 'source').flatMap(([, { name, origin }]) =>
    origin.type === 'pushed' ? [name] : [],
  );
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated !== undefined)
    throw new UsageError(
      `The job has two inputs named "${repeated}". To read one twice, keep its stream in a variable.`,
    );
  requireDistinctNames(blueprint.plan);
  return blueprint;
}
