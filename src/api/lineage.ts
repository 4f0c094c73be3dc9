import type { Routing } from '../plan/plan.js';
import { type Draft, type DraftPort, mainPortOf, type Planner } from './draft.js';

/** What a stream knows of how it was made. */
export interface Lineage {
  readonly port: DraftPort;
  readonly hasEventTime: boolean;
  /** Whether the port's own node has a generator. */
  readonly hasGenerator?: boolean;
  /**
   * The same records, each on a worker that does not depend on the size of batches. A source's records are spread
   * however is fastest, so it gives its rebalanced self, as Flink does between a lone source and a parallel operator.
   */
  readonly placed?: () => Lineage;
  /** Asks the coordinator to deal a source's records in turn. Returns whether it can. */
  readonly dealInTurn?: () => boolean;
}

export function derive(from: Lineage, draft: Draft): Lineage {
  return { port: mainPortOf(draft), hasEventTime: from.hasEventTime };
}

export function placed(lineage: Lineage): Lineage {
  return lineage.placed?.() ?? lineage;
}

/** A node that handles each record where it is. */
export function inPlace(from: Lineage, draftOn: (input: DraftPort) => Draft): Lineage {
  return { ...derive(from, draftOn(from.port)), placed: once(() => inPlace(placed(from), draftOn)) };
}

export function shuffled(inputs: readonly Lineage[], routingOf: (planner: Planner) => Routing): Lineage {
  const draft: Draft = (planner) => ({
    kind: 'merge',
    edges: inputs.map(({ port }) => ({ from: planner.place(port), routing: routingOf(planner) })),
  });
  return { port: mainPortOf(draft), hasEventTime: inputs.every(({ hasEventTime }) => hasEventTime) };
}

export function united(inputs: readonly Lineage[]): Lineage {
  return { ...shuffled(inputs, () => ({ type: 'forward' })), placed: once(() => united(inputs.map(placed))) };
}

/** Only a thread that sees all records in order can know whose turn it is: the coordinator, or else the first worker. */
export function rebalanced(from: Lineage): Lineage {
  if (from.dealInTurn?.()) return shuffled([from], () => ({ type: 'forward' }));
  return shuffled([shuffled([from], () => ({ type: 'gather' }))], () => ({ type: 'deal' }));
}

export function once<Value>(make: () => Value): () => Value {
  let value: Value | undefined;
  return () => {
    value ??= make();
    return value;
  };
}

/** Another port of the same node, such as that of its late records. */
export function atPort({ port, hasEventTime }: Lineage, name: string): Lineage {
  return { port: { ...port, name }, hasEventTime };
}
