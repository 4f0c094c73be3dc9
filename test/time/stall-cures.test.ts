import { calendar, count, countTrigger, defineJob, input, read, tumbling, WatermarkStrategy } from 'tidemark';
import { describe, expect, test, vi } from 'vitest';
import { cli, parseLines, scratch, startCli } from '../support/cli.js';
import { jsonLines, startStepping } from '../support/stepping.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const HOUR_MS = 3_600_000;
const plain = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const counting = (build, windows = tumbling(10)) =>
  defineJob(() => ({ windows: build().windowAll(windows).aggregate({ count: count() }) }));
const byStart = (windows) => Object.fromEntries(windows.map(({ start, count }) => [start, count]));

describe.each([1, 3])('at parallelism %i', (parallelism) => {
  const start = (watermarks, splits = 1) =>
    startStepping(
      counting(() => input('events', { watermarks, splits })),
      { threads, parallelism },
    );
  const command = `run - --time at --parallelism ${parallelism}`;

  describe('quiet advance', () => {
    const quiet = plain.withQuietAdvance(100);

    test.each([
      ['alone', quiet],
      ['after idleness', quiet.withIdleness(50)],
      ['before idleness', quiet.withIdleness(150)],
      ['with ticks by interval', quiet.withTicks({ interval: 30 })],
      ['with ticks by records', quiet.withTicks({ records: 5 })],
    ])('closes the last window by the clock, %s', async (_, watermarks) => {
      const { run, clock, write, advanceTo } = await start(watermarks);
      await write([1, 2]);
      await advanceTo(100);
      expect(run.stats().results).toBe(0);
      clock.advanceTo(200);
      const { value } = await run.outputs.windows[Symbol.asyncIterator]().next();
      expect(value).toEqual({ start: 0, end: 10, count: 2 });
      expect(await advanceTo(1000)).toBe(1001);
    });

    test('ticks only once a second when nothing is left to close, and keeps its pace', async () => {
      const { run, clock, write, advanceTo } = await start(quiet);
      const wakeAt = vi.spyOn(clock, 'wakeAt');
      await write([1, 2]);
      await advanceTo(200);
      await advanceTo(400);
      expect(wakeAt).toHaveBeenLastCalledWith(1400, expect.any(Function));
      clock.advanceTo(900);
      await write([800, 2000]);
      expect(run.stats().late).toBe(1);
      await advanceTo(1001);
      expect(run.stats().results).toBe(2);
    });

    test('ticks every 200 ms while a window waits', async () => {
      const job = counting(() => input('events', { watermarks: quiet }), tumbling('1s'));
      const { clock, write, advanceTo } = await startStepping(job, { threads, parallelism });
      await write([1, 2]);
      await advanceTo(200);
      const wakeAt = vi.spyOn(clock, 'wakeAt');
      await advanceTo(400);
      expect(wakeAt).toHaveBeenLastCalledWith(600, expect.any(Function));
    });

    test('a record starts the quiet period anew', async () => {
      const { write, advanceTo } = await start(quiet);
      await write([1, 2]);
      expect(await advanceTo(101)).toBe(102);
      expect(await write([500])).toBe(499);
      expect(await advanceTo(201)).toBe(499);
      expect(await advanceTo(202)).toBe(600);
    });

    test('later in the job, idleness lets it pass the workers without records', async () => {
      const job = counting(() => input('events').assignTimestampsAndWatermarks(quiet.withIdleness(50)));
      const { run, write, advanceTo } = await startStepping(job, { threads, parallelism });
      await write([1, 2]);
      expect(await advanceTo(51)).toBe(1);
      expect(await advanceTo(101)).toBe(102);
      expect(run.stats().results).toBe(1);
    });

    test('--quiet-advance closes it while the input stays open', async () => {
      const { child, stdoutLines, done } = startCli(`${command} --window 10ms --quiet-advance 50ms`);
      const lines = stdoutLines();
      child.stdin.write('at\n1\n2\n');
      expect(JSON.parse((await lines.next()).value)).toEqual({ start: 0, end: 10, count: 2 });
      child.stdin.end();
      expect((await done).status).toBe(0);
    });
  });

  describe('the future guard', () => {
    test('maxAhead rejects a time beyond the clock, and keeps it once the clock has come near', async () => {
      const { run, write, advanceTo, finish } = await start(plain.withFutureGuard({ maxAhead: 1000 }));
      expect(await write([1, 1_000_000, 2, 3])).toBe(2);
      await advanceTo(999_000);
      await write([1_000_001, 1_000_000]);
      expect(byStart(await finish())).toEqual({ 0: 3, 1000000: 1 });
      expect(await run.rejected.toArray()).toMatchObject([
        { line: 2, text: '{"at":1000000}', reason: expect.stringContaining('1s ahead of the clock') },
        { line: 5 },
      ]);
    });

    test.each([
      ['one wrong time', [1, 1e6, 2, 3], { 0: 3 }, [2]],
      ['a wrong first time', [1e6, 1, 2, 3, 4], { 0: 4 }, [1]],
      ['three wrong times in a row', [1, 1e6, 1e6, 1e6, 2, 3, 4], { 0: 4 }, [2, 3, 4]],
      ['a real gap', [1, 2, 5000, 5001, 5002, 5003, 5004], { 0: 2, 5000: 5 }, []],
      ['a wrong time just after a real gap', [1, 5000, 1e6, 5001, 5002], { 0: 1, 5000: 3 }, [3]],
      ['nothing but gaps', [0, 5000, 10_000], { 0: 1, 5000: 1, 10000: 1 }, []],
    ])('maxJump on %s, in chunks of any size', async (_, times, counts, rejectedLines) => {
      const folder = scratch({ 'in.jsonl': jsonLines(times) });
      const job = counting(() => read(folder.path, { watermarks: plain.withFutureGuard({ maxJump: 1000 }) }));
      for (const chunkBytes of [1, 20, 1024]) {
        const { windows, rejected, stats } = await collect(job, { threads, parallelism, chunkBytes });
        expect(byStart(windows)).toEqual(counts);
        expect(rejected.map(({ line }) => line)).toEqual(rejectedLines);
        expect(stats).toMatchObject({ read: times.length, late: 0 });
      }
    });

    test.each([
      ['--max-jump 1s', 1e6],
      ['--max-ahead 1h', 1e14],
    ])('%s saves the records after a wrong time', async (flag, wrongMs) => {
      const { stdout, stderr } = await cli(`${command} --window 10ms ${flag}`, { stdin: `at\n1\n${wrongMs}\n2\n3\n` });
      expect(parseLines(stdout)).toEqual([{ start: 0, end: 10, count: 3 }]);
      expect(stderr).toContain('4 read, 3 processed, 0 late, 1 rejected');
    });
  });

  describe('calendar windows', () => {
    test.each([
      ['day', 'Europe/Berlin', '2024-03-31T00:00+01:00', 23],
      ['day', 'Europe/Berlin', '2024-10-27T00:00+02:00', 25],
      ['week', 'Europe/Berlin', '2024-03-25T00:00+01:00', 7 * 24 - 1],
      ['week', 'Europe/Berlin', '1969-12-22T00:00+01:00', 7 * 24],
      ['month', 'Europe/Berlin', '2024-02-01T00:00+01:00', 29 * 24],
      ['month', 'Europe/Berlin', '2024-10-01T00:00+02:00', 31 * 24 + 1],
      // A day without a midnight, and the day before one that was skipped.
      ['day', 'America/Sao_Paulo', '2018-11-04T01:00-02:00', 23],
      ['day', 'Pacific/Apia', '2011-12-29T00:00-10:00', 24],
    ])('the %s in %s from %s has %i hours, and fires at its end', async (unit, zone, from, hours) => {
      const startMs = Date.parse(from);
      const endMs = startMs + hours * HOUR_MS;
      const job = counting(() => input('events', { watermarks: plain }), calendar(unit, zone));
      const { run, write, finish } = await startStepping(job, { threads, parallelism });
      await write([startMs - 1, startMs, endMs - 1]);
      expect(run.stats().results).toBe(1);
      await write([endMs, endMs - 1]);
      expect(run.stats()).toMatchObject({ results: 2, late: 1 });
      expect(await finish()).toMatchObject([
        { end: startMs, count: 1 },
        { start: startMs, end: endMs, count: 2 },
        { start: endMs, count: 1 },
      ]);
    });

    test.each([
      ['day', 1],
      ['week', 7],
      ['month', 30],
    ])('the first and the last date that JavaScript has are each in a %s', async (unit, days) => {
      const job = defineJob(() => {
        const windows = input('events', { watermarks: plain }).windowAll(calendar(unit, 'UTC'));
        const aggregates = { count: count() };
        return {
          sliced: windows.aggregate(aggregates),
          triggered: windows.trigger(countTrigger(1)).aggregate(aggregates),
        };
      });
      const times = [-8.64e15, 8.64e15];
      const { sliced, triggered } = await collect(job, { threads, parallelism }, (run) =>
        run.input('events').writeAll(times.map((at) => ({ at }))),
      );
      const described = sliced.map(({ start, end }, index) => [
        start <= times[index] && times[index] < end,
        end - start,
      ]);
      expect(described).toEqual(times.map(() => [true, days * 24 * HOUR_MS]));
      expect(triggered).toEqual(sliced);
    });

    test('--window day reads times and cuts days in --time-zone', async () => {
      const stdin = 'at\n2024-03-31 00:00:00\n2024-03-31 23:59:59\n2024-10-27 02:30:00\n';
      const { stdout } = await cli(`${command} --window day --time-zone Europe/Berlin`, { stdin });
      expect(parseLines(stdout).map(({ start, end, count }) => [start, (end - start) / HOUR_MS, count])).toEqual([
        [Date.parse('2024-03-30T23:00Z'), 23, 2],
        [Date.parse('2024-10-26T22:00Z'), 25, 1],
      ]);
    });
  });
});
