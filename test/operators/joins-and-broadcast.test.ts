/* What ./operator-models.test.ts cannot show: when results come, what a quiet input does, and faults. */

import { defineJob, input, read, WatermarkStrategy } from 'tidemark';
import { describe, expect, test } from 'vitest';
import sideFileJob from '../jobs/side-file.mjs';
import { scratch } from '../support/cli.js';
import { at, startOperator } from '../support/stepped-operators.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();

describe('an as-of join', () => {
  test('waits for a quiet table, and the explanation names the options', async () => {
    const { write, writeTo, advanceTo, run } = await startOperator(threads, 'asOf');
    await writeTo('table', at(0, 7));
    await advanceTo(5000);
    expect(await write(at(10), at(60_000))).toEqual([]);
    const { text, operators } = await run.explain();
    expect(operators[0]).toMatchObject({ name: 'asOfJoin', stall: 'held', next: { due: 0, isRecord: true } });
    expect(text).toMatch(
      /waiting for table, which has been quiet for 5s.* table of an as-of join.*holdsWatermark: false.*withIdleness/,
    );
    expect(await writeTo('table', at(10, 8), at(11, 9))).toEqual([[10, 8]]);
  });

  test('gives keys and versions of every kind back whole, also after a checkpoint', async () => {
    const keys = ['', 'four', 'zoë', '東京', 'k'.repeat(5000), 7, -0.5, 2n ** 70n, true, ['a', 1]];
    const values = [null, 'x'.repeat(100_000), new Date(5), { deep: [new Map([[1, 2]])] }, Buffer.from('abc')];
    const versions = keys.map((key, index) => at(2, values[index % values.length], key));
    const options = { checkpointDir: scratch().path };
    const first = await startOperator(threads, 'wholePairs', {}, options);
    await first.writeTo('table', ...versions, at(4, 0, 'other'));
    const unmatched = await first.write(...keys.map((key) => at(1, 0, key)), at(4, 0, 'other'));
    await first.run.suspend();
    const second = await startOperator(threads, 'wholePairs', {}, { ...options, parallelism: 2 });
    await second.write(...keys.map((key) => at(5, 0, key)));
    const matched = (await second.end()).filter(({ time }) => time === 5);
    const pairsAt = (time, rightOf) =>
      keys.map((key, index) => ({ key, time, left: at(time, 0, key), right: rightOf(index) }));
    expect(new Set(unmatched)).toEqual(new Set(pairsAt(1, () => null)));
    expect(new Set(matched)).toEqual(new Set(pairsAt(5, (index) => versions[index])));
  });

  test('goes on once the table is idle', async () => {
    const { write, writeTo, advanceTo } = await startOperator(threads, 'asOf', { idleness: '1s' });
    await writeTo('table', at(0, 7));
    expect(await write(at(10), at(20))).toEqual([]);
    expect(await advanceTo(1001)).toEqual([[10, 7]]);
  });

  test('need not wait for the table, and a late version then serves the later records', async () => {
    const options = { type: 'left', holdsWatermark: false };
    const { write, writeTo, test, run, end, warnings } = await startOperator(threads, 'asOf', { options });
    expect(await write(at(10), at(20))).toEqual([[10, null]]);
    const { outputs } = await test.write('table', at(5, 7), at(3, 6), at(25, 8));
    expect(outputs.lateVersions.map(({ time, watermark }) => [time, watermark])).toEqual([
      [5, 19],
      [3, 19],
    ]);
    expect((await run.explain()).operators[0].channels.map(({ name }) => name)).toEqual(['events']);
    expect(await write(at(30), at(31))).toEqual([
      [20, 7],
      [30, 8],
    ]);
    expect(await writeTo('table', at(40, 9))).toEqual([]);
    expect(await end()).toEqual([[31, 8]]);
    expect(warnings().join()).not.toContain('dropped');
  });

  test("keeps only each key's latest version", async () => {
    const { write, writeTo, run } = await startOperator(threads, 'asOf');
    await writeTo(
      'table',
      ...Array.from({ length: 500 }, (_, time) => at(time, time, `k${time % 2}`)),
      at(600, 0, 'k0'),
    );
    await write(at(550));
    expect(run.stats().operators[0]).toMatchObject({ stateSize: 4, keys: 3 });
  });
});

