import { count, defineJob, fold, input, list, max, read, sum, tumbling, WatermarkStrategy } from 'tidemark';

export const assignerOf = (window) => tumbling(window.size, window);

function recordsOf({ files, channels, bound, withFunctions }) {
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness(bound).withTimestampAssigner(
    withFunctions ? (record) => record.time : 'time',
  );
  const numbers = ['id', 'time', 'value'];
  if (channels !== 'rebalance')
    return files ? read(files, { watermarks, numbers }) : input('records', { watermarks, splits: channels });
  return (files ? read(files, { numbers }) : input('records')).rebalance().assignTimestampsAndWatermarks(watermarks);
}

/** One job, written either with names and built-ins or with functions throughout. */
export default defineJob(import.meta.url, (params) => {
  const records = recordsOf(params);
  const keyed = params.withFunctions
    ? records.map((record) => ({ ...record })).keyBy((record) => record.key)
    : records.keyBy('key');
  const total = fold({ create: () => 0, add: (sum, { value }) => sum + value, merge: (left, right) => left + right });
  const results = keyed
    .window(assignerOf(params.window))
    .allowedLateness(params.lateness)
    .aggregate({
      count: count(),
      sum: params.withFunctions ? total : sum('value'),
      max: max('value'),
      ...(params.withIds && { ids: list('id') }),
    });
  return { results, late: results.lateRecords };
});
