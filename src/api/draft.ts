import { UsageError } from '../errors.js';
import { MAIN_PORT } from '../operators/operator.js';
import { ColumnRegistry } from '../plan/columns.js';
import type { Plan, PlanNode, Port } from '../plan/plan.js';
import type { Input } from './input.js';

/** A node that has no number yet. Only those that an output depends on become part of the plan. */
export interface Draft {
  (planner: Planner): PlanNode;
  /** Set on a source of the user's own. It runs on the host, so it is no part of the plan. */
  readonly reader?: SplitReader | undefined;
}

export type SplitReader = {
  read(split: string, input: Input<unknown>, signal: AbortSignal): Promise<void> | void;
}['read'];

export interface Blueprint {
  readonly plan: Plan;
  /** By the id of their source. */
  readonly readers: ReadonlyMap<number, SplitReader>;
}

let sinks: Draft[] | undefined;

/** Calls a job's builder, and also returns the outputs that it has made without returning them. */
export function collectSinks<Result>(build: () => Result): [Result, Draft[]] {
  const collected: Draft[] = [];
  sinks = collected;
  try {
    return [build(), collected];
  } finally {
    sinks = undefined;
  }
}

export function addSink(sink: Draft): void {
  if (!sinks) throw new UsageError('print must be called inside the function that is given to defineJob.');
  sinks.push(sink);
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

  static plan(outputs: readonly Draft[]): Blueprint {
    const planner = new Planner();
    for (const output of outputs) planner.place(mainPortOf(output));
    const readers = new Map([...planner.#ids].flatMap(([{ reader }, id]) => (reader ? [[id, reader] as const] : [])));
    return { plan: { nodes: planner.#nodes }, readers };
  }

  place({ draft, name }: DraftPort): Port {
    const node = this.#ids.get(draft) ?? this.#nodes.push(draft(this)) - 1;
    this.#ids.set(draft, node);
    return { node, name };
  }
}
