/* A plan in a form that can be sent to a thread. No function can, so each of the library's own is replaced by its name. */

import { listRanks } from '../operators/ranking/top-records.js';
import { CO_GROUP_FUNCTIONS } from '../operators/transforms/co-group-functions.js';
import type { UserFunction } from '../plan/columns.js';
import { type FunctionNode, hasFunctions, isFunctionNode, type Plan, type PlanNode } from '../plan/plan.js';

const BUILT_INS: Readonly<Record<string, UserFunction>> = { ...CO_GROUP_FUNCTIONS, listRanks };

type BuiltInNode = Omit<FunctionNode, 'apply'> & { readonly builtIn: string };

export interface PortablePlan extends Omit<Plan, 'nodes'> {
  readonly nodes: readonly (PlanNode | BuiltInNode)[];
}

/** Nothing if the plan has functions of the user's. */
export function toPortablePlan(plan: Plan): PortablePlan | undefined {
  const portable = { ...plan, nodes: plan.nodes.map((node) => (isFunctionNode(node) ? withName(node) : node)) };
  return hasFunctions(portable) ? undefined : portable;
}

export function fromPortablePlan(plan: PortablePlan): Plan {
  return { ...plan, nodes: plan.nodes.map((node) => ('builtIn' in node ? withFunction(node) : node)) };
}

function withName(node: FunctionNode): FunctionNode | BuiltInNode {
  const { apply, ...rest } = node;
  const builtIn = Object.keys(BUILT_INS).find((name) => BUILT_INS[name] === apply);
  return builtIn === undefined ? node : { ...rest, builtIn };
}

function withFunction({ builtIn, ...rest }: BuiltInNode): FunctionNode {
  return { ...rest, apply: BUILT_INS[builtIn] };
}
