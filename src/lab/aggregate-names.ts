import {
  type Aggregate,
  count,
  distinct,
  earliest,
  first,
  last,
  latest,
  list,
  max,
  mean,
  min,
  quantile,
  sum,
} from '../api/aggregates.js';
import { UsageError } from '../errors.js';

type Row = Record<string, unknown>;
type OfField = (field: string) => Aggregate<Row, unknown>;

const OF_FIELD = new Map<string, OfField>(
  Object.entries({ sum, min, max, mean, first, last, earliest, latest, list, distinct } satisfies Record<
    string,
    OfField
  >),
);

/** Reads aggregates written as `count` or `function:field`, and names each `function_field`. */
export function parseAggregates(texts: readonly string[]): Record<string, Aggregate<Row, unknown>> {
  return Object.fromEntries(texts.map(parseAggregate));
}

function parseAggregate(text: string): [string, Aggregate<Row, unknown>] {
  if (text === 'count') return ['count', count()];
  const [, name = text, field] = /^([^:]*):(.+)$/s.exec(text) ?? [];
  const percent = /^p(100|\d\d?(?:\.\d+)?)$/.exec(name)?.[1];
  const make: OfField | undefined = percent ? (each) => quantile(each, Number(`${percent}e-2`)) : OF_FIELD.get(name);
  if (make && field) return [`${name}_${field}`, make(field)];
  const known = [...OF_FIELD.keys()].map((each) => `${each}:FIELD`).join(', ');
  throw new UsageError(`"${text}" is no aggregate. Choose from count, ${known}, or a percentile such as p99:FIELD.`);
}
