/* Windows behind functions, with only the aggregates that let a file's rows be summed up before they cross threads. */

import { count, defineJob, input, max, read, sliding, sum, WatermarkStrategy } from 'tidemark';

export const BOUND_MS = 30;

/** These call only what arrays have too. Each keeps `ts`, for the model. */
export const FUNCTIONS = {
  filter: (rows) => rows.filter((row) => row.value % 4 !== 0),
  map: (rows) => rows.map((row) => ({ key: row.value % 3, ts: row.ts, value: row.value * 2 })),
  flatMap: (rows) => rows.flatMap((row) => [row, { ...row, key: 'all' }].slice(0, row.value % 3)),
  chain: (rows) => FUNCTIONS.map(FUNCTIONS.flatMap(FUNCTIONS.filter(rows))),
};

export default defineJob(import.meta.url, ({ functions, files, window, lateness }) => {
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness(BOUND_MS).withTimestampAssigner('ts');
  const rows = files ? read(files, { watermarks, numbers: ['ts', 'value'] }) : input('rows', { watermarks });
  const results = FUNCTIONS[functions](rows)
    .keyBy('key')
    .window(sliding(window.size, window.slide))
    .allowedLateness(lateness)
    .aggregate({ count: count(), sum: sum('value'), max: max('value') });
  return { results, late: results.lateRecords };
});
