// However much one watermark, timer, join or flatMap makes, only a bounded part of it exists before the reader has had it.
import { createHash } from 'node:crypto';
import { defineJob, read, tumbling, WatermarkStrategy } from 'tidemark';
import { describe, expect, test } from 'vitest';
import job from '../jobs/floods.js';
import { cli, scratch } from '../support/cli.js';
import { casesOf } from '../support/effort.js';
import { jsonLines } from '../support/stepping.js';
import { sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const KEYS = ['ada', 'bob', 'cy', 'dee'];
const EVENTS = KEYS.map((key) => ({ key, at: 0 }));
const SIZE = 100_000;
/** With small rings, what may be ahead of the reader is mostly the 8 MiB that an output holds. */
const MOST_AHEAD = 250_000;

/** Reads a flood, and tells how far the workers ever were ahead. Now and then the reader lets them run until they stop. */
async function drain(params, options, feed = (run) => run.input('events').writeAll(EVENTS)) {
  const made = new Int32Array(new SharedArrayBuffer(4));
  const run = await job.start({ threads, ringBytes: 8192, ...options, params: { size: SIZE, ...params, made } });
  const ended = Promise.resolve(feed(run)).then(() => run.end());
  const hash = createHash('md5');
  let [count, mostAhead] = [0, 0];
  for await (const batch of run.outputs.out.batches()) {
    if (count === 0) await untilStill(run, made);
    mostAhead = Math.max(mostAhead, made[0] - count);
    count += batch.length;
    for (const record of batch) hash.update(JSON.stringify(record));
  }
  expect((await ended).results).toBe(count);
  return { count, mostAhead, digest: hash.digest('hex') };
}

/** Returns once the output is full or all has been made, and the workers have had several turns without making more. */
async function untilStill({ coordinator }, made) {
  const { collector, lifecycle } = coordinator;
  for (let seen = -1, stillTurns = 0; stillTurns < 20 && !lifecycle.ending; seen = made[0]) {
    await new Promise(setImmediate);
    stillTurns = collector.fullOutput && made[0] === seen ? stillTurns + 1 : 0;
  }
}

const FLOODS = [
  ...['windowsIntoProcess', 'oneTimer', 'nestedFlatMaps', 'oneTimerIntoProcess', 'oneTimerIntoOneCall'],
  ...['oneTimerIntoRebalance', 'slidingWindows', 'slidingLists', 'oneWindowOfManyKeys'],
  ...['sessions', 'chainOfTimers', 'join', 'flatMap', 'flatMapOfResults', 'asyncCalls', 'union'],
];

test.each(FLOODS.slice(0, casesOf(FLOODS.length)))(
  '%s: results are made as they are read, in the same order on any number of workers',
  async (flood) => {
    const outcomes = [await drain({ flood }, { parallelism: 1 }), await drain({ flood }, { parallelism: 3 })];
    expect(outcomes.map(({ count }) => count)).toEqual([KEYS.length * SIZE, KEYS.length * SIZE]);
    expect(outcomes[1].digest).toBe(outcomes[0].digest);
    expect(Math.max(...outcomes.map(({ mostAhead }) => mostAhead))).toBeLessThan(MOST_AHEAD);
  },
);

test('a job whose order of results needs more room gets it, and does not hang', async () => {
  const params = { flood: 'diamond', size: 40_000 };
  const [small, large] = [await drain(params, { parallelism: 3 }), await drain(params, { ringBytes: undefined })];
  expect(small).toMatchObject({ count: KEYS.length * params.size, digest: large.digest });
});

test('an operator that fails while the one before it waits within emit ends the run with its own error', async () => {
  const params = { flood: 'swallowedFailure', size: SIZE };
  const run = await job.start({ threads, parallelism: 1, ringBytes: 8192, params });
  await run.input('events').writeAll(EVENTS);
  await expect(run.end()).rejects.toMatchObject({ operator: 'process 2', record: { key: 'ada', index: 7 } });
});

describe('results of 50 kB each', () => {
  test('a mapAsync makes them as they are read, in the same order on any number of workers', async () => {
    const params = { flood: 'largeAsyncResults', size: 750 };
    const [one, two] = [await drain(params, { parallelism: 1 }), await drain(params, { parallelism: 2 })];
    expect(two).toMatchObject({ count: 3000, digest: one.digest });
    expect(Math.max(one.mostAhead, two.mostAhead)).toBeLessThan(1500);
  });

  test.each([
    ['largeWindowResults', (batch) => batch.length * 50_000],
    ['largeLines', (batch) => batch.reduce((bytes, lines) => bytes + lines.length, 0)],
  ])('%s: they leave in pieces of a few megabytes', async (flood, bytesOf) => {
    const run = await job.start({ threads, parallelism: 1, ringBytes: 8192, params: { flood, size: 250 } });
    await run.input('events').writeAll(EVENTS);
    void run.end();
    const sizes = [];
    for await (const batch of run.outputs.out.batches()) sizes.push(bytesOf(batch));
    expect(sizes.reduce((sum, size) => sum + size)).toBeGreaterThanOrEqual(50_000_000);
    expect(Math.max(...sizes)).toBeLessThan(10 << 20);
  });
});

describe('a flatMap over splits whose records interleave', () => {
  const events = Array.from({ length: 8000 }, (_, at) => ({ key: `k${at}`, at }));
  const params = { flood: 'flatMap', size: 50 };

  test('is bounded for written records', async () => {
    const feed = (run) => {
      for (const [index, event] of events.entries())
        void run
          .input('events')
          .split(index % 2)
          .write(event);
    };
    const split = await drain({ ...params, splits: 2 }, { parallelism: 2 }, feed);
    const whole = await drain(params, { parallelism: 1 }, (run) => run.input('events').writeAll(events));
    expect(split).toMatchObject({ count: 400_000, digest: whole.digest });
    expect(split.mostAhead).toBeLessThan(MOST_AHEAD);
  });

  test('is bounded for files', async () => {
    const files = [0, 1].map((odd) => [`${odd}.jsonl`, jsonLines(events.filter(({ at }) => at % 2 === odd))]);
    const paths = scratch(Object.fromEntries(files)).path;
    const [one, two] = [
      await drain({ ...params, paths }, { parallelism: 1 }, () => {}),
      await drain({ ...params, paths }, { parallelism: 2 }, () => {}),
    ];
    expect(two).toMatchObject({ count: 400_000, digest: one.digest });
    expect(Math.max(one.mostAhead, two.mostAhead)).toBeLessThan(MOST_AHEAD);
  });
});

test.each(['slidingWindows', 'oneTimer'])('%s: a run whose reader has stopped can be aborted', async (flood) => {
  const made = new Int32Array(new SharedArrayBuffer(4));
  const run = await job.start({ threads, parallelism: 2, ringBytes: 8192, params: { flood, size: SIZE, made } });
  await run.input('events').writeAll(EVENTS);
  void run.end();
  await run.outputs.out.batches().next();
  await untilStill(run, made);
  await run.abort('enough');
  await expect(run.finished).rejects.toBe('enough');
});

test('a program may end the run and only then read a last firing that is larger than maxUnreadBytes', async () => {
  const made = new Int32Array(new SharedArrayBuffer(4));
  const params = { flood: 'slidingWindows', size: 20_000, made };
  const run = await job.start({ threads, parallelism: 2, ringBytes: 8192, maxUnreadBytes: 1000, params });
  await run.input('events').writeAll(EVENTS);
  await run.end();
  expect(await run.outputs.out.toArray()).toHaveLength(KEYS.length * params.size);
});

describe('of the records that a file has in vain', () => {
  const ROWS = 400_000;
  const fileOf = (timeOf) =>
    scratch({ 'in.csv': `at\n${'1700000000000\n'.repeat(300)}${Array.from({ length: ROWS }, timeOf).join('\n')}\n` });

  test.each([
    ['rejected', () => 'x'],
    ['late', (_, row) => row % 10],
  ])('the %s ones wait in bounded pieces, and come in order', async (kind, timeOf) => {
    const path = fileOf(timeOf).file('in.csv');
    const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
    const lateJob = defineJob(() => ({
      late: read(path, { watermarks }).windowAll(tumbling(10)).aggregate({}).lateRecords,
    }));
    const run = await lateJob.start({ threads, parallelism: 2, ringBytes: 8192 });
    const { collector } = run.coordinator;
    const queue = kind === 'late' ? [...collector.outputs.values()][0] : collector.rejected;
    let [count, mostBytes, outOfOrder] = [0, 0, 0];
    for await (const batch of (kind === 'late' ? run.outputs.late : run.rejected).batches()) {
      mostBytes = Math.max(mostBytes, queue.bufferedBytes);
      for (const { line, time } of batch)
        if (kind === 'late' ? time !== count++ % 10 : line !== 302 + count++) outOfOrder++;
    }
    expect({ count, outOfOrder }).toEqual({ count: ROWS, outOfOrder: 0 });
    expect(mostBytes).toBeLessThan(14 << 20);
  });

  test('the rejected ones need next to no heap', async () => {
    const folder = fileOf(() => 'x');
    const flags = '--time at --window 1s --parallelism 1 --max-heap-megabytes 32 --stats stats.json --output out.jsonl';
    expect(await cli(`run in.csv ${flags}`, { cwd: folder.path })).toMatchObject({ status: 3 });
    expect(folder.lines('stats.json')).toMatchObject([{ read: ROWS + 300, rejected: ROWS }]);
  });
});
