import { count, defineJob, last, read, sum, tumbling, WatermarkStrategy } from 'tidemark';

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');

function totals(rows, pick = (field) => field) {
  const aggregates = { sum: sum(pick('value')), last: last(pick('value')) };
  return { totals: rows.keyBy(pick('key')).window(tumbling(10)).aggregate(aggregates) };
}

const counts = (rows) => ({ counts: rows.windowAll(tumbling(10)).aggregate({ count: count() }) });

/** Ways for a table's cells to reach an aggregate. */
const SHAPES = {
  names: (rows) => totals(rows),
  filters: (rows) => totals(rows.filter(() => true).filter((row) => row.key !== 'dropped')),
  map: (rows) => totals(rows.map((row) => ({ ...row }))),
  functions: (rows) => totals(rows, (field) => (row) => row[field]),
  ownPoint: (rows) => totals(rows.map((row) => ({ ...row, value: row.value.replace(',', '.') }))),
  deduplicate: (rows) => totals(rows.keyBy('key').deduplicate(0)),
  join: (rows) => ({ totals: rows.keyBy('key').join(rows.keyBy('key'), tumbling(10)) }),
  intervalJoin: (rows) => ({ totals: rows.keyBy('key').intervalJoin(rows.keyBy('key'), { lower: -9, upper: 9 }) }),
  fork: (rows) => ({ ...counts(rows), ...totals(rows) }),
  filteredFork: (rows) => ({ ...counts(rows), ...totals(rows.filter((row) => row.key !== '')) }),
};

export default defineJob(import.meta.url, ({ path, shape, ...options }) =>
  SHAPES[shape](read(path, { ...options, watermarks })),
);
