/*
 * Running and rolling aggregates: a result for each record, over the records of its key up to its time. As in SQL's RANGE,
 * that includes the others with the very same time, so no result depends on the order of arrival.
 */

import { RECORD } from '../../data/batch.js';
import { PackedRow } from '../../data/packed/packer.js';
import type { AddFailure } from '../aggregates/object-lanes.js';
import { RoundingWatch } from '../aggregates/rounding-watch.js';
import type { NamedAggregate } from '../aggregates/spec.js';
import { MAIN_PORT, type OperatorContext } from '../operator.js';
import { WHOLE_RECORDS } from '../row-store.js';
import { SortingOperator } from '../sorting-operator.js';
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
  readonly #results = this.context.outlet(MAIN_PORT);
  readonly #rounding: RoundingWatch;
  /** The rows of the open moment that an aggregate has thrown on. They get no result. */
  readonly #rejectedRows = new Set<number>();
  /** Each result is put together in here, and packed at once. */
  readonly #fields: Record<string, unknown>;
  readonly #values: unknown[] = [];
  /** The key whose aggregates, for the open moment, `#values` has. */
  #readKeyId = -1;

  constructor(
    private readonly spec: OverSpec,
    context: OperatorContext,
  ) {
    const { aggregates, spanMs } = spec;
    super(context, [...WHOLE_RECORDS, ...storedInputsOf(aggregates, context.past, WHOLE_RECORDS.length)]);
    const reject: AddFailure = ({ values }, row, error) => context.failWaiting(0, values[RECORD].at(row), error);
    this.history =
      spanMs === undefined
        ? new RunningTotals(aggregates, reject, context)
        : new RollingTotals(aggregates, spanMs, reject, context);
    this.#rounding = new RoundingWatch(aggregates, context.keys.kernels, context);
    this.#fields = Object.fromEntries(
      ['key', 'time', 'record', ...aggregates.map(({ name }) => name)].map((name) => [name, null]),
    );
  }

  protected override onMoment(): void {
    const { buffer } = this;
    this.#readKeyId = -1;
    if (this.#rejectedRows.size > 0) this.#rejectedRows.clear();
    for (let index = 0; index < buffer.moment.length; index++) {
      const row = buffer.moment.items[index];
      if (!this.history.add(buffer.keyIdOf(row), buffer.store.columns, row)) this.#rejectedRows.add(row);
    }
  }

  protected onRecord(row: number): void {
    if (this.#rejectedRows.size > 0 && this.#rejectedRows.has(row)) return;
    const { keyId, timeMs, store } = this.buffer;
    const { aggregates } = this.spec;
    const fields = this.#fields;
    if (keyId !== this.#readKeyId) this.history.read(keyId, this.#values);
    this.#readKeyId = keyId;
    fields.key = this.context.keys.keyOf(keyId);
    fields.time = timeMs;
    fields.record = new PackedRow(store.columns.values[RECORD], row);
    for (let aggregate = 0; aggregate < aggregates.length; aggregate++) {
      this.#rounding.checkResult(aggregate, this.#values[aggregate]);
      fields[aggregates[aggregate].name] = this.#values[aggregate];
    }
    this.#results.emitFields(fields, timeMs);
  }
}
