/* A job for each operator beyond plain windows, over records of `{ id, key, time, value }`. */

import {
  count,
  defineJob,
  distinct,
  earliest,
  first,
  fold,
  input,
  latest,
  list,
  max,
  quantile,
  read,
  session,
  sliding,
  sum,
  WatermarkStrategy,
} from 'tidemark';

const isRight = ({ id }) => id % 3 === 0;
const lefts = (records) => records.filter((record) => !isRight(record));
const rights = (records) => records.filter(isRight);
const withLate = (results) => ({ results, late: results.lateRecords });
const withBothLate = (results) => ({ results, late: results.lateLeft.union(results.lateRight) });
const assignerOf = ({ type, gap, size, slide = size, offset }) =>
  type === 'session' ? session(gap) : sliding(size, slide, { offset });
const windowsOf = (records, { window, lateness }) =>
  records.keyBy('key').window(assignerOf(window)).allowedLateness(lateness);
const sumOf = (records) => records.broadcast({ create: () => 0, add: (total, { value }) => total + value });
const WITH_SUM = { onRecord: ({ key, id }, context) => context.emit({ key, id, sum: context.broadcast }) };

/** Between them they go each way that a rolling aggregate can. */
const AGGREGATES = {
  count: count(),
  sum: sum('value'),
  max: max('value'),
  folded: fold({ create: () => 0, add: (total, { value }) => total + value, merge: (left, right) => left + right }),
  kinds: distinct('value'),
  lowest: quantile('value', 0),
  first: first('id'),
  latest: latest('id'),
  ids: list('id'),
  joined: fold({ create: () => [], add: (ids, { id }) => [...ids, id], result: (ids) => ids.join() }),
};

const asOf =
  (type) =>
  (records, { versions = rights(records) }) =>
    withBothLate(
      lefts(records)
        .keyBy('key')
        .asOfJoin(versions.keyBy('key'), { type, isDeleted: ({ value }) => value < -30 }),
    );

const outerJoin =
  (type) =>
  (records, { span }) =>
    withBothLate(
      lefts(records)
        .keyBy('key')
        .intervalJoin(rights(records).keyBy('key'), { lower: span - 6, upper: span - 2, type }),
    );

export const OPERATORS = {
  deduplicate: (records, { span }) => withLate(records.keyBy('key').deduplicate(span)),
  running: (records) => withLate(records.keyBy('key').over().aggregate(AGGREGATES)),
  rolling: (records, { span }) => withLate(records.keyBy('key').over(span).aggregate(AGGREGATES)),
  asOf: asOf('inner'),
  asOfLeft: asOf('left'),
  leftJoin: outerJoin('left'),
  rightJoin: outerJoin('right'),
  fullJoin: outerJoin('full'),
  inTimeOrder(records, { span }) {
    const ordered = records.keyBy('key').inTimeOrder();
    const results = ordered.process({
      onRecord({ key, id }, context) {
        if (context.state !== undefined) context.deleteTimer(context.state);
        context.state = context.time + span;
        context.setTimer(context.state);
        context.emit({ key, id });
      },
      onTimer(silentAt, context) {
        context.emit({ key: context.key, silentAt });
        context.state = undefined;
      },
    });
    return { results, late: ordered.lateRecords };
  },
  countInTimeOrder(records) {
    const ordered = records.keyBy('key').inTimeOrder();
    const pairs = ordered.countWindow(2).aggregate({ ids: list('id') });
    return { results: pairs.map(({ key, ids }) => ({ key, ids })), late: ordered.lateRecords };
  },
  timeToLive: (records, { span }) => ({
    results: records.keyBy('key').process(
      {
        onRecord({ key }, context) {
          context.state = (context.state ?? 0) + 1;
          context.emit({ key, count: context.state });
        },
      },
      { timeToLive: span + 1 },
    ),
  }),
  broadcast: (records) => ({
    results: lefts(records)
      .keyBy('key')
      .connect(sumOf(rights(records)), WITH_SUM),
  }),
  keylessBroadcast: (records) => ({ results: lefts(records).connect(sumOf(rights(records)), WITH_SUM) }),
  candles: (records, params) =>
    withLate(windowsOf(records, params).aggregate({ open: earliest('id'), close: latest('id') })),
  topRecords: (records, params) => withLate(windowsOf(records, params).top(params.count, 'value')),
  topOfAll: (records, { window, lateness, count }) =>
    withLate(records.windowAll(assignerOf(window)).allowedLateness(lateness).top(count, 'value')),
  topKeys: (records, params) =>
    withLate(
      windowsOf(records, params)
        .aggregate({ sum: sum('value') })
        .top(params.count, 'sum'),
    ),
  fillGaps: (records, params) =>
    withLate(
      windowsOf(records, params)
        .fillGaps(params.span + 1)
        .aggregate({ count: count(), sum: sum('value') }),
    ),
};

const windowSumsOf = (records) =>
  records
    .keyBy('key')
    .window(sliding(7, 7))
    .aggregate({ value: sum('value') });
const SEEING_RIGHT = {
  onLeft: (left, context) => context.emit([left, context.state ?? null]),
  onRight({ id }, context) {
    context.state = id;
  },
};

/** In these, rows that have waited for a watermark meet rows that have not, so each watermark counts. */
export const MEETINGS = {
  broadcastOfWindows: (records) => ({ results: records.connect(sumOf(windowSumsOf(records)), WITH_SUM) }),
  tableOfWindows: (records) => ({
    results: records.keyBy('key').asOfJoin(windowSumsOf(records).keyBy('key'), { holdsWatermark: false }),
  }),
  broadcastAfterDeduplication: (records) => ({
    results: records.keyBy('key').deduplicate(2).connect(sumOf(records), WITH_SUM),
  }),
  connectAfterWindows: (records) => ({
    results: windowSumsOf(records).keyBy('key').connect(records.keyBy('key'), SEEING_RIGHT),
  }),
};

/** Without files it has an input named "records". With `isWindowedAgain`, windows count the results. */
export default defineJob(import.meta.url, ({ operator, files, table, channels, bound, isWindowedAgain, ...params }) => {
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness(bound).withTimestampAssigner('time');
  const numbers = ['id', 'time', 'value'];
  const records = files ? read(files, { watermarks, numbers }) : input('records', { watermarks, splits: channels });
  const outputs = (OPERATORS[operator] ?? MEETINGS[operator])(records, {
    ...params,
    versions: table && read(table, { watermarks, numbers }),
  });
  // The results of a count window have no time.
  if (!isWindowedAgain || operator === 'countInTimeOrder') return outputs;
  const again = outputs.results.windowAll(sliding(7, 7)).aggregate({ count: count() });
  return { ...outputs, again, lateAgain: again.lateRecords };
});
