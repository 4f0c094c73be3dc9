import {
  count,
  customTrigger,
  defineJob,
  input,
  list,
  outputTag,
  session,
  sum,
  tumbling,
  WatermarkStrategy,
} from 'tidemark';

const byHand = WatermarkStrategy.noWatermarks().withTimestampAssigner('at');
const events = (name = 'in') => input(name, { watermarks: byHand });
const keyed = (name) => events(name).keyBy('key');
const byClock = (size) => tumbling(size, { time: 'processing' });
const SIDE = outputTag('side');

/** Each record says which timers to set and delete, and which its key's next timer is to set. */
const timers = () =>
  keyed().process({
    onRecord({ set, unset, domain, next }, context) {
      if (set !== undefined) context.setTimer(set, domain);
      if (unset !== undefined) context.deleteTimer(unset, domain);
      context.state = next;
    },
    onTimer(timeMs, context, domain) {
      const { key, watermark, state } = context;
      context.emit({ key, timer: timeMs, domain, watermark });
      context.emitTo(SIDE, key);
      if (state !== undefined) context.setTimer(state);
      context.state = undefined;
    },
  });

class Price {
  #amount;

  constructor(amount) {
    this.#amount = amount;
  }

  doubled() {
    return this.#amount * 2;
  }
}

const withTimes = (stream) => stream.map((record, time) => ({ ...record, time }));
const counted = (stream, windows = tumbling(10)) => stream.windowAll(windows).aggregate({ count: count() });
const ids = ({ key, start, left, right }) => [key, start, left.map(({ id }) => id), right.map(({ id }) => id)];

const JOBS = {
  union() {
    const all = events('left').union(events('right'));
    const out = all
      .keyBy('key')
      .window(tumbling(10))
      .aggregate({ ids: list('id') });
    return { all, out, late: out.lateRecords };
  },
  selfUnion() {
    const once = events();
    return { out: counted(once.union(once)) };
  },
  fork() {
    const made = events().map(({ id }) => ({ id, tags: [{ name: 'old' }], price: new Price(2) }));
    const renamed = (name) =>
      made.map((record) => {
        record.id += name;
        record.tags[0].name += name;
        return [record.id, record.tags[0].name, record.price.doubled()];
      });
    return { first: renamed('1'), second: renamed('2'), untouched: made };
  },
  connect: () => ({
    out: keyed('left').connect(keyed('right'), {
      onLeft({ id, at }, context) {
        context.state = [...(context.state ?? []), id];
        context.setTimer(at + 5);
      },
      onRight: ({ id }, { key, state = [], emit }) => emit(`${key}: ${id} sees ${state.join()}`),
      onTimer(_timeMs, context) {
        context.emit(`${context.key} forgets`);
        context.state = undefined;
      },
    }),
  }),
  coGroup() {
    const rights = events('right').keyBy(({ key }) => key);
    const groups = keyed('left').coGroup(rights, tumbling(10), { allowedLateness: 5 });
    return { out: groups.map(ids), lateLeft: groups.lateLeft, lateRight: groups.lateRight };
  },
  changedKeys: () => ({
    out: events('in')
      .keyBy(({ key }) => [key, 'site'])
      .window(tumbling(10))
      .aggregate({})
      .map(({ key }) => key.reverse().join('@')),
  }),
  changedPairs: () => ({
    out: keyed('left')
      .join(keyed('right'), tumbling(10))
      .map(({ left, right }) => Object.assign(left, { id: left.id + right.id }).id),
  }),
  coGroupByGap: () => ({
    out: keyed('left')
      .coGroup(
        keyed('right'),
        session(({ gap }) => gap),
      )
      .map(ids),
  }),
  coGroupByTrigger() {
    const trigger = customTrigger({ onRecord: ({ isLast }) => (isLast ? 'fire' : 'continue') });
    return { out: keyed('left').coGroup(keyed('right'), tumbling(10), { trigger }).map(ids) };
  },
  join: () => ({ out: withTimes(keyed('left').join(keyed('right'), tumbling(10))) }),
  intervalJoin() {
    const pairs = keyed('left').intervalJoin(keyed('right'), { lower: -2, upper: 5 });
    const out = pairs.map(({ left, right }, time) => [left.at, right.at, time]);
    return { out, counted: counted(pairs), lateLeft: pairs.lateLeft, lateRight: pairs.lateRight };
  },
  state() {
    const out = keyed().process({
      onRecord({ id }, context) {
        context.state ??= [];
        context.state.push(id);
        context.emit(context.state);
        if (context.state.length < 3) return;
        context.emitTo(SIDE, { full: context.key });
        context.state = undefined;
      },
    });
    return { out, side: counted(out.sideOutput(SIDE)), unused: out.sideOutput(outputTag('unused')) };
  },
  timers() {
    const out = timers();
    return { out: withTimes(out), side: out.sideOutput(SIDE).map((key, time) => [key, time]) };
  },
  timersIntoWindows: () => ({ out: counted(timers()) }),
  timersIntoTimers: () => ({
    out: timers()
      .keyBy(() => 'all')
      .process({ onRecord: ({ key, timer }, { emit, watermark }) => emit([key, timer, watermark]) }),
  }),
  windowsOfWindows() {
    const inner = keyed().window(tumbling(10)).allowedLateness(100).aggregate({ count: count() });
    const out = inner
      .keyBy(({ key }) => key[0])
      .window(tumbling(20))
      .aggregate({ total: sum('count') });
    return { out, late: out.lateRecords, top: out.windowAll(tumbling(40)).aggregate({ total: sum('total') }) };
  },
  clockWindowsOfWindows: () => ({
    out: keyed()
      .window(byClock(10))
      .aggregate({ count: count() })
      .windowAll(byClock(100))
      .aggregate({ total: sum('count') }),
  }),
  lateIntoWindows: () => ({ out: counted(counted(events()).lateRecords, byClock(100)) }),
};

/** Jobs with several inputs or stages, by name. Their watermarks are written by hand. */
export default defineJob(import.meta.url, (name) => JOBS[name]());
