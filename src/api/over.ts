/* Running and rolling aggregates. */

import { UsageError } from '../errors.js';
import { OVER_FIELDS } from '../operators/over/over-outlet.js';
import { type Duration, nonNegativeDuration } from '../time/duration.js';
import { type Flatten, NodeColumns, namedAggregatesOf, type ResultsOf } from './aggregate-draft.js';
import type { Aggregate } from './aggregates.js';
import { type KeyedLineage, keyedEdge, requireEventTime } from './keyed-draft.js';
import { derive } from './lineage.js';
import { type ResultStream, withLate } from './result-stream.js';
import type { StreamMaker } from './stream.js';

/** What a running or rolling result has besides its aggregates. */
export type OverRow<T, K> = {
  readonly key: K;
  readonly time: number;
  readonly record: T;
};

/** For each record of type `T`, the records of its key up to its time. */
export class OverStream<out T, out K> {
  readonly #input: KeyedLineage;
  readonly #spanMs: number | undefined;
  readonly #streamOf: StreamMaker;

  /** @internal */
  constructor(input: KeyedLineage, span: Duration | undefined, streamOf: StreamMaker) {
    requireEventTime(input.lineage, 'A running or rolling aggregate');
    this.#input = input;
    this.#spanMs = span === undefined ? undefined : nonNegativeDuration(span, 'The span of over');
    this.#streamOf = streamOf;
  }

  /** One result for each record, in the order of time, with the key, the time, the record and a field for each aggregate. */
  aggregate<Aggregates extends Readonly<Record<string, Aggregate<T, unknown>>>>(
    aggregates: Aggregates,
  ): ResultStream<Flatten<OverRow<T, K> & ResultsOf<Aggregates>>, T> {
    const named = namedAggregatesOf(aggregates, OVER_FIELDS);
    const firing = named.find(({ type }) => type === 'firing');
    if (firing)
      throw new UsageError(`"${firing.name}" tells how a window fired, and over has no windows. Leave it out.`);
    const results = derive(this.#input.lineage, (planner) => {
      const edges = [keyedEdge(planner, this.#input)];
      const columns = new NodeColumns(planner);
      const spec = { spanMs: this.#spanMs, aggregates: named.map((each) => columns.planned(each)) };
      return { kind: 'over', edges, spec, columns: columns.all };
    });
    return withLate(this.#streamOf(results), results, this.#streamOf);
  }
}
