// Runs that use the same threads of a pool at once.
import { syncBuiltinESMExports } from 'node:module';
import os from 'node:os';
import { count, defineJob, input, list, read, sum, ThreadPool, tumbling, WatermarkStrategy } from 'tidemark';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import faulty from '../jobs/faulty.js';
import lingering from '../jobs/lingering.js';
import { scratch } from '../support/cli.js';
import { sharedCounter, watchForLeaks } from '../support/leaks.js';
import { jsonLines } from '../support/stepping.js';
import { collect } from '../support/threads.js';

// With one core, runs share as soon as they can, on any machine.
beforeAll(() => {
  vi.spyOn(os, 'availableParallelism').mockReturnValue(1);
  syncBuiltinESMExports();
});
afterAll(() => {
  vi.restoreAllMocks();
  syncBuiltinESMExports();
});

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const jobOf = (aggregates) =>
  defineJob(() => ({ out: input('in', { watermarks }).keyBy('key').window(tumbling(10)).aggregate(aggregates) }));
const counting = jobOf({ count: count() });
const startMany = (job, runCount, options) => Promise.all(Array.from({ length: runCount }, () => job.start(options)));

/** A pool, and the threads that have been started since it was made. */
function watchedPool(options) {
  const started = [];
  const onWorker = (worker) => started.push(worker);
  process.on('worker', onWorker);
  const threads = new ThreadPool(options);
  return { threads, started, [Symbol.asyncDispose]: () => threads.close().then(() => process.off('worker', onWorker)) };
}

async function expectToCount(run, key) {
  await run.input('in').writeAll([1, 2, 11].map((at) => ({ key, at })));
  const [results] = await Promise.all([run.outputs.out.toArray(), run.end()]);
  expect(results).toEqual([
    { key, start: 0, end: 10, count: 2 },
    { key, start: 10, end: 20, count: 1 },
  ]);
}

function raise({ cells }) {
  Atomics.add(cells, 0, 1);
  Atomics.notify(cells, 0);
}

test.each([1, 3])(
  'twenty runs of %i workers take that many threads, and leave them to the next',
  async (parallelism) => {
    const expectNoLeaks = watchForLeaks();
    await using pool = watchedPool();
    const { threads, started } = pool;
    const runs = await startMany(counting, 20, { threads, parallelism });
    await Promise.all(runs.map((run, index) => expectToCount(run, `key ${index}`)));
    await collect(faulty, { threads, parallelism, params: {} });
    await collect(counting, { threads, parallelism });
    expect(started).toHaveLength(parallelism);
    await threads.close();
    await expectNoLeaks();
  },
);

test.each([
  ['have functions', faulty, {}],
  ['keep records in the heap', jobOf({ times: list('at') }), {}],
  ['have a bounded heap', counting, { maxHeapMegabytes: 64 }],
])('runs that %s have threads of their own', async (_, job, options) => {
  await using pool = watchedPool(options);
  const runs = await startMany(job, 3, { threads: pool.threads, parallelism: 1, params: {} });
  expect(pool.started).toHaveLength(3);
  await Promise.all(runs.map((run) => run.end()));
});

test('runs that read unlike files in small chunks give the answers that they give alone', async () => {
  const jobs = Array.from({ length: 6 }, (_, index) => {
    const [key, value] = [`key${index}`, `value${index}`];
    const rows = Array.from({ length: 3000 }, (_, at) => ({
      [key]: `k${(at * 7) % (index + 5)}`,
      at,
      [value]: at % 13,
    }));
    const text = index % 2 ? jsonLines(rows) : [[key, 'at', value], ...rows.map(Object.values)].join('\n');
    const path = scratch({ rows: text }).file('rows');
    return defineJob(() => {
      const records = read(path, { watermarks: watermarks.withTimestampAssigner('at', { timeUnit: 'ms' }) });
      return {
        records,
        sums: records
          .keyBy(key)
          .window(tumbling(100))
          .aggregate({ sum: sum(value) }),
      };
    });
  });
  await using pool = watchedPool();
  const answersOf = async (job) => {
    const { records, sums } = await collect(job, { threads: pool.threads, parallelism: 2, chunkBytes: 512 });
    return { records, sums };
  };
  const alone = [];
  for (const job of jobs) alone.push(await answersOf(job));
  expect(alone[0].records).toHaveLength(3000);
  expect(await Promise.all(jobs.map(answersOf))).toEqual(alone);
  expect(pool.started).toHaveLength(2);
});

test('a run goes on when others on its threads end, fail, or are aborted', async () => {
  await using pool = watchedPool();
  const options = { threads: pool.threads, parallelism: 2 };
  const [survivor, ended, aborted] = await startMany(counting, 3, options);
  const reading = (path) => defineJob(() => ({ out: read(path) }));
  const longLine = scratch({ 'a.csv': `a\n${'1\n'.repeat(500_000)}${'2'.repeat(5000)}\n` }).file('a.csv');
  await expect(collect(reading(longLine), { ...options, maxRecordBytes: 1000 })).rejects.toThrow(
    'raise maxRecordBytes',
  );
  await expect(reading('no-such-file.csv').start(options)).rejects.toThrow('no such file');
  await aborted.abort();
  await expectToCount(ended, 'ended');
  await expectToCount(survivor, 'survivor');
  expect(pool.started).toHaveLength(2);
});

/** Starts two runs on one thread, which then does nothing until `release` is raised. */
async function startOnHeldThread({ threads }) {
  const [hold, held, release] = [sharedCounter(), sharedCounter(), sharedCounter()];
  const params = { hold: hold.cells, held: held.cells, release: release.cells };
  await collect(lingering, { threads, parallelism: 1, params }, (run) => run.input('in').write(1));
  const runs = await startMany(counting, 2, { threads, parallelism: 1 });
  raise(hold);
  await held.reaches(1);
  return { runs, release };
}

test('an abort does not wait for a busy thread, and does not end it while another run is on it', async () => {
  await using pool = watchedPool();
  const { runs, release } = await startOnHeldThread(pool);
  await runs[0].abort();
  raise(release);
  await expectToCount(runs[1], 'survivor');
  await collect(faulty, { threads: pool.threads, parallelism: 1, params: {} });
  expect(pool.started).toHaveLength(1);
});

test('a busy thread is ended once all its runs have been aborted', async () => {
  await using pool = watchedPool();
  const { runs } = await startOnHeldThread(pool);
  const exited = new Promise((resolve) => pool.started[0].once('exit', resolve));
  for (const run of runs) await run.abort();
  await expectToCount(await counting.start({ threads: pool.threads, parallelism: 1 }), 'next');
  await exited;
});

test('closing the pool fails every run on its threads', async () => {
  const expectNoLeaks = watchForLeaks();
  const threads = new ThreadPool();
  const runs = await startMany(counting, 3, { threads, parallelism: 2 });
  await threads.close();
  for (const run of runs) await expect(run.finished).rejects.toThrow('ended unexpectedly');
  await expect(counting.start({ threads })).rejects.toThrow('has been closed');
  await expectNoLeaks();
});
