import { count, defineJob, fold, read, tumbling, WatermarkStrategy } from 'tidemark';

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const values = fold({ create: () => new Set(), add: (seen, { value }) => seen.add(value) });

/** What a module can give the command line, from windows over rows.csv. */
const SHAPES = {
  one: (counts) => ({ counts }),
  two: (counts) => ({ counts, starts: counts.map(({ start }) => start) }),
  uneven: (counts) => ({ counts: counts.map((result) => (result.start > 0 ? { ...result, alert: true } : result)) }),
  encodedLate: (counts) => ({ counts, late: counts.lateRecords.toJsonLines() }),
  collections: (_, windows) => ({
    values: windows
      .aggregate({ values })
      .map(({ values }) => ({ values, sizes: new Map([[1n, values.size]]), none: {} })),
  }),
};

export default defineJob(import.meta.url, (shape) => {
  const windows = read('rows.csv', { watermarks }).windowAll(tumbling(10));
  return SHAPES[shape](windows.aggregate({ count: count() }), windows);
});
