import {
  count,
  defineJob,
  input,
  list,
  read,
  session,
  ThreadPool,
  toFlinkSql,
  tumbling,
  UsageError,
  WatermarkStrategy,
} from 'tidemark';
import { expect, test } from 'vitest';
import words from '../jobs/words.js';
import { scratch } from '../support/cli.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const listing = defineJob(() => ({
  windows: input('events', { watermarks }).keyBy('key').window(tumbling(10)).aggregate({ events: list() }),
}));

test('records that the job makes keep their order, and have counters of their own', async () => {
  const outcome = await collect(words, { threads, parallelism: 3 }, async (run) => {
    for (const [line, time] of [
      ['a b a', 1],
      ['skip', 2],
      ['c ?', 15],
      ['a b', 3],
    ])
      await run.input('lines').write(line, time);
  });
  expect(outcome.words).toEqual(['a', 'b', 'a', 'c', '?', 'a', 'b']);
  expect(outcome.counts.map(({ key, count }) => key + count).sort()).toEqual(['a2', 'b1', 'c1']);
  expect(outcome.rejected).toEqual([{ source: 'lines', line: 3, reason: 'no key: "word" is missing', text: '{}' }]);
  expect(outcome.stats).toMatchObject({
    read: 4,
    processed: 4,
    late: 0,
    rejected: 0,
    rejectedDerived: 1,
    operators: [{ late: 2 }],
  });
});

test('a record larger than a ring gets through', async () => {
  const event = { key: 'a', at: 1, body: 'x'.repeat(300_000) };
  const { windows } = await collect(listing, { threads, parallelism: 2, ringBytes: 4096 }, (run) =>
    run.input('events').write(event),
  );
  expect(windows).toEqual([{ key: 'a', start: 0, end: 10, events: [event] }]);
});

test('a record is copied when it is written, and one without a key or time is rejected', async () => {
  const { windows, rejected, stats } = await collect(listing, { threads }, async (run) => {
    const event = { key: 'a', at: 1 };
    for (const at of [1, 2, null]) void run.input('events').write(Object.assign(event, { at }));
    await run.input('events').write({ at: 3 });
  });
  expect(windows[0].events.map(({ at }) => at)).toEqual([1, 2]);
  expect(rejected.map(({ line, reason }) => [line, reason])).toEqual([
    [3, 'no time: "at" is missing'],
    [4, 'no key: "key" is missing'],
  ]);
  expect(stats).toMatchObject({ read: 4, processed: 2, rejected: 2 });
});

test('a result comes without waiting for a batch to fill, and abort fires nothing', async () => {
  const run = await listing.start({ threads, parallelism: 2 });
  const results = run.outputs.windows[Symbol.asyncIterator]();
  await run.input('events').writeAll([
    { key: 'a', at: 1 },
    { key: 'a', at: 10 },
  ]);
  expect((await results.next()).value).toMatchObject({ start: 0 });
  await run.abort();
  await expect(results.next()).rejects.toMatchObject({ name: 'AbortError' });
  await expect(run.input('events').write({ key: 'a', at: 11 })).rejects.toMatchObject({ name: 'AbortError' });
});

test.each([
  [
    'a window without a strategy',
    () => ({ out: input('in').keyBy('key').window(tumbling(10)).aggregate({ count: count() }) }),
    /needs a watermark strategy/,
  ],
  ['functions without a module', () => ({ out: input('in').map((record) => record) }), /defineJob\(import.meta.url/],
  ['an offset as long as the window', () => tumbling(10, { offset: 10 }), /offset must be shorter/],
  [
    'an aggregate named as a bound',
    () => input('in', { watermarks }).windowAll(tumbling(10)).aggregate({ end: count() }),
    /cannot be named "end"/,
  ],
  ['no outputs', () => ({}), /must return its outputs/],
])('%s is an error when the job is built', async (_, build, message) => {
  const error = await defineJob(build)
    .start({ threads })
    .catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toMatch(message);
});

test.each([
  ['checkpoint', () => listing.start({ checkpoint: 'state' })],
  ['delimiter', () => read('events.csv', { delimiter: ';' })],
  ['groupId', () => read('kafka://localhost:9092/clicks', { kafka: { groupId: 'a' } })],
  ['watermark', () => input('events', { watermark: watermarks })],
  ['unit', () => watermarks.withTimestampAssigner('at', { unit: 's' })],
  ['ahead', () => watermarks.withFutureGuard({ ahead: '1s' })],
  ['slide', () => tumbling('1s', { slide: '1s' })],
  ['offset', () => session('1s', { offset: 1 })],
  ['limit', () => input('events').mapAsync(async () => 1, { limit: 1 })],
  ['size', () => new ThreadPool({ size: 2 })],
  ['format', () => toFlinkSql(listing, { format: 'csv' })],
])('the unknown option %s is refused, and the known ones are listed', async (name, call) => {
  await expect(async () => call()).rejects.toThrow(new RegExp(`has no option "${name}". Its options are: \\w+`));
});

test("a table's column of numbers gives numbers as keys, which match those of JSON", async () => {
  const rows = Array.from({ length: 40 }, (_, row) => `0${row % 2},${row}\n`);
  const folder = scratch({ 'left.csv': `id,at\n${rows.join('')}`, 'right.jsonl': '{"id":1,"at":39}\n' });
  const job = defineJob(() => {
    const left = read(folder.file('left.csv'), { numbers: ['id'], watermarks }).keyBy('id');
    const right = read(folder.file('right.jsonl'), { watermarks }).keyBy('id');
    const counts = left.window(tumbling(100)).aggregate({ count: count() });
    return { counts, pairs: left.intervalJoin(right, { lower: 0, upper: 0 }) };
  });
  const { counts, pairs } = await collect(job, { threads, parallelism: 2 });
  expect(counts.map(({ key, count }) => [key, count]).sort()).toEqual([
    [0, 20],
    [1, 20],
  ]);
  expect(pairs).toMatchObject([{ key: 1, left: { id: 1 }, right: { id: 1 } }]);
});
