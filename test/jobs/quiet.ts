// Jobs that are fed a record at a time, so that most workers sleep through most epochs.
import { count, defineJob, input, list, session, sliding, tumbling, WatermarkStrategy } from 'tidemark';

const bounded = (bound) => WatermarkStrategy.forBoundedOutOfOrderness(bound);
const STRATEGIES = {
  plain: bounded,
  idleness: (bound) => bounded(bound).withIdleness(20),
  periodic: (bound) => bounded(bound).withTicks({ interval: 15 }),
  quietAdvance: (bound) => bounded(bound).withQuietAdvance(10),
  custom: (bound) =>
    WatermarkStrategy.forGenerator(() => {
      let largest = Number.NEGATIVE_INFINITY;
      return {
        onEvent(_record, time) {
          largest = Math.max(largest, time);
        },
        onPeriodicEmit: (output, now) => output.emitWatermark(largest - bound + Math.floor(now / 10)),
      };
    }),
};

const echo = (stream) => stream.keyBy('key').process({ onRecord: ({ key, at }, { emit }) => emit([key, at]) });

const JOBS = {
  echo,
  mappedEcho: (events) => echo(events.map(({ key, at }) => ({ key: `${key}!`, at }))),
  timers: (events) =>
    events.keyBy('key').process({
      onRecord: ({ timer }, context) => timer && context.setTimer(timer),
      onTimer: (time, { key, watermark, emit }) => emit([key, time, watermark]),
    }),
  clockTimers: (events) =>
    events.keyBy('key').process({
      onRecord(_record, context) {
        context.emit([context.key, context.watermark, context.now]);
        context.setTimer(context.now + 12, 'processing');
        context.setTimer(context.time + 7);
      },
      onTimer: (time, { key, watermark, now, emit }, domain) => emit([key, time, domain, watermark, now]),
    }),
  twoShuffles: (events) =>
    events
      .keyBy('key')
      .window(sliding(10, 5))
      .allowedLateness(4)
      .aggregate({ n: count() })
      .keyBy(({ start }) => start % 3)
      .window(session(6))
      .aggregate({ keys: list('key') }),
  selfJoin: (events) => events.keyBy('key').intervalJoin(echoed(events), { lower: -8, upper: 8 }),
  asyncThenWindows: (events) =>
    events
      .mapAsync(async (event) => event)
      .keyBy('key')
      .window(tumbling(10))
      .aggregate({ times: list('at') }),
};

const echoed = (events) =>
  events
    .keyBy(({ at }) => at)
    .process({ onRecord: (event, { emit }) => emit(event) })
    .keyBy('key');

export default defineJob(import.meta.url, ({ name, strategy = 'plain', bound, splits }) => ({
  out: JOBS[name](input('in', { watermarks: STRATEGIES[strategy](bound).withTimestampAssigner('at'), splits })),
}));
