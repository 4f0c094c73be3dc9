import {
  continuousTrigger,
  count,
  countEvictor,
  defineJob,
  distinct,
  earliest,
  input,
  last,
  latest,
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

const small = (rows) => rows.filter(({ value }) => value < 10);
const large = (rows) => rows.filter(({ value }) => value > 70);
/** Tenths do not add up exactly, so these show whether a restore changes the order of additions. */
const withTenths = { ...details, all: last('value'), tenths: sum(({ value }) => value / 10), open: earliest('value') };

/** The kinds that format 1 did not have. */
const LATER_KINDS = {
  asOf: (rows) => ({
    results: large(rows)
      .keyBy('key')
      .asOfJoin(small(rows).keyBy('key'), { type: 'left', isDeleted: ({ value }) => value < 2 }),
  }),
  outerJoin: (rows) => ({
    results: small(rows).keyBy('key').intervalJoin(large(rows).keyBy('key'), { lower: -20, upper: 90, type: 'full' }),
  }),
  deduplicate: (rows) => withLate(rows.keyBy('key').deduplicate(150)),
  running: (rows) => withLate(large(rows).keyBy('key').over().aggregate(withTenths)),
  rolling: (rows) =>
    withLate(
      large(rows)
        .keyBy('key')
        .over(400)
        .aggregate({ ...withTenths, all: list('value') }),
    ),
  inTimeOrder(rows) {
    const ordered = large(rows).keyBy('key').inTimeOrder();
    const functions = {
      onRecord({ value }, context) {
        context.state = (context.state ?? 0) + value;
        context.setTimer(context.time + 30);
      },
      onTimer: (timeMs, context) => context.emit([context.key, timeMs, context.state]),
    };
    return { results: ordered.process(functions, { timeToLive: 90 }), late: ordered.lateRecords };
  },
  broadcast: (rows) => ({
    results: large(rows)
      .keyBy('key')
      .connect(
        small(rows).broadcast({ create: () => new Map(), add: (last, { key, value }) => last.set(key, value) }),
        {
          onRecord: ({ value }, context) =>
            context.emit([value, context.broadcast.get(context.key), context.broadcast.size]),
        },
      ),
  }),
  topKeys: (rows) =>
    withLate(rows.keyBy('key').window(sliding(400, 200)).allowedLateness(600).aggregate(totals).top(3, 'mean')),
  topOfAll: (rows) => withLate(rows.windowAll(tumbling(500)).allowedLateness(300).top(4, 'value')),
  topBehindEvictor: (rows) => withLate(rows.keyBy('key').window(session(40)).evictor(countEvictor(4)).top(2, 'value')),
  gaps: (rows) =>
    withLate(
      large(rows)
        .keyBy('key')
        .window(tumbling(50))
        .allowedLateness(200)
        .fillGaps(3)
        .aggregate({ count: count(), open: earliest('value'), close: latest('value') }),
    ),
};

/** All of those in one job, with one output. */
function everyLaterKind(rows) {
  const [first, ...others] = Object.values(LATER_KINDS).map((build) => build(rows).results);
  return { results: first.union(...others) };
}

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

export const FORMAT_1_KIND_NAMES = Object.keys(KINDS);
export const KIND_NAMES = [...FORMAT_1_KIND_NAMES, ...Object.keys(LATER_KINDS)];

/** Without files it has an input named "rows". The command line, which has no params, finds them in the environment. */
export default defineJob(import.meta.url, ({ kind, files } = JSON.parse(process.env.RESUMABLE_JOB)) => {
  const strategy =
    kind === 'generator'
      ? WatermarkStrategy.forGenerator(() => new Hesitant()).withTicks({ records: 7 })
      : WatermarkStrategy.forBoundedOutOfOrderness(60);
  const watermarks = strategy.withTimestampAssigner('ts');
  return { ...KINDS, ...LATER_KINDS, everyLaterKind }[kind](
    files ? read(files, { watermarks, numbers: ['value'] }) : input('rows', { watermarks }),
  );
});
