import { count, defineJob, input, read, source, tumbling, WatermarkStrategy } from 'tidemark';
import { describe, expect, test } from 'vitest';
import { scratch } from '../support/cli.js';
import { jsonLines, startStepping } from '../support/stepping.js';
import { sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const plain = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const aligned = plain.withWatermarkAlignment('group', 10);
const counting = (build) =>
  defineJob(() => ({ windows: build().windowAll(tumbling(10)).aggregate({ count: count() }) }));
const timesUpTo = (length, step = 1) => Array.from({ length }, (_, index) => index * step);
const total = (windows) => windows.reduce((sum, { count }) => sum + count, 0);

/** Writes a record too old to move any watermark, and tells whether its writer is kept waiting. */
async function isPaused(run, split) {
  let hasResumed = false;
  const resume = () => {
    hasResumed = true;
  };
  run
    .input('events')
    .split(split)
    .write({ at: 0 })
    .then(resume, () => {});
  await run.flush();
  return !hasResumed;
}

describe.each([1, 3])('at parallelism %i', (parallelism) => {
  const start = (build, options = {}) => startStepping(counting(build), { threads, parallelism, ...options });
  const startSplits = async (watermarks, timesBySplit) => {
    const stepping = await start(() => input('events', { watermarks, splits: timesBySplit.length }));
    for (const [split, times] of timesBySplit.entries()) await stepping.write(times, split);
    return stepping;
  };

  test('only a split beyond the drift is paused, until the slowest moves', async () => {
    const { run, write } = await startSplits(aligned, [[101], [111], [112]]);
    expect([await isPaused(run, 0), await isPaused(run, 1), await isPaused(run, 2)]).toEqual([false, false, true]);
    expect(await write([102], 0)).toBe(101);
    expect(await isPaused(run, 2)).toBe(false);
  });

  describe.each([
    ['at once', aligned],
    ['at intervals', plain.withWatermarkAlignment('group', 10, '1s')],
  ])('with updates %s', (_, watermarks) => {
    test.each(['end', 'markIdle'])('a waiting writer goes on after %s of the slowest split', async (action) => {
      const { run } = await startSplits(watermarks, [[1], [100]]);
      expect(await isPaused(run, 1)).toBe(true);
      run.input('events').split(0)[action]();
      await run.flush();
      expect(await isPaused(run, 1)).toBe(false);
    });

    test('the slowest split is never paused', async () => {
      const { run, write } = await startSplits(watermarks, [[1], [100]]);
      await write([50], 0);
      expect([await isPaused(run, 0), await isPaused(run, 1)]).toEqual([false, true]);
    });
  });

  test('the clock alone brings the next update', async () => {
    const { run, clock, write } = await startSplits(plain.withWatermarkAlignment('group', 10, '1s'), [[1], [100]]);
    await write([95], 0);
    expect(await isPaused(run, 1)).toBe(true);
    const written = run.input('events').split(1).write({ at: 101 });
    await run.flush();
    clock.advanceTo(1000);
    await written;
    expect(await isPaused(run, 1)).toBe(false);
  });

  test('the two sides of a join are aligned, also under a later strategy', async () => {
    const job = defineJob(() => {
      const ahead = input('events', { watermarks: aligned }).assignTimestampsAndWatermarks(plain);
      const behind = input('behind', { watermarks: aligned });
      return { windows: ahead.keyBy('at').intervalJoin(behind.keyBy('at'), { lower: 0, upper: 0 }) };
    });
    const { run, write } = await startStepping(job, { threads, parallelism });
    await run.input('behind').write({ at: 1 });
    await write([100]);
    expect(await isPaused(run, 0)).toBe(true);
    await run.input('behind').write({ at: 90 });
    await run.flush();
    expect(await isPaused(run, 0)).toBe(false);
  });

  test('an empty split holds nobody back', async () => {
    const { run } = await startSplits(aligned, [[], [1, 100]]);
    expect(await isPaused(run, 1)).toBe(false);
  });

  test.each(['end', 'markIdle'])('%s of a paused split leaves nobody waiting', async (action) => {
    const { run, write } = await startSplits(aligned, [[1], [100]]);
    const written = run.input('events').split(1).write({ at: 101 });
    run.input('events').split(1)[action]();
    expect(await write([200], 0)).toBe(199);
    await written;
    expect(await isPaused(run, 0)).toBe(false);
  });

  test('a paused split does not go idle, and resumes when the slowest does', async () => {
    const { run, write, advanceTo } = await startSplits(aligned.withIdleness(100), [[1], [100], []]);
    await advanceTo(90);
    await write([2], 0);
    await advanceTo(150);
    expect(await write([300], 0)).toBe(99);
    expect(await isPaused(run, 0)).toBe(true);
    // The second split has been free since 150, and the first is paused in its turn.
    await advanceTo(200);
    expect(await advanceTo(250)).toBe(99);
    expect(await advanceTo(251)).toBe(299);
    expect(await isPaused(run, 0)).toBe(false);
  });

  test('an idle split whose time follows the clock pauses nobody', async () => {
    const { run, write, advanceTo } = await startSplits(aligned.withIdleness(100).withQuietAdvance(150), [[1], []]);
    await advanceTo(101);
    await write([5000], 1);
    await advanceTo(160);
    expect(await isPaused(run, 1)).toBe(false);
  });

  test('state stays bounded when one source is far ahead of another, and grows without alignment', async () => {
    const RECORDS = 2000;
    const runWith = async (watermarks) => {
      const { run, write, finish } = await start(
        () => input('events', { watermarks }).union(input('fast', { watermarks })),
        { batchRecords: 10 },
      );
      await write([0]);
      const fast = run.input('fast').writeAll(timesUpTo(RECORDS, 10).map((at) => ({ at })));
      let largestState = 0;
      for (let at = 200; at < RECORDS * 10; at += 200) {
        if (watermarks === plain) await fast;
        await write([at]);
        largestState = Math.max(largestState, run.stats().operators[0].stateSize);
      }
      run.input('events').end();
      await fast;
      return { largestState, windows: await finish() };
    };
    const [without, withAlignment] = [await runWith(plain), await runWith(aligned)];
    expect(without.largestState).toBeGreaterThan(RECORDS * 0.9);
    expect(withAlignment.largestState).toBeLessThan(RECORDS * 0.1);
    expect(withAlignment.windows).toEqual(without.windows);
  });

  test('splits of any length and pace all come to their end, even with no drift', async () => {
    const times = { long: timesUpTo(400), sparse: timesUpTo(100, 50), short: [3], empty: [] };
    const { run } = await start(
      () =>
        source('own', {
          watermarks: plain.withWatermarkAlignment('group', 0),
          splits: Object.keys(times),
          read: (split, records) => records.writeAll(times[split].map((at) => ({ at }))),
        }),
      { batchRecords: 4 },
    );
    expect(await run.finished).toMatchObject({ processed: 501, late: 0 });
  });

  test('a file and a live split that wait for each other both come to their end', async () => {
    // The first file's watermark lags its place in the reading, so it is the lowest while it waits for the second.
    const folder = scratch({
      'a.jsonl': jsonLines([...timesUpTo(100, 0), 9000, 9001]),
      'b.jsonl': jsonLines(timesUpTo(2000)),
    });
    const { run, write, finish } = await start(
      () =>
        read(folder.file('a.jsonl'), { watermarks: aligned.withTicks({ records: 100 }) })
          .union(read(folder.file('b.jsonl'), { watermarks: aligned }))
          .union(input('events', { watermarks: aligned })),
      { chunkBytes: 128 },
    );
    await write([50]);
    while (run.stats().read < 160) await run.flush();
    for (const at of timesUpTo(20, 100)) {
      await run.input('events').write({ at: at + 100 });
      await run.flush();
    }
    expect(total(await finish())).toBe(102 + 2000 + 21);
  });
});
