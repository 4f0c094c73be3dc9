/*
 * Trials of how work grows with the input. Each is a job with an input that is hard for its operator, and whose results
 * grow no faster than that input. Unless a trial says otherwise, all records have one key and the watermark stands still.
 */

import {
  continuousTrigger,
  count,
  countEvictor,
  countTrigger,
  defineJob,
  distinct,
  fold,
  globalWindow,
  input,
  last,
  list,
  max,
  purgingTrigger,
  quantile,
  read,
  session,
  sliding,
  sum,
  timeEvictor,
  tumbling,
  WatermarkStrategy,
} from 'tidemark';
import { seededRandom } from '../../build/src/lab/bench/rows.js';

const STEP_MS = 10;
const FOREVER = '1000d';
const NUMBERS = { records: count(), total: sum('value'), largest: max('value') };

const upTo = (size) => Array.from({ length: size }, (_, index) => index);
const laggingBy = (lag) => WatermarkStrategy.forBoundedOutOfOrderness(lag).withTimestampAssigner('at');
const keyed = (lag = FOREVER, name = 'events') => input(name, { watermarks: laggingBy(lag) }).keyBy('key');
const recordsAt = (steps) => steps.map((step, index) => ({ key: 'hot', at: step * STEP_MS, value: index }));
const writing = (stepsOf) => (run, size) => run.input('events').writeAll(recordsAt(stepsOf(size)));

function shuffled(size) {
  const [steps, below] = [upTo(size), seededRandom(1)];
  for (let index = size - 1; index > 0; index--) {
    const other = below(index + 1);
    [steps[index], steps[other]] = [steps[other], steps[index]];
  }
  return steps;
}

function joinedWithItself(join) {
  const events = keyed();
  return join(events, events);
}

/** The operators that sort their records, and the rankings. */
const IN_TIME_ORDER = {
  'an as-of join': () => joinedWithItself((records, table) => records.asOfJoin(table)),
  'an outer join without matches': () =>
    joinedWithItself((left, right) => left.intervalJoin(right, { lower: 1, upper: 2, type: 'full' })),
  'de-duplication': () => keyed().deduplicate(3 * STEP_MS),
  'running aggregates': () =>
    keyed()
      .over()
      .aggregate({ ...NUMBERS, kinds: distinct('value') }),
  'rolling aggregates': (size) =>
    keyed()
      .over(Math.ceil(size / 3) * STEP_MS)
      .aggregate({ ...NUMBERS, kinds: distinct('value'), median: quantile('value', 0.5) }),
  'the top third of the records': (size) =>
    keyed()
      .window(tumbling(FOREVER))
      .top(Math.ceil(size / 3), 'value'),
};

const ORDERS = { forwards: upTo, backwards: (size) => upTo(size).reverse(), 'at random': shuffled };
/** With a gap of one step, every other record starts a session, which the next record joins to the long one after it. */
const bridging = (size) => upTo(size).map((index) => size - (index ^ 1));

const timers = {
  onRecord: (_record, context) => context.setTimer(context.time),
  onTimer: (timeMs, context) => context.emit(timeMs),
};

/** Each of these meets time in all three orders. */
const OPERATORS = {
  sessions: () => keyed().window(session(5)).aggregate(NUMBERS),
  'sessions that merge': () =>
    keyed()
      .window(session(STEP_MS))
      .aggregate({ values: list('value') }),
  'sessions with a trigger': () => keyed().window(session(5)).trigger(continuousTrigger('1h')).aggregate(NUMBERS),
  'tumbling windows': () => keyed().window(tumbling(STEP_MS)).aggregate(NUMBERS),
  'tumbling windows with a trigger': () =>
    keyed().window(tumbling(STEP_MS)).trigger(purgingTrigger()).aggregate(NUMBERS),
  'long sliding windows': (size) =>
    keyed()
      .window(sliding(size * STEP_MS, STEP_MS))
      .aggregate(NUMBERS),
  timers: () => keyed().process(timers),
  'an interval join': () => keyed().intervalJoin(keyed(FOREVER, 'others'), { lower: 0, upper: 5 }),
  'a window join': () => keyed().join(keyed(FOREVER, 'others'), tumbling(STEP_MS)),
  'a co-group in sessions': () => keyed().coGroup(keyed(FOREVER, 'others'), session(STEP_MS)),
};

function inEveryOrder([name, build]) {
  const inputs = /join|co-group/.test(name) ? ['events', 'others'] : ['events'];
  return Object.entries(ORDERS).map(([order, stepsOf]) => {
    const feed = async (run, size) => {
      for (const each of inputs) await run.input(each).writeAll(recordsAt(stepsOf(size)));
    };
    return [`${name}, ${order}`, { build, feed }];
  });
}

/** A window as long as the whole input, that slides by one step. */
const longWindows = (size) => keyed(0).window(sliding(size * STEP_MS, STEP_MS));

/** A record for each of many splits in turn, again and again. */
async function writeToSplits(run, splitCount, afterEach = () => {}) {
  for (const record of recordsAt(upTo(splitCount * 4))) {
    const split = run.input('events').split(record.value % splitCount);
    await split.write(record);
    afterEach(split);
  }
}

const fromSplits = (splits) =>
  input('events', { splits, watermarks: laggingBy(0) })
    .keyBy('key')
    .window(tumbling(100))
    .aggregate(NUMBERS);
const fromFiles = (_size, folder) =>
  read(folder, { watermarks: laggingBy(0) })
    .keyBy('key')
    .window(tumbling(100))
    .aggregate(NUMBERS);
