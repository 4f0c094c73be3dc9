import { once } from 'node:events';
import { continuousTrigger, count, defineJob, input, list, source, tumbling, WatermarkStrategy } from 'tidemark';
import { ManualClock } from 'tidemark/testing';
import { describe, expect, test } from 'vitest';
import timed from '../jobs/timed.js';
import { scratch } from '../support/cli.js';
import { jsonLines, startStepping } from '../support/stepping.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const NONE = Number.NEGATIVE_INFINITY;
const byStart = (windows) => Object.fromEntries(windows.map(({ start, times }) => [start, times]));

describe.each([1, 3])('at parallelism %i', (parallelism) => {
  const start = (params, startMs = 0) => startStepping(timed, { threads, parallelism, params }, startMs);
  const readFiles = (strategy, contents, options = {}) => {
    const folder = scratch(Object.fromEntries(contents.map((each, index) => [`${index}.jsonl`, jsonLines(each)])));
    return collect(timed, { threads, parallelism, params: { strategy, files: folder.path }, ...options });
  };

  describe('time from the clock', () => {
    test.each([false, true])('ingestion time stamps each record as it enters (later: %s)', async (isLater) => {
      const { run, clock, write, advanceTo, finish } = await start({ strategy: 'ingestion', isLater }, 105);
      void run.input('events').write({ at: 1 });
      clock.advanceTo(110);
      expect(await write([2, 3])).toBe(109);
      expect(run.stats().results).toBe(1);
      expect(await advanceTo(120)).toBe(119);
      expect(run.stats()).toMatchObject({ results: 2, late: 0 });
      expect(byStart(await finish())).toEqual({ 100: [1], 110: [2, 3] });
    });

    test('ingestion time stamps the records of files', async () => {
      const { windows } = await readFiles('ingestion', [[3, 1], [], [2]], {
        clock: new ManualClock(42),
        chunkBytes: 8,
      });
      expect(byStart(windows)).toEqual({ 40: [3, 1, 2] });
    });

    test('a processing-time window needs no strategy, and the clock alone fires it', async () => {
      const job = defineJob(() => ({
        windows: input('events')
          .windowAll(tumbling(10, { time: 'processing' }))
          .aggregate({ times: list('at') }),
      }));
      const { run, clock, write, advanceTo } = await startStepping(job, { threads, parallelism }, 3);
      await write([500]);
      await advanceTo(8);
      await write([1]);
      expect(run.stats().results).toBe(0);
      clock.advanceTo(10);
      expect((await run.outputs.windows[Symbol.asyncIterator]().next()).value).toEqual({
        start: 0,
        end: 10,
        times: [500, 1],
      });
    });

    const byClock = (watermarks, shape = (windows) => windows) =>
      defineJob(() => ({
        windows: shape(input('events', { watermarks }).windowAll(tumbling(10, { time: 'processing' }))).aggregate({
          times: list('at'),
        }),
      }));
    const timesOf = (windows) => windows.map(({ times }) => times);

    test('on a real clock, a processing-time window takes the records of its last millisecond', async () => {
      const hand = new ManualClock();
      const clock = { now: () => hand.now(), wakeAt: (timeMs, callback) => hand.wakeAt(timeMs, callback) };
      const { windows } = await collect(byClock(), { threads, parallelism, clock }, async (run) => {
        for (const at of [8, 9, 9, 10]) {
          hand.advanceTo(at);
          await run.flush();
          expect(run.stats().results).toBe(at < 10 ? 0 : 1);
          await run.input('events').write({ at });
        }
      });
      expect(timesOf(windows)).toEqual([[8, 9, 9], [10]]);
    });

    test('a continuous trigger on a processing-time window follows the clock', async () => {
      const job = byClock(undefined, (windows) => windows.trigger(continuousTrigger(4)));
      const { run, write, advanceTo, finish } = await startStepping(job, { threads, parallelism }, 1);
      await write([500]);
      await advanceTo(4);
      await write([600]);
      await advanceTo(10);
      expect(run.stats()).toMatchObject({ results: 3, operators: [{ stateSize: 0 }] });
      await write([700]);
      expect(timesOf(await finish())).toEqual([[500], [500, 600], [500, 600], [700]]);
    });

    test('an infinite watermark costs a processing-time window no record', async () => {
      const job = byClock(WatermarkStrategy.noWatermarks().withTimestampAssigner('at'));
      const { run, write, finish } = await startStepping(job, { threads, parallelism });
      await write([1]);
      await run.input('events').emitWatermark(Number.POSITIVE_INFINITY);
      await write([2, 3]);
      expect(timesOf(await finish()).flat()).toEqual([1, 2, 3]);
    });

    test('a time lag trails the clock, whatever the records say', async () => {
      const { run, clock, write } = await start({ strategy: 'timeLag' }, 1000);
      expect(await write([5000, 905, 880])).toBe(900);
      expect(run.stats().late).toBe(1);
      clock.advanceTo(1200);
      expect((await run.outputs.windows[Symbol.asyncIterator]().next()).value).toMatchObject({ times: [905] });
    });
  });

  describe('generators', () => {
    const PUNCTUATED = [1, 25, 2, { at: 12, closes: true }, 3, 14];
    describe.each([
      ['punctuated', PUNCTUATED, { 0: [1, 2], 10: [12, 14], 20: [25] }, [[3, 12]]],
      ['legacyPunctuated', PUNCTUATED, { 0: [1, 2], 10: [12, 14], 20: [25] }, [[3, 12]]],
      ['legacyPeriodic', [1, 10, 2, 11, 3], { 0: [1, 2], 10: [10, 11] }, [[3, 9]]],
      ['previous', [1, 15, 2, 3, 16], { 0: [1, 2], 10: [15, 16] }, [[3, 15]]],
      [
        'byRecords',
        [1, 15, 2, 3, 25, 16, 17],
        { 0: [1, 2], 10: [15, 16], 20: [25] },
        [
          [3, 14],
          [17, 24],
        ],
      ],
    ])('%s', (strategy, records, windows, late) => {
      const check = (outcome) => {
        expect(byStart(outcome.windows)).toEqual(windows);
        expect(outcome.late.map(({ record, watermark }) => [record.at, watermark])).toEqual(late);
      };
      test('on written records', async () => {
        const objects = records.map((at) => (typeof at === 'number' ? { at } : at));
        const options = { threads, parallelism, batchRecords: 2, params: { strategy } };
        check(await collect(timed, options, (run) => run.input('events').writeAll(objects)));
      });
      test.each([12, 1024])('on a file in chunks of %i bytes', async (chunkBytes) => {
        check(await readFiles(strategy, [records], { chunkBytes }));
      });
    });

    test('a generator marks its split idle and active', async () => {
      const { write } = await start({ strategy: 'previous', splits: 2 });
      await write([50, 60], 0);
      expect(await write([5, 6], 1)).toBe(5);
      expect(await write([{ at: 70, rests: true }], 1)).toBe(50);
      expect(await write([{ at: 71, wakes: true }], 1)).toBe(50);
      expect(await write([100, 110], 0)).toBe(70);
    });

    test('a file whose generator has marked it idle holds nothing back', async () => {
      const resting = [1, { at: 40, rests: true }, 2];
      const { late } = await readFiles('previous', [resting, [5, 20, 30, 50]]);
      expect(late).toEqual([{ record: { at: 2 }, time: 2, watermark: 30 }]);
    });

    test('a periodic generator is told the clock, with or without records', async () => {
      const { write, advanceTo } = await start({ strategy: 'halfClock' }, 100);
      expect(await write([70])).toBe(50);
      expect(await advanceTo(400)).toBe(200);
    });

    test('a watermark that is no number fails the run, and the error names the generator', async () => {
      const { write } = await start({ strategy: 'broken' });
      await expect(write([1])).rejects.toThrow(/watermark generator.*must be a number/s);
    });

    test.each([false, true])('a legacy assigner is given the earlier time (later: %s)', async (isLater) => {
      const { run, settle } = await start({ strategy: 'legacyShifted', isLater });
      for (const timeMs of [5000, 5, 5, 5]) await run.input('events').write({ at: timeMs }, timeMs);
      expect(await settle()).toBe(103);
      expect(run.stats().rejected).toBe(1);
    });

    test('ticks by interval offer nothing between them, and need no further record', async () => {
      const { run, clock, write, advanceTo } = await start({ strategy: 'byInterval' });
      expect(await write([1, 25, 2])).toBe(NONE);
      expect(await advanceTo(199)).toBe(NONE);
      expect(await advanceTo(200)).toBe(24);
      expect(await write([35])).toBe(24);
      clock.advanceTo(400);
      const results = run.outputs.windows[Symbol.asyncIterator]();
      expect([(await results.next()).value.times, (await results.next()).value.times]).toEqual([[1, 2], [25]]);
    });

    test('later in the job, each worker has a generator for its turn of the records', async () => {
      const { write } = await start({ strategy: 'previous', isLater: true });
      expect(await write([10, 20, 30])).toBe({ 1: 20, 3: NONE }[parallelism]);
      expect(await write([40, 50, 60])).toBe({ 1: 50, 3: 10 }[parallelism]);
    });
  });

  test("a strategy on a window's results replaces the watermarks from before it", async () => {
    const job = defineJob(() => ({
      windows: input('events', { watermarks: WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at') })
        .windowAll(tumbling(10))
        .aggregate({ count: count() })
        .assignTimestampsAndWatermarks(WatermarkStrategy.forIngestionTime())
        .windowAll(tumbling(100))
        .aggregate({ times: list('start') }),
    }));
    const { run, write, advanceTo, finish } = await startStepping(job, { threads, parallelism }, 50);
    await write([1000, 1010, 1020]);
    expect(run.stats().operators.map(({ watermark }) => watermark)).toEqual([1019, 49]);
    await advanceTo(100);
    expect(run.stats().results).toBe(1);
    expect(byStart(await finish())).toEqual({ 0: [1000, 1010], 100: [1020] });
  });

  describe("a source of the user's own", () => {
    const counting = (options) =>
      defineJob(() => ({
        windows: source('own', { watermarks: WatermarkStrategy.forMonotonousTimestamps(), ...options })
          .windowAll(tumbling(10))
          .aggregate({ count: count() }),
      }));

    test('has a watermark for each split, and gives each record its time', async () => {
      const times = { early: [1, 2, 11], late: [100, 101, undefined], empty: [] };
      const run = await counting({
        splits: ['late', 'empty', 'early'],
        async read(split, records) {
          for (const timeMs of times[split]) await records.write(split, timeMs);
        },
      }).start({ threads, parallelism });
      expect(await run.finished).toMatchObject({ read: 6, late: 0, rejected: 1 });
      expect((await run.outputs.windows.toArray()).map(({ start, count }) => [start, count])).toEqual([
        [0, 2],
        [10, 1],
        [100, 2],
      ]);
      expect(await run.rejected.toArray()).toMatchObject([{ source: 'late', line: 3 }]);
    });

    test('can emit watermarks and mark a split idle, and is told when the run ends', async () => {
      const stopped = [];
      const job = counting({
        splits: ['busy', 'resting'],
        async read(split, records, signal) {
          if (split === 'busy') records.emitWatermark(30);
          else records.markIdle();
          await once(signal, 'abort');
          stopped.push(split);
        },
      });
      const { settle, finish } = await startStepping(job, { threads, parallelism });
      expect(await settle()).toBe(30);
      await finish();
      expect(stopped).toEqual(['busy', 'resting']);
    });

    test('fails the run when it throws', async () => {
      const job = counting({ splits: ['only'], read: () => Promise.reject(new Error('no connection')) });
      await expect((await job.start({ threads, parallelism })).finished).rejects.toThrow('no connection');
    });
  });

  describe('idleness', () => {
    test('frees the watermark just after the timeout, and a split counts again once it has caught up', async () => {
      const { write, advanceTo } = await start({ strategy: 'idleness', splits: 2 });
      await write([5], 1);
      await advanceTo(50);
      await write([30], 0);
      expect(await advanceTo(100)).toBe(4);
      expect(await advanceTo(101)).toBe(29);
      await write([20], 1);
      expect(await write([40], 0)).toBe(39);
      await write([45], 1);
      expect(await write([60], 0)).toBe(44);
    });

    test('later in the job, frees the watermark from workers without records', async () => {
      const { write, advanceTo } = await start({ strategy: 'idleness', isLater: true });
      await advanceTo(50);
      expect(await write([30])).toBe({ 1: 29, 3: NONE }[parallelism]);
      expect(await advanceTo(101)).toBe(29);
    });

    test.each([false, true])('does not count back-pressure (a record waits: %s)', async (isRecordWaiting) => {
      const job = defineJob(() => {
        const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at').withIdleness(100);
        const events = input('events', { watermarks, splits: 2 });
        return { events, windows: events.windowAll(tumbling(10)).aggregate({ count: count() }) };
      });
      const { run, clock, write, settle, advanceTo } = await startStepping(job, { threads, parallelism });
      const batches = run.outputs.events.batches();
      await write([5], 1);
      await batches.next();
      // More than an output holds for a reader that is behind.
      await write([{ at: 30, body: 'x'.repeat(9 << 20) }], 0);
      const written = isRecordWaiting ? run.input('events').split(0).write({ at: 31 }) : undefined;
      clock.advanceTo(10_000);
      await batches.next();
      await written;
      expect(await settle()).toBe(4);
      expect(await advanceTo(10_100)).toBe(4);
      expect(await advanceTo(10_101)).toBe(isRecordWaiting ? 30 : 29);
    });
  });
});
