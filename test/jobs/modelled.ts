import { count, defineJob, fold, input, list, max, read, session, sliding, sum, WatermarkStrategy } from 'tidemark';
import { AT_END } from './at-end.mjs';

const assignerOf = ({ type, gap, size, slide = size, offset }) =>
  type === 'session' ? session(gap) : sliding(size, slide, { offset });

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
  // It neither reads the watermark nor sets a timer.
  const relayed = () => keyed.process({ onRecord: (record, context) => context.emit(record) }).keyBy('key');
  const windows = (params.withProcess ? relayed() : keyed)
    .window(assignerOf(params.window))
    .allowedLateness(params.lateness);
  const results = (params.withTrigger ? windows.trigger(AT_END) : windows).aggregate({
    count: count(),
    sum: params.withFunctions ? total : sum('value'),
    max: max('value'),
    ...(params.withIds && { ids: list('id') }),
  });
  const outputs = { results, late: results.lateRecords };
  if (!params.secondWindow) return outputs;
  const second = results
    .map(({ key, end, sum }) => ({ parity: Math.abs(sum) % 2, name: `${key} ${end}` }))
    .keyBy('parity')
    .window(assignerOf(params.secondWindow))
    .aggregate({ names: list('name') });
  return { ...outputs, second };
});
