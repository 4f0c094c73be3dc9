// Jobs in which a little input makes a great many results. Each counts what it has made so far in `made`.
import { count, defineJob, input, last, list, read, session, sliding, tumbling, WatermarkStrategy } from 'tidemark';

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const byHand = WatermarkStrategy.noWatermarks().withTimestampAssigner('at');

const PAGE = 'x'.repeat(50_000);

function* upTo(size) {
  for (let index = 0; index < size; index++) yield index;
}

const FLOODS = {
  slidingWindows: ({ keyed, counted, size }) => counted(keyed.window(sliding(size, 1)).aggregate({ n: count() })),
  slidingLists: ({ keyed, counted, size }) => counted(keyed.window(sliding(size, 1)).aggregate({ all: list('at') })),
  oneWindowOfManyKeys: ({ events, counted, size }) =>
    counted(
      events
        .flatMap(({ key }) => Array.from(upTo(size), (index) => ({ key: `${key}${index}` })))
        .keyBy('key')
        .window(tumbling(10))
        .aggregate({ n: count() }),
    ),
  sessions: ({ events, counted, size }) =>
    counted(
      events
        .flatMap(({ key }) => Array.from(upTo(size), (index) => ({ key: `${key}${index}` })))
        .keyBy('key')
        .window(session(10))
        .aggregate({ n: count() }),
    ),
  chainOfTimers: ({ keyed, counted, size }) =>
    counted(
      keyed.process({
        onRecord: (_record, context) => context.setTimer(1),
        onTimer(time, context) {
          context.emit({ key: context.key, time });
          if (time < size) context.setTimer(time + 1);
        },
      }),
    ),
  oneTimer: ({ keyed, note, size }) =>
    keyed.process({
      onRecord: (_record, context) => context.setTimer(1),
      onTimer(_time, context) {
        for (const index of upTo(size)) context.emit(note({ key: context.key, index }));
      },
    }),
  oneTimerIntoProcess: (parts) =>
    FLOODS.oneTimer(parts)
      .keyBy('index')
      .process({ onRecord: ({ key, index }, { emit }) => emit({ key, index }) }),
  oneTimerIntoOneCall: ({ keyed, note, size }) =>
    FLOODS.oneTimer({ keyed, note: (record) => record, size })
      .keyBy('index')
      .process({
        onRecord({ key, index }, { emit }) {
          if (index === 0) for (const inner of upTo(size)) emit(note({ key, inner }));
        },
      }),
  oneTimerIntoRebalance: (parts) => FLOODS.oneTimer(parts).rebalance(),
  /** The first function swallows whatever `emit` throws, and the second throws only once. */
  swallowedFailure({ keyed, size }) {
    let callCount = 0;
    return keyed
      .process({
        onRecord({ key }, { emit }) {
          try {
            for (const index of upTo(size)) emit({ key, index });
          } catch {}
        },
      })
      .keyBy('index')
      .process({
        onRecord() {
          if (callCount++ === 7) throw new Error('unlucky');
        },
      });
  },
  join({ events, counted, size }) {
    const copies = (many) => events.flatMap(({ key }) => Array.from(upTo(many), (id) => ({ key, id }))).keyBy('key');
    return counted(copies(100).intervalJoin(copies(size / 100), { lower: -5, upper: 5 }));
  },
  flatMap: ({ events, note, size }) =>
    events.flatMap(function* ({ key }) {
      for (const index of upTo(size)) yield note({ key, index });
    }),
  nestedFlatMaps: ({ events, note, size }) =>
    events
      .flatMap(({ key }) => Array.from(upTo(size / 100), (outer) => ({ key, outer })))
      .flatMap((record) => Array.from(upTo(100), (inner) => note({ key: record.key, outer: record.outer, inner }))),
  flatMapOfResults: ({ keyed, note, size }) =>
    keyed
      .window(sliding(100, 1))
      .aggregate({})
      .flatMap(({ key, start }) => Array.from(upTo(size / 100), (index) => note({ key, start, index }))),
  windowsIntoProcess: ({ keyed, counted, size }) =>
    counted(keyed.window(sliding(size, 1)).aggregate({ n: count() }))
      .keyBy('start')
      .process({ onRecord: ({ key, start }, { emit }) => emit({ key, start }) }),
  asyncCalls: ({ keyed, counted, size }) =>
    counted(keyed.window(sliding(size, 1)).aggregate({})).mapAsync(async ({ key, start }) => ({ key, start })),
  union({ keyed, counted, size }) {
    const half = (aggregates) => counted(keyed.window(sliding(size / 2, 1)).aggregate(aggregates));
    return half({}).union(half({ n: count() }));
  },
  largeAsyncResults: ({ events, note, size }) =>
    events
      .flatMap(({ key }) => Array.from(upTo(size), (index) => ({ key, index })))
      .mapAsync(async ({ key, index }) => {
        // Some calls are overtaken by those after them.
        if (index % 7 === 0) await new Promise(setImmediate);
        return note({ key, index, page: PAGE });
      }),
  largeWindowResults: ({ events, size }) =>
    events
      .map(({ key }) => ({ key, body: { page: PAGE } }))
      .keyBy('key')
      .window(sliding(size, 1))
      .aggregate({ body: last('body') }),
  largeLines: ({ events, size }) =>
    events.flatMap(() => Array.from(upTo(size), (index) => ({ index, page: PAGE }))).toJsonLines(),
  /** All of one branch must wait for the other, which cannot end before the first has. */
  diamond({ keyed, counted, size }) {
    const windows = counted(keyed.window(sliding(size / 2, 1)).aggregate({}));
    const echoes = windows
      .keyBy('start')
      .process({ onRecord: ({ key, start }, { emit }) => emit({ echo: key, start }) });
    return echoes.union(windows);
  },
};

/** Each key of the input leads to `size` results. */
export default defineJob(import.meta.url, ({ flood, size, made, paths, splits }) => {
  const note = (record) => {
    Atomics.add(made, 0, 1);
    return record;
  };
  const events = paths ? read(paths, { watermarks }) : input('events', { watermarks: byHand, splits });
  return {
    out: FLOODS[flood]({ events, keyed: events.keyBy('key'), counted: (stream) => stream.map(note), note, size }),
  };
});
