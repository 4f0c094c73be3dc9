// Jobs whose records take several ways from their generator to a window. Each keeps its late records.
import { count, defineJob, read, source, tumbling, WatermarkStrategy } from 'tidemark';

export default defineJob(import.meta.url, ({ way, paths, rows }) => {
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness('100ms').withTimestampAssigner('at');
  const from = (locations) => read(locations, { numbers: ['at'], watermarks });
  const ways = {
    functions: () =>
      from(paths)
        .filter(({ at }) => at % 7 !== 0)
        .map(({ key, at }) => ({ key, at, double: at * 2 })),
    flatMap: () => from(paths).flatMap((row) => (row.at % 7 === 0 ? [] : [row, row])),
    union: () =>
      from(paths[0])
        .union(from(paths.slice(1)))
        .rebalance()
        .map((row) => ({ ...row })),
    mapAsync: () => from(paths).mapAsync(async (row) => row),
    process: () =>
      from(paths)
        .keyBy('key')
        .process({ onRecord: (row, context) => context.emit(row) }),
    written: () => source('rows', { splits: ['rows'], watermarks, read: (_split, input) => input.writeAll(rows) }),
  };
  const counts = ways[way]().keyBy('key').window(tumbling('100ms')).aggregate({ count: count() });
  return { counts, late: counts.lateRecords };
});
