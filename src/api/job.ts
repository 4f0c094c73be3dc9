/* A job's definition, from which any number of runs can start. */

import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { quoteValue } from '../data/quote-value.js';
import { UsageError } from '../errors.js';
import type { Plan } from '../plan/plan.js';
import { Coordinator } from '../runtime/coordinator/coordinator.js';
import { type Built, blueprintOf, type JobEnds, type JobOutputs } from './blueprint.js';
import { type Blueprint, collectExtras } from './draft.js';
import { callsOf, fileOf } from './modules/call-stack.js';
import { importModule } from './modules/importing.js';
import { declaredHome, defaultJobOf, type JobHome, loadedHome, recipeOf } from './modules/recipes.js';
import { refuseStartOnImport } from './modules/registry.js';
import { type RunOptions, settingsOf } from './options.js';
import { type AnyInputs, Run } from './run.js';

type StartOptions<Params> = undefined extends Params
  ? [options?: RunOptions & { readonly params?: Params }]
  : [options: RunOptions & { readonly params: Params }];

/** The type of each stream's records, by its name. */
type RecordsOf<Streams extends JobOutputs> = {
  readonly [Name in keyof Streams]: NonNullable<Streams[Name]>['recordType'];
} & {};

/** A job that can be started any number of times. `Inputs` has the type of each input's records, by its name. */
export interface Job<Outputs extends JobOutputs = JobOutputs, Params = undefined, Inputs = AnyInputs> {
  /** @internal The job as data, without starting it. */
  plan(params: unknown): Plan;
  /** @internal The same job, for workers that find it as the default export of this module. */
  loadedFrom(moduleUrl: string): this;
  /**
   * Resolves when the sources are open and the workers are ready. `params` reach the job on every thread.
   *
   * @example
   * await using run = await job.start({ parallelism: 4, checkpointDir: 'state' });
   */
  start(...options: StartOptions<Params>): Promise<Run<Outputs, Inputs>>;
}

export type AnyJob = Job<JobOutputs, unknown>;

type Builder = { build(params: unknown): Built }['build'];

/**
 * Defines a job. Call it at the top level of a module that does nothing else, because every worker imports that module
 * and calls `build` for itself. A job made only of field names and built-ins needs no module.
 *
 * `build` returns the outputs by name. If it returns `{ inputs, outputs }`, the compiler also checks what is written to
 * the inputs.
 *
 * @example
 * export default defineJob(import.meta.url, () => {
 *   const clicks = input<Click>('clicks', { watermarks });
 *   const traffic = clicks.keyBy('user').window(tumbling('3s')).aggregate({ clicks: count() });
 *   return { inputs: { clicks }, outputs: { traffic } };
 * });
 */
export function defineJob<Outputs extends JobOutputs, Params = undefined>(
  module: string | URL,
  build: (params: Params) => Outputs,
): Job<Outputs, Params>;
export function defineJob<Outputs extends JobOutputs, Params = undefined, Inputs extends JobOutputs = JobOutputs>(
  ...definition: [...([module: string | URL] | []), build: (params: Params) => JobEnds<Inputs, Outputs>]
): Job<Outputs, Params, RecordsOf<Inputs>>;
export function defineJob<Outputs extends JobOutputs, Params = undefined>(
  build: (params: Params) => Outputs,
): Job<Outputs, Params>;
export function defineJob(moduleOrBuild: string | URL | Builder | undefined, givenBuild?: Builder): AnyJob {
  const [module, build] =
    typeof moduleOrBuild === 'function' ? [undefined, moduleOrBuild] : [moduleOrBuild, givenBuild];
  if (typeof build !== 'function')
    throw new UsageError(
      'defineJob needs a function that builds the job: defineJob(import.meta.url, () => ({ ... })).',
    );
  const buildBlueprint = (params: unknown): Blueprint => blueprintOf(...collectExtras(() => build(params)));
  const plan = (params: unknown): Plan => buildBlueprint(params).plan;
  const jobIn = (home: JobHome | undefined): AnyJob => ({
    plan,
    loadedFrom: (moduleUrl) => jobIn(loadedHome(moduleUrl, home)),
    start: async function start({ params, ...options } = {}) {
      refuseStartOnImport();
      const { plan, readers } = buildBlueprint(params);
      const recipe = recipeOf(plan, home, {
        params,
        calls: callsOf(start),
        borrowsThreads: options.threads !== undefined,
      });
      return new Run(await Coordinator.start(plan, recipe, settingsOf(options, plan)), readers);
    },
  });
  // A bundle in CommonJS has no `import.meta.url`, and needs none if `loadJob` loads it.
  return jobIn(module === undefined ? undefined : declaredHome(module, { plan, calls: callsOf(defineJob) }));
}

/**
 * Loads the job that is a file's default export, in a way that no bundler follows. A bundled server gets its job like
 * this, from a file that is built by itself, so that the workers import the job alone. A relative path starts from the
 * working directory. The type is taken on trust.
 *
 * @example
 * import type traffic from './traffic.job.js';
 * const job = await loadJob<typeof traffic>('dist/traffic.job.js');
 */
export async function loadJob<Loaded extends Job<JobOutputs, never> = Job<JobOutputs, unknown>>(
  file: string | URL,
): Promise<Loaded> {
  if (typeof file !== 'string' && !URL.canParse(String(file)))
    throw new UsageError(`loadJob needs the path or the URL of a file, but it was given ${quoteValue(file)}.`);
  const path = fileOf(String(file)) ?? resolve(String(file));
  // A deploy may point a link elsewhere, and the workers must still import what the host has.
  const url = pathToFileURL(existsSync(path) ? realpathSync(path) : path).href;
  const job = defaultJobOf<Loaded>(await importModule(url));
  if (job) return job.loadedFrom(url);
  throw new UsageError(
    `${file} must have a job as its default export: export default defineJob(import.meta.url, () => ({ ... })). If a bundler has made the file, it must keep the exports, as webpack does only with output.library.`,
  );
}
