/*
 * Puts one function, given as source text, in each place where a job makes only the fields that a function names. As
 * text it reaches the job exactly as it was written, which no formatter or transpiler would allow.
 */

import { defineJob, fold, input, read, tumbling, WatermarkStrategy } from 'tidemark';

export const functionOf = (source) => new Function(`return ${source}`)();

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('id');
const emitKeyed = { onRecord: (record, context) => context.emit([context.key, record]) };

const PLACES = {
  map: (rows, make) => rows.map(make()),
  flatMap: (rows, make) => rows.flatMap(make()),
  filter: (rows, make) => rows.filter(make()),
  shuffledFilter: (rows, make) => rows.rebalance().filter(make()).rebalance(),
  filterAndMap: (rows, make) =>
    rows.filter(make()).map((row) => [row.n, row.added, row.user.name, row.user.home, row.tags]),
  filterAndKey: (rows, make) => rows.filter(make()).keyBy('user.home.zip').process(emitKeyed),
  besideFilter: (rows, make) =>
    rows
      .filter(make())
      .filter(() => false)
      .union(rows.map((row) => row)),
  key: (rows, make) => rows.keyBy(make()).process(emitKeyed),
  filteredKey: (rows, make) =>
    rows
      .filter((row) => row.id >= 0)
      .keyBy(make())
      .process(emitKeyed),
  shuffledKey: (rows, make) => rows.rebalance().keyBy(make()).process(emitKeyed),
  process: (rows, make) => rows.keyBy('kind').process(make()),
  fold: (rows, make) =>
    rows
      .windowAll(tumbling('1d'))
      .aggregate({ folded: fold(make()) })
      .map(({ folded }) => folded),
};

/** Each place has a source of its own: the file, or else an input with the place's name. */
export default defineJob(import.meta.url, ({ source, places, file }) => {
  const open = (name) => (file ? read(file, { watermarks }) : input(name, { watermarks }));
  return Object.fromEntries(places.map((place) => [place, PLACES[place](open(place), () => functionOf(source))]));
});
