import { UsageError } from '../errors.js';
import { MAIN_PORT } from '../operators/operator.js';
import { ColumnRegistry } from '../plan/columns.js';
import { isKeyed, type Plan, type PlanNode, type Port, type ResourceSpec } from '../plan/plan.js';
import type { Input } from './input.js';

/** A node that has no number yet. Only those that an output depends on become part of the plan. */
export interface Draft {
  (planner: Planner): PlanNode;
  /** Set on a source of the user's own. It runs on the host, so it is no part of the plan. */
  readonly reader?: SplitReader | undefined;
  /** Set on a source that is written to. */
  inputName?: string;
  /** Set on an operator with state that the user has named. */
  operatorName?: string;
}

export type SplitReader = {
  read(split: string, input: Input<unknown>, signal: AbortSignal): Promise<void> | void;
}['read'];

export interface Blueprint {
  readonly plan: Plan;
  /** By the id of their source. */
  readonly readers: ReadonlyMap<number, SplitReader>;
}

/** What a job's builder makes without returning it. */
export interface Extras {
  readonly sinks: Draft[];
  readonly resources: ResourceSpec[];
}

let extras: Extras | undefined;

/** Calls a job's builder. */
export function collectExtras<Result>(build: () => Result): [Result, Extras] {
  const collected: Extras = { sinks: [], resources: [] };
  extras = collected;
  try {
    return [build(), collected];
  } finally {
    extras = undefined;
  }
}

/** Those of the job that is being built. `caller` names the function that needs one. */
export function currentExtras(caller: string): Extras {
  if (extras) return extras;
  throw new UsageError(`${caller} must be called inside the function that is given to defineJob.`);
}

export interface DraftPort {
  readonly draft: Draft;
  readonly name: string;
}

export function mainPortOf(draft: Draft): DraftPort {
  return { draft, name: MAIN_PORT };
}

/** Numbers drafts so that each comes after those that it reads from. */
export class Planner {
  readonly columns = new ColumnRegistry();
  readonly #nodes: PlanNode[] = [];
  readonly #ids = new Map<Draft, number>();

  static plan(outputs: readonly Draft[], { sinks, resources }: Extras): Blueprint {
    const planner = new Planner();
    for (const output of [...outputs, ...sinks]) planner.place(mainPortOf(output));
    const readers = new Map([...planner.#ids].flatMap(([{ reader }, id]) => (reader ? [[id, reader] as const] : [])));
    return { plan: { nodes: planner.#nodes, resources }, readers };
  }

  /** Whether any source that has been placed so far can be a table. */
  get mayHaveCells(): boolean {
    return this.#nodes.some((node) => node.kind === 'source' && node.origin.type === 'bytes');
  }

  place({ draft, name }: DraftPort): Port {
    const node = this.#ids.get(draft) ?? this.#nodes.push(this.#nodeOf(draft)) - 1;
    this.#ids.set(draft, node);
    return { node, name };
  }

  #nodeOf(draft: Draft): PlanNode {
    const node = draft(this);
    return isKeyed(node) ? { ...node, name: draft.operatorName } : node;
  }
}
