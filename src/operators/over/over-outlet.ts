/* Puts out the results of running and rolling aggregates, as `{ key, time, record }` and a field for each aggregate. */

import type { ValueColumn } from '../../data/batch.js';
import type { WordColumn } from '../../data/word-column.js';
import { RoundingWatch } from '../aggregates/rounding-watch.js';
import type { NamedAggregate } from '../aggregates/spec.js';
import { MAIN_PORT, type OperatorContext } from '../operator.js';
import { Outlet } from '../outlet.js';
import { ResultPacker } from '../result-packer.js';

/** The fields that a result has before its aggregates. */
export const OVER_FIELDS = ['key', 'time', 'record'];

export class OverOutlet extends Outlet {
  readonly #results: ResultPacker;
  readonly #rounding: RoundingWatch;

  constructor(aggregates: readonly NamedAggregate[], context: OperatorContext) {
    super(context.sequencer, context.outflow);
    this.#results = new ResultPacker(
      [...OVER_FIELDS, ...aggregates.map(({ name }) => name)],
      context.keys,
      context.shapes,
    );
    this.#rounding = new RoundingWatch(aggregates, context.keys.kernels, context);
    context.attach(MAIN_PORT, this);
  }

  /** `values` has one for each aggregate. */
  emit(keyId: number, timeMs: number, records: WordColumn, row: number, values: readonly unknown[]): void {
    const results = this.#results;
    results.begin(keyId, timeMs);
    results.addRow(records, row);
    for (let aggregate = 0; aggregate < values.length; aggregate++) {
      this.#rounding.checkResult(aggregate, values[aggregate]);
      results.addValue(values[aggregate]);
    }
    results.finish();
    this.wordCount = results.end;
    this.endRow(timeMs);
  }

  protected takeRecords(): ValueColumn {
    return this.#results.take();
  }
}
