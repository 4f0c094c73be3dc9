/* Jobs for the tests that step the operators beyond plain windows by hand. Records are `{ key, at, value }`. */

import {
  count,
  countTrigger,
  customTrigger,
  defineJob,
  firing,
  fold,
  globalWindow,
  input,
  latest,
  list,
  max,
  reduce,
  session,
  sliding,
  sum,
  tumbling,
  WatermarkStrategy,
} from 'tidemark';

const strategy = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const events = (name = 'events', watermarks = strategy) => input(name, { watermarks });
const keyed = (name, watermarks) => events(name, watermarks).keyBy('key');

function refusing13(total, { value }) {
  if (value === 13) throw new Error('unlucky');
  return total + value;
}

const COUNTING = {
  onRecord(_record, context) {
    context.state = (context.state ?? 0) + 1;
    context.emit(context.state);
  },
};

const WINDOWS = {
  tumbling: (records) => records.window(tumbling(100)),
  sliding: (records) => records.window(sliding(2000, 100)),
  session: (records) => records.window(session(100)),
  processing: (records) => records.window(tumbling('1m', { time: 'processing' })),
  global: (records) => records.window(globalWindow()),
};

const JOBS = {
  asOf({ options, idleness }) {
    const table = keyed('table', idleness ? strategy.withIdleness(idleness) : strategy);
    const out = keyed().asOfJoin(table, options);
    return { out: out.map(({ left, right }) => [left.at, right?.value ?? null]), lateVersions: out.lateRight };
  },
  wholePairs: () => ({ out: keyed().asOfJoin(keyed('table'), { type: 'left' }) }),
  unpaid: () => ({ out: keyed().intervalJoin(keyed('payments'), { lower: 0, upper: 100, type: 'left' }) }),
  broadcast({ holdsWatermark, isKeyless, setsState }) {
    const total = events('rules').broadcast({ create: () => 0, add: refusing13, holdsWatermark });
    const functions = {
      onRecord({ key }, context) {
        if (setsState) context.state = 1;
        context.emit({ key, total: context.broadcast });
      },
    };
    const out = (isKeyless ? events() : keyed()).connect(total, functions);
    return { out, counts: out.windowAll(tumbling(100)).aggregate({ count: count() }) };
  },
  counting: ({ options, isOrdered }) => ({
    out: (isOrdered ? keyed().inTimeOrder() : keyed()).process(COUNTING, options),
  }),
  throwingInOrder: () => ({
    out: keyed()
      .inTimeOrder()
      .process({ onRecord: (record, context) => context.emit(refusing13(0, record)) }),
  }),
  bothInOrder() {
    const [left, right] = [keyed().inTimeOrder(), keyed('others').inTimeOrder()];
    const out = left.connect(right, {
      onLeft: ({ at }, context) => context.emit(`left ${at}`),
      onRight: ({ at }, context) => context.emit(`right ${at}`),
    });
    return { out, lateRight: right.lateRecords };
  },
  over({ span, canMerge, names = ['total'] }) {
    const all = {
      total: fold({ create: () => 0, add: refusing13, merge: canMerge ? (left, right) => left + right : undefined }),
      sum: sum('value'),
      max: max('value'),
      values: list('value'),
    };
    const out = keyed()
      .over(span)
      .aggregate(Object.fromEntries(names.map((name) => [name, all[name]])));
    return { out: out.map((result) => names.map((name) => result[name])) };
  },
  deduplicate: ({ span }) => ({ out: keyed().deduplicate(span) }),
  windows({ kind = 'tumbling', early, lateness = 0, gapLimit, top, isGeneral }) {
    let windows = WINDOWS[kind](keyed()).allowedLateness(lateness);
    if (early) windows = windows.early(early);
    if (gapLimit) windows = windows.fillGaps(gapLimit);
    // A reduce takes sliding windows to the general operator.
    const all = windows.aggregate({ sum: sum('value'), ...(isGeneral && { last: reduce((_, later) => later) }) });
    return { out: top ? all.top(top, 'sum') : all };
  },
  earlyOfEarly() {
    const earlySums = (records, field) =>
      records
        .keyBy('key')
        .window(tumbling('1h'))
        .early('1s')
        .aggregate({ sum: sum(field) });
    return { out: earlySums(earlySums(events(), 'value'), 'sum') };
  },
  earlyBesideTimers() {
    const trigger = customTrigger({
      onRecord({ value }, _time, window) {
        if (value % 2 === 1) window.setTimer(900, 'processing');
        return 'continue';
      },
      onTimer: () => 'fire',
    });
    const windows = keyed().window(tumbling(100)).trigger(trigger);
    return { out: windows.early('1s').aggregate({ sum: sum('value') }) };
  },
  windowsOfGaps({ lateness = 0 }) {
    const filled = keyed().window(tumbling(100)).fillGaps().aggregate({ count: count() });
    return { out: filled.windowAll(tumbling(200)).allowedLateness(lateness).aggregate({ count: count() }) };
  },
  topByLatest: () => ({
    out: keyed()
      .window(tumbling(100))
      .aggregate({ value: latest('value') })
      .top(1, 'value'),
  }),
  earlyTopOfAll: () => ({ out: events().windowAll(tumbling(100)).early('1s').top(2, 'value') }),
  afterCountWindow({ isRetimed }) {
    const pairs = keyed()
      .window(globalWindow())
      .trigger(countTrigger(2))
      .aggregate({ at: max('at'), firing: firing() });
    const timed = isRetimed ? pairs.assignTimestampsAndWatermarks(strategy) : pairs.map((pair) => pair);
    return { out: timed.windowAll(tumbling(100)).aggregate({ count: count() }) };
  },
};

export default defineJob(import.meta.url, ({ name, ...params }) => JOBS[name](params));