test('an outer join puts a record out as soon as no partner can come, and an order that repeats is judged by itself', async () => {
  const { write, writeTo, run } = await startOperator(threads, 'unpaid');
  const unpaid = (pairs) => pairs.filter(({ right }) => !right).map(({ left, time }) => [left.at, time]);
  await write(at(0), at(50), at(1000, 1, 'later'));
  expect(await writeTo('payments', at(20))).toHaveLength(1);
  expect((await run.explain()).operators[0].next).toEqual({ due: 151, isRecord: true });
  expect(unpaid(await writeTo('payments', at(151, 1, 'other')))).toEqual([]);
  expect(unpaid(await writeTo('payments', at(152, 1, 'other')))).toEqual([[50, 151]]);
});

describe.each([false, true])('a broadcast (without a key: %s)', (isKeyless) => {
  const everyKey = (timeMs) => [...'abcdefgh'].map((key) => at(timeMs, 1, key));

  test('reaches every worker, and holds no watermark back', async () => {
    const { write, writeTo, test } = await startOperator(threads, 'broadcast', { isKeyless });
    expect((await write(...everyKey(1))).map(({ total }) => total)).toEqual(new Array(8).fill(0));
    await writeTo('rules', at(0, 5), at(0, 2));
    const { outputs } = await test.write('events', ...everyKey(200));
    expect(outputs.out.map(({ total }) => total)).toEqual(new Array(8).fill(7));
    expect(outputs.counts).toEqual([{ start: 0, end: 100, count: 8 }]);
  });

  test('holds the watermark if asked to, and the explanation says so', async () => {
    const { test, run } = await startOperator(threads, 'broadcast', { isKeyless, holdsWatermark: true });
    expect((await test.write('events', at(1), at(200))).outputs.counts).toEqual([]);
    expect((await run.explain()).text).toMatch(/waiting, through "process", for rules.*leave out holdsWatermark/);
    expect((await test.write('rules', at(300))).outputs.counts).toHaveLength(1);
  });

  test('rejects a record once, though every worker has thrown on it', async () => {
    const { test, write, run } = await startOperator(threads, 'broadcast', { isKeyless }, { onError: 'reject' });
    const { rejected } = await test.write('rules', at(0, 13), at(0, 4));
    expect(rejected).toMatchObject([{ reason: expect.stringContaining('unlucky') }]);
    expect(await write(at(1))).toEqual([{ key: 'a', total: 4 }]);
    expect(run.stats()).toMatchObject({ read: 3, rejected: 1 });
  });
});

test('a function without a key cannot keep state', async () => {
  const { write } = await startOperator(undefined, 'broadcast', { isKeyless: true, setsState: true });
  await expect(write(at(1))).rejects.toThrow('call keyBy before connect');
});

test('a broadcast from a file is there for the first record of another file', async () => {
  const folder = scratch({ 'events.csv': 'key,at\na,1\nb,2\n', 'rules.csv': 'key,limit\na,x\nb,y\n' });
  const params = { events: folder.file('events.csv'), rules: folder.file('rules.csv') };
  expect((await collect(sideFileJob, { threads, parallelism: 2, params })).limits).toEqual(['x', 'y']);
});

test.each([
  [(timed) => timed.asOfJoin(timed, { type: 'full' }), 'must be one of "inner", "left"'],
  [(timed) => timed.asOfJoin(timed, { isDeleted: 'gone' }), 'isDeleted needs a function'],
  [(timed) => timed.asOfJoin(timed, { holdsWatermark: 'no' }), 'must be true or false'],
  [(timed) => timed.asOfJoin(read('rates.csv').keyBy('key')), 'Each side of an as-of join needs a watermark strategy'],
  [
    (timed) => timed.intervalJoin(timed, { lower: 0, upper: 1, type: 'outer' }),
    'must be one of "inner", "left", "right", "full"',
  ],
  [(timed) => input('plain').connect(timed, { onRecord() {} }), 'can be connected only to a broadcast'],
  [() => input('rules').broadcast({ create: () => 0 }), "A broadcast's add needs a function"],
])('a wrong call is refused: %s', async (build, message) => {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps();
  const job = defineJob(() => ({ out: build(input('events', { watermarks }).keyBy('key')) }));
  await expect(job.start()).rejects.toThrow(message);
});
