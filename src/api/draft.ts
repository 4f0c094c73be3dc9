import { MAIN_PORT } from '../operators/operator.js';
import { ColumnRegistry } from '../plan/columns.js';
import type { Plan, PlanNode, Port } from '../plan/plan.js';

/** A node that has no number yet. Only those that an output depends on become part of the plan. */
export type Draft = (planner: Planner) => PlanNode;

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

  static plan(outputs: readonly Draft[]): Plan {
    const planner = new Planner();
    for (const output of outputs) planner.place(mainPortOf(output));
    return { nodes: planner.#nodes };
  }

  place({ draft, name }: DraftPort): Port {
    const node = this.#ids.get(draft) ?? this.#nodes.push(draft(this)) - 1;
    this.#ids.set(draft, node);
    return { node, name };
  }
}
