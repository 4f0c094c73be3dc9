/* Puts functions that only pick fields, given as source text, in each place where they need not be called. */

import { count, defineJob, input, list, read, sum, tumbling, WatermarkStrategy } from 'tidemark';
import { functionOf } from './awkward.mjs';

const emitKeyed = { onRecord: (record, context) => context.emit([context.key, context.time, record]) };
const total = (keyed, number) => keyed.window(tumbling('1d')).aggregate({ rows: count(), total: sum(number) });

const PLACES = {
  atSource: (rows, { key }) => rows.keyBy(key).process(emitKeyed),
  summed: (rows, { key, number }) => total(rows.keyBy(key), number),
  filtered: (rows, { key }) =>
    rows
      .filter((row) => row.id % 5 !== 0)
      .keyBy(key)
      .process(emitKeyed),
  filteredAndSummed: (rows, { key, number }) =>
    total(rows.filter((row) => row.id % 3 > 0 && row.tags).keyBy(key), number),
  listed: (rows, { key, number, value }) =>
    rows
      .keyBy(key)
      .window(tumbling('1d'))
      .aggregate({ numbers: list(number), values: list(value) }),
  shuffled: (rows, { key, number }) => total(rows.rebalance().keyBy(key), number),
  mapped: (rows, { map }) => rows.map(map),
  mappedAndKeyed: (rows, { map }) =>
    rows
      .map(map)
      .filter(({ id }) => id % 5 !== 0)
      .keyBy('who')
      .process(emitKeyed),
};

export const PLACE_NAMES = Object.keys(PLACES);

/** The source is the file, or else the input `rows`. */
export default defineJob(import.meta.url, ({ sources, place, file }) => {
  const functions = Object.fromEntries(Object.entries(sources).map(([name, source]) => [name, functionOf(source)]));
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness('1d').withTimestampAssigner(functions.time);
  return { results: PLACES[place](file ? read(file, { watermarks }) : input('rows', { watermarks }), functions) };
});