const filesOf = (stepOf) => (size) =>
  upTo(size).map(
    (file) =>
      `key,at,value\n${upTo(20)
        .map((row) => `hot,${stepOf(file, row, size) * STEP_MS},1\n`)
        .join('')}`,
  );

function wideTable(size) {
  const names = upTo(size).map((column) => `c${column}`);
  return [`${names.join(',')}\n${`${upTo(size).join(',')}\n`.repeat(20)}`];
}

const summing = fold({
  create: () => 0,
  add: (total, { value }) => total + value,
  merge: (left, right) => left + right,
});

/**
 * By name. `build(size, folder)` makes the results. `feed(run, size)` writes the records, or else `files(size)` gives the
 * texts of the files in the folder. With a `format`, the results are printed too. `size` is the smaller of two sizes.
 */
export const TRIALS = {
  ...Object.fromEntries(Object.entries(OPERATORS).flatMap(inEveryOrder)),
  'short sessions that join a long one': {
    build: () =>
      keyed()
        .window(session(STEP_MS))
        .aggregate({ all: list('value'), kinds: distinct('value'), median: quantile('value', 0.5), own: summing }),
    feed: writing(bridging),
  },
  'short sessions that join a long one, with a trigger': {
    build: () =>
      keyed()
        .window(session(STEP_MS))
        .trigger(purgingTrigger())
        .aggregate({ all: list('value'), kinds: distinct('value') }),
    feed: writing(bridging),
  },
  'short sessions that join a long one, with an evictor': {
    build: () => keyed().window(session(STEP_MS)).evictor(countEvictor(5)).aggregate(NUMBERS),
    feed: writing(bridging),
  },
  'stragglers among many sessions': {
    build: () => keyed(0).window(session(5)).allowedLateness(FOREVER).aggregate(NUMBERS),
    feed: writing(shuffled),
  },
  'many fired sessions with a trigger': {
    build: () =>
      keyed(0).window(session(5)).trigger(continuousTrigger('1m')).allowedLateness(FOREVER).aggregate(NUMBERS),
    feed: writing(upTo),
  },
  'stragglers among many tumbling windows': {
    build: () => keyed(0).window(tumbling(STEP_MS)).allowedLateness(FOREVER).aggregate(NUMBERS),
    feed: writing(shuffled),
  },
  'a straggler at every slide of a long window': {
    build: (size) => longWindows(size).aggregate(NUMBERS),
    feed: writing((size) => upTo(size).flatMap((step) => [step * 2, step * 2 - 6, step * 2 - 3])),
  },
  'stragglers in all the gaps of a long window': {
    build: (size) => longWindows(size * 2).aggregate(NUMBERS),
    feed: writing((size) => [...upTo(size).map((step) => step * 2), ...shuffled(size).map((step) => step * 2 - 1)]),
  },
  'a straggler that fires many long windows again': {
    build: (size) => longWindows(size).allowedLateness(FOREVER).aggregate(NUMBERS),
    feed: writing((size) => [...upTo(size), 0]),
  },
  'many stragglers that each fire a long window again': {
    build: (size) =>
      longWindows(size)
        .allowedLateness(STEP_MS * 2)
        .aggregate(NUMBERS),
    feed: writing((size) => upTo(size).flatMap((step) => [step, step - 2])),
  },
  'distinct values in a long sliding window': {
    size: 300,
    build: (size) => longWindows(size).aggregate({ kinds: distinct('value') }),
    feed: writing(upTo),
  },
  'a long count window that slides by one': {
    size: 1000,
    build: (size) =>
      keyed()
        .countWindow(size / 2, 1)
        .aggregate({ ...NUMBERS, newest: last('value') }),
    feed: writing(upTo),
  },
  'a time evictor that fires at every record': {
    size: 1000,
    build: (size) =>
      keyed()
        .window(globalWindow())
        .trigger(countTrigger(1))
        .evictor(timeEvictor((size * STEP_MS) / 2))
        .aggregate(NUMBERS),
    feed: writing((size) => shuffled(size).map((step, index) => index + (step >> 2))),
  },
  ...Object.fromEntries(
    Object.entries(IN_TIME_ORDER).flatMap(([name, build]) =>
      Object.entries(ORDERS).map(([order, stepsOf]) => [
        `${name}, ${order}`,
        { size: 1000, build, feed: writing(stepsOf) },
      ]),
    ),
  ),
  'many splits': { size: 500, build: fromSplits, feed: writeToSplits },
  'many splits that fall idle in turn': {
    size: 100,
    build: fromSplits,
    feed: (run, size) => writeToSplits(run, size, (split) => split.markIdle()),
  },
  'many files that follow each other': { size: 200, build: fromFiles, files: filesOf((file, row) => file * 20 + row) },
  'many files, the newest first': {
    size: 200,
    build: fromFiles,
    files: filesOf((file, row, size) => (size - file) * 20 + row),
  },
  'many files that overlap': { size: 200, build: fromFiles, files: filesOf((file, row, size) => row * size + file) },
  'many columns of numbers': {
    size: 500,
    build: (size, folder) => read(folder, { numbers: upTo(size).map((column) => `c${column}`) }),
    files: wideTable,
  },
  'many columns, printed as CSV': {
    size: 500,
    build: (_size, folder) => read(folder),
    files: wideTable,
    format: 'csv',
  },
  'many columns, printed as a table': {
    size: 500,
    build: (_size, folder) => read(folder),
    files: wideTable,
    format: 'table',
  },
};

export default defineJob(import.meta.url, ({ trial, size, folder }) => ({
  results: TRIALS[trial].build(size, folder),
}));
