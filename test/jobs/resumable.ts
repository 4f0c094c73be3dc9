import {
  continuousTrigger,
  count,
  countEvictor,
  defineJob,
  distinct,
  input,
  last,
  list,
  mean,
  quantile,
  read,
  session,
  sliding,
  sum,
  tumbling,
  WatermarkStrategy,
} from 'tidemark';

const totals = { count: count(), sum: sum('value'), mean: mean('value') };
const details = {
  ...totals,
  all: list('value'),
  last: last('value'),
  kinds: distinct('value'),
  median: quantile('value', 0.5),
};

/** Its watermarks depend on its own fields, and on how many records it has seen since the last tick. */
class Hesitant {
  seen = 0;
  largest = Number.NEGATIVE_INFINITY;

  onEvent(_record, timeMs) {
    this.seen++;
    this.largest = Math.max(this.largest, timeMs);
  }

  onPeriodicEmit(output) {
    output.emitWatermark(this.largest - (this.seen % 97));
  }
}

const withLate = (results) => ({ results, late: results.lateRecords });
const windowed =
  (assigner, aggregates, lateness = 0) =>
  (rows) =>
    withLate(rows.keyBy('key').window(assigner).allowedLateness(lateness).aggregate(aggregates));

/** Between them they have every kind of state. */
const KINDS = {
  tumbling: windowed(tumbling(500), totals),
  sliding: windowed(sliding(700, 200), details, 150),
  session: windowed(session(25), details, 100),
  trigger: (rows) => withLate(rows.keyBy('key').window(session(40)).trigger(continuousTrigger(30)).aggregate(details)),
  evictor: (rows) =>
    withLate(rows.keyBy('key').window(session(40)).allowedLateness(50).evictor(countEvictor(4)).aggregate(details)),
  timer: (rows) => ({
    results: rows.keyBy('key').process({
      onRecord({ value }, context) {
        context.state = [...(context.state ?? []), value];
        context.setTimer(Math.ceil(context.time / 300) * 300);
      },
      onTimer(timeMs, context) {
        context.emit({ key: context.key, timeMs, watermark: String(context.watermark), values: context.state });
        context.state = undefined;
      },
    }),
  }),
  join: (rows) => ({
    results: rows
      .filter(({ value }) => value < 10)
      .keyBy('key')
      .intervalJoin(rows.filter(({ value }) => value > 80).keyBy('key'), { lower: -100, upper: 200 }),
  }),
  stages: (rows) =>
    withLate(
      rows
        .keyBy('key')
        .window(tumbling(100))
        .aggregate({ count: count() })
        .windowAll(sliding(1000, 500))
        .aggregate({ sum: sum('count') }),
    ),
  generator: windowed(tumbling(100), totals),
  rebalanced: (rows) =>
    windowed(
      tumbling(100),
      totals,
    )(rows.rebalance().assignTimestampsAndWatermarks(WatermarkStrategy.forBoundedOutOfOrderness(30))),
};

/** What it does depends on the clock, so it is no kind that repeats by itself. */
export const clockedJob = defineJob(import.meta.url, () => ({
  results: input('rows', {
    splits: 2,
    watermarks: WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts'),
  })
    .keyBy('key')
    .process({
      onRecord(_row, context) {
        context.setTimer(context.time + 5);
        context.setTimer(1000, 'processing');
      },
      onTimer: (timeMs, context, domain) => context.emit(`${domain} ${timeMs}`),
    }),
}));

export const KIND_NAMES = Object.keys(KINDS);

/** Without files it has an input named "rows". The command line, which has no params, finds them in the environment. */
export default defineJob(import.meta.url, ({ kind, files } = JSON.parse(process.env.RESUMABLE_JOB)) => {
  const strategy =
    kind === 'generator'
      ? WatermarkStrategy.forGenerator(() => new Hesitant()).withTicks({ records: 7 })
      : WatermarkStrategy.forBoundedOutOfOrderness(60);
  const watermarks = strategy.withTimestampAssigner('ts');
  return KINDS[kind](files ? read(files, { watermarks, numbers: ['value'] }) : input('rows', { watermarks }));
});
