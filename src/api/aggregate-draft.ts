/* Checks the aggregates that a job names, and gives them the columns that they read. */

import { RECORD } from '../data/batch.js';
import { UsageError } from '../errors.js';
import type { NamedAggregate } from '../operators/aggregates/spec.js';
import type { Column, Selector } from '../plan/columns.js';
import type { Aggregate } from './aggregates.js';
import type { Planner } from './draft.js';

export type DraftAggregate = NamedAggregate<Selector | undefined>;

export type Flatten<Fields> = { [Name in keyof Fields]: Fields[Name] } & {};
export type ResultsOf<Aggregates> = {
  readonly [Name in keyof Aggregates]: Aggregates[Name] extends Aggregate<never, infer Result> ? Result : never;
};

/** `reservedNames` are the fields that results have in any case. */
export function namedAggregatesOf(
  aggregates: Readonly<Record<string, Aggregate<never, unknown>>>,
  reservedNames: readonly string[],
): DraftAggregate[] {
  return Object.entries(aggregates).map(([name, aggregate]) => {
    if (reservedNames.includes(name))
      throw new UsageError(`An aggregate cannot be named "${name}", because results have that field already.`);
    if (aggregate?.spec) return { ...aggregate.spec, name };
    throw new UsageError(
      `"${name}" is no aggregate. Make one by calling count(), sum(field), fold({ ... }) or one of their kin.`,
    );
  });
}

/** Collects the columns that one node reads. */
export class NodeColumns {
  readonly all: Column[] = [];

  constructor(private readonly planner: Planner) {}

  /** Without a selector, it is the whole record. */
  indexOf(type: 'number' | 'value', selector: Selector | undefined, isVerbatim = false): number {
    if (selector === undefined) return RECORD;
    const column = this.planner.columns.add(isVerbatim ? { type: 'value', selector, isVerbatim } : { type, selector });
    this.all.push(column);
    return column.index;
  }

  planned(spec: DraftAggregate): NamedAggregate {
    if (spec.type === 'top') return { ...spec, number: this.indexOf('number', spec.number), value: RECORD };
    if ('number' in spec) return { ...spec, number: this.indexOf('number', spec.number) };
    // Without a table's cells, distinct sees the same values as the others, and shares their column.
    const isVerbatim = spec.type === 'distinct' && this.planner.mayHaveCells;
    return 'value' in spec ? { ...spec, value: this.indexOf('value', spec.value, isVerbatim) } : spec;
  }
}
