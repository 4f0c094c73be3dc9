/*
 * Running and rolling aggregates: a result for each record, over the records of its key up to its time. As in SQL's RANGE,
 * that includes the others with the very same time, so no result depends on the order of arrival.
 */

import { RECORD } from '../../data/batch.js';
import type { AddFailure } from '../aggregates/object-lanes.js';
import type { NamedAggregate } from '../aggregates/spec.js';
import type { OperatorContext } from '../operator.js';
import { WHOLE_RECORDS } from '../row-store.js';
import { SortingOperator } from '../sorting-operator.js';
import type { Moment } from '../time-buffer.js';
import { OverOutlet } from './over-outlet.js';
import { RollingTotals } from './rolling-totals.js';
import { RunningTotals } from './running-totals.js';
import { storedInputsOf, type Totals } from './totals.js';

/** Without a span, a result is over all of the key's records so far. */
export interface OverSpec {
  readonly spanMs: number | undefined;
  readonly aggregates: readonly NamedAggregate[];
}

export class OverAggregation extends SortingOperator {
  protected readonly history: Totals;
  readonly #results: OverOutlet;
  /** The rows of the open moment that an aggregate has thrown on. They get no result. */
  readonly #rejectedRows = new Set<number>();
  readonly #values: unknown[] = [];
  /** The key whose aggregates, for the open moment, `#values` has. */
  #readKeyId = -1;

  constructor({ aggregates, spanMs }: OverSpec, context: OperatorContext) {
    super(context, [...WHOLE_RECORDS, ...storedInputsOf(aggregates, context.past, WHOLE_RECORDS.length)]);
    const reject: AddFailure = ({ values }, row, error) => context.failWaiting(0, values[RECORD].at(row), error);
    this.history =
      spanMs === undefined
        ? new RunningTotals(aggregates, reject, context)
        : new RollingTotals(aggregates, spanMs, reject, context);
    this.#results = new OverOutlet(aggregates, context);
  }

  protected override onMoment({ wave, keyIds, next, end }: Moment): void {
    this.#readKeyId = -1;
    if (this.#rejectedRows.size > 0) this.#rejectedRows.clear();
    for (let row = next; row < end; row++)
      if (!this.history.add(keyIds.items[row], wave.columns, row)) this.#rejectedRows.add(row);
  }

  protected onRecords({ wave, keyIds, timeMs }: Moment, from: number, to: number): void {
    for (let row = from; row < to; row++) {
      if (this.#rejectedRows.size > 0 && this.#rejectedRows.has(row)) continue;
      const keyId = keyIds.items[row];
      if (keyId !== this.#readKeyId) this.history.read(keyId, this.#values);
      this.#readKeyId = keyId;
      this.#results.emit(keyId, timeMs, wave.columns.values[RECORD], row, this.#values);
    }
  }
}
