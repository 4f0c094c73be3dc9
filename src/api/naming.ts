/* Lets the user name an operator that has state. */

import { quoteValue } from '../data/quote-value.js';
import { UsageError } from '../errors.js';
import { labelOf, type Plan } from '../plan/plan.js';
import { keyedNodesOf } from '../plan/topology.js';
import type { Lineage } from './lineage.js';

/** What comes out of an operator with state, such as a window, a join or a process function. */
export interface Nameable {
  /** @internal What the operator itself puts out. Steps without state may lie between that and this stream. */
  readonly operator: Lineage;
  /**
   * Names the operator, like Flink's `uid`. A changed job finds its state in a checkpoint by this name, and statistics,
   * metrics and explanations show it. Returns the same stream.
   *
   * @example
   * clicks.keyBy('user').window(session('30m')).aggregate({ clicks: count() }).name('visits')
   */
  name(name: string): this;
}

/** Gives the stream a `name` method, for the operator that puts out `operator`. */
export function nameable<Results extends object>(stream: Results, operator: Lineage): Results & Nameable {
  const naming: Nameable = {
    operator,
    name(name) {
      if (typeof name !== 'string' || name.trim() === '')
        throw new UsageError(`An operator's name must be text, such as 'visits', but it is ${quoteValue(name)}.`);
      operator.port.draft.operatorName = name;
      return this;
    },
  };
  return Object.assign(stream, naming);
}

export function requireDistinctNames(plan: Plan): void {
  const names = keyedNodesOf(plan).map((id) => labelOf(plan, id));
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated !== undefined)
    throw new UsageError(`The job has two operators named "${repeated}". Give each a name of its own.`);
}
