import type { Routing } from '../plan/plan.js';
import { type Draft, type DraftPort, mainPortOf, type Planner } from './draft.js';

/** What a stream knows of how it was made. */
export interface Lineage {
  readonly port: DraftPort;
  readonly hasEventTime: boolean;
  /** Whether the records lack an event time because a global window made them, and not because their source has none. */
  readonly followsGlobalWindow?: boolean | undefined;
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
  return deriveFromAll([from], draft);
}

export function deriveFromAll(inputs: readonly Lineage[], draft: Draft): Lineage {
  const timeless = inputs.find(({ hasEventTime }) => !hasEventTime);
  return { port: mainPortOf(draft), hasEventTime: !timeless, followsGlobalWindow: timeless?.followsGlobalWindow };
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
  return deriveFromAll(inputs, draft);
}

export function united(inputs: readonly Lineage[]): Lineage {
  return { ...shuffled(inputs, () => ({ type: 'forward' })), placed: once(() => united(inputs.map(placed))) };
}

/** Only a thread that sees all records in order can know whose turn it is: the coordinator, or else the first worker. */
export function rebalanced(from: Lineage): Lineage {
  if (from.dealInTurn?.()) return shuffled([from], () => ({ type: 'forward' }));
  return shuffled([shuffled([from], () => ({ type: 'gather' }))], () => ({ type: 'deal' }));
}

/** For records that lie on whichever worker was fastest to read them. */
export function unplaced(lineage: Lineage): Lineage {
  return { ...lineage, placed: once(() => rebalanced(lineage)) };
}

export function once<Value>(make: () => Value): () => Value {
  let value: Value | undefined;
  return () => {
    value ??= make();
    return value;
  };
}

/** Another port of the same node, such as that of its late records. */
export function atPort({ port, hasEventTime, followsGlobalWindow }: Lineage, name: string): Lineage {
  return { port: { ...port, name }, hasEventTime, followsGlobalWindow };
}
