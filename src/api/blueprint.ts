/* Turns what a job's builder returns into a plan, and checks it. */

import { UsageError } from '../errors.js';
import { isObject } from '../formats/values.js';
import type { Plan } from '../plan/plan.js';
import { nodesOfKind } from '../plan/topology.js';
import { type Blueprint, type Draft, type Extras, Planner } from './draft.js';
import type { Lineage } from './lineage.js';
import { requireDistinctNames } from './naming.js';

/** A stream of records of any type. */
export type AnyStream = {
  readonly recordType: unknown;
  /** @internal */
  readonly lineage: Lineage;
};

/** The streams that a job hands back to its host, by name. */
export type JobOutputs = Readonly<Record<string, AnyStream>>;

/** What a builder returns to give its inputs' names and types too. Each input is the stream that `input` has made. */
export type JobEnds<Inputs extends JobOutputs, Outputs extends JobOutputs> = {
  readonly inputs: Inputs;
  readonly outputs: Outputs;
};

export type Built = JobOutputs | JobEnds<JobOutputs, JobOutputs>;

function isStream(value: unknown): value is AnyStream {
  return isObject(value) && 'toJsonLines' in value;
}

function areStreams(value: unknown): value is JobOutputs {
  return isObject(value) && Object.values(value).every(isStream);
}

function endsOf(built: Built | undefined): { readonly inputs?: JobOutputs; readonly outputs: JobOutputs } | undefined {
  // A job that only prints need return nothing.
  if (!isObject(built)) return { outputs: {} };
  if (areStreams(built)) return { outputs: built };
  const { inputs, outputs, ...others } = built;
  return areStreams(inputs) && areStreams(outputs) && Object.keys(others).length === 0
    ? { inputs, outputs }
    : undefined;
}

export function blueprintOf(built: Built, extras: Extras): Blueprint {
  const ends = endsOf(built);
  if (!ends || Object.keys(ends.outputs).length + extras.sinks.length === 0) {
    throw new UsageError(
      'A job must return its outputs as an object of streams, such as { counts } or { inputs: { clicks }, outputs: { counts } }. A window needs an aggregate to become one.',
    );
  }
  const drafts = Object.entries(ends.outputs).map(
    ([name, { lineage }]): Draft =>
      (planner) => ({ kind: 'output', name, input: planner.place(lineage.port) }),
  );
  const blueprint = Planner.plan(drafts, extras);
  requireDistinctInputs(blueprint.plan);
  if (ends.inputs) requireListedInputs(ends.inputs, blueprint.plan);
  requireDistinctNames(blueprint.plan);
  return blueprint;
}

function requireDistinctInputs(plan: Plan): void {
  const names = nodesOfKind(plan, 'source').flatMap(([, { name, origin }]) => (origin.type === 'pushed' ? [name] : []));
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated !== undefined)
    throw new UsageError(
      `The job has two inputs named "${repeated}". To read one twice, keep its stream in a variable.`,
    );
}

/** The compiler takes the list on trust, so it must have every input as it is, under its own name. */
function requireListedInputs(inputs: JobOutputs, plan: Plan): void {
  for (const [key, { lineage }] of Object.entries(inputs)) {
    const { inputName } = lineage.port.draft;
    if (inputName === undefined)
      throw new UsageError(
        `The job lists "${key}" among its inputs, but that stream is not one. List what input('${key}') returns, before any step.`,
      );
    if (inputName !== key)
      throw new UsageError(`The job lists its input "${inputName}" as "${key}". Use the same name for both.`);
  }
  for (const [, { name, origin }] of nodesOfKind(plan, 'source'))
    if (origin.type === 'pushed' && !origin.hasReader && !Object.hasOwn(inputs, name))
      throw new UsageError(`The job lists its inputs, but not "${name}". Add that to the inputs that it returns.`);
}
