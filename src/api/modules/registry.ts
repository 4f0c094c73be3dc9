/* Remembers the jobs that each module has defined on this thread, so that a worker finds the one that the host means. */

import { UsageError } from '../../errors.js';
import type { Plan } from '../../plan/plan.js';
import type { JobNumber } from '../../runtime/protocol.js';
import { type Call, callsIn } from './call-stack.js';
import { SEPARATION_ADVICE } from './guards.js';

export interface Definition {
  plan(params: unknown): Plan;
  /** The calls that have led to `defineJob`. */
  readonly calls: readonly Call[];
}

interface Entry extends Definition {
  /** The lines of the module that have led to `defineJob`. */
  readonly site: string;
  /** The same for all definitions that one stretch of code makes without an `await`. */
  readonly turn: object;
  readonly firstIndex: JobNumber['firstIndex'];
}

interface Registry {
  /** By module, in the order in which it defined them. */
  readonly definitions: Map<string, Entry[]>;
  /** The module that this thread is importing in order to run its job. */
  importing: string | undefined;
}

/** On the global object, because a bundled job brings its own copy of this library. */
const REGISTRY = Symbol.for('tidemark.definitions');

const registry: Registry = Reflect.get(globalThis, REGISTRY) ?? { definitions: new Map(), importing: undefined };
Reflect.set(globalThis, REGISTRY, registry);

/** Stands for the code that is running now, until its next `await`. A line that defines two jobs in one turn is in a loop. */
let turn: object | undefined;

export function registerJob(moduleUrl: string, definition: Definition): JobNumber {
  turn ??= Promise.resolve().then(() => {
    turn = undefined;
  });
  const entries = registry.definitions.get(moduleUrl) ?? [];
  registry.definitions.set(moduleUrl, entries);
  const [index, site] = [entries.length, JSON.stringify(callsIn(moduleUrl, definition.calls))];
  const previous = entries.findLast((entry) => entry.site === site);
  const isInLoop = previous?.turn === turn;
  const firstIndex = isInLoop ? undefined : previous ? previous.firstIndex : index;
  entries.push({ ...definition, site, turn, firstIndex });
  return { index, firstIndex };
}

export function definitionsOf(moduleUrl: string): readonly Entry[] {
  return registry.definitions.get(moduleUrl) ?? [];
}

/** `firstIndex` counts only where one line has defined just one job, since the jobs of a loop look alike and are not. */
export function definitionAt(moduleUrl: string, { index, firstIndex }: JobNumber): Definition | undefined {
  const entries = definitionsOf(moduleUrl);
  if (index < entries.length || firstIndex === undefined) return entries[index];
  const alike = entries.filter(({ site }) => site === entries[firstIndex]?.site);
  return alike.length === 1 ? alike[0] : undefined;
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
    `${registry.importing} starts a job when it is imported, and every worker imports it. ${SEPARATION_ADVICE}`,
  );
}
