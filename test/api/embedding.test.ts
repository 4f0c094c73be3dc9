import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { count, defineJob, input, read, sliding, toPrometheus, tumbling, WatermarkStrategy } from 'tidemark';
import { describe, expect, test } from 'vitest';
import { badResource, lookedUp, priced } from '../jobs/guest.js';
import { scratch } from '../support/cli.js';
import { sharedCounter, watchForLeaks } from '../support/leaks.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const echo = defineJob(() => ({ out: input('in') }));
const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const counting = defineJob((assigner = tumbling(10)) => ({
  out: input('in', { watermarks }).keyBy('key').window(assigner).aggregate({ count: count() }),
}));
const PAGE = 'x'.repeat(100_000);

describe('fitting Node', () => {
  test('an input takes iterables, Node streams and web streams, and an output works in pipeline', async () => {
    const run = await echo.start({ threads });
    const seen = [];
    const sink = new Writable({ objectMode: true, write: (record, _, done) => done(void seen.push(record)) });
    const reading = pipeline(run.outputs.out, sink);
    const generated = async function* () {
      yield 3;
    };
    for (const source of [[1], new Set([2]), generated(), Readable.from([4]), Readable.toWeb(Readable.from([5]))])
      await run.input('in').writeAll(source);
    await pipeline(Readable.from([6]), (records) => run.input('in').writeAll(records));
    await expect(run.input('in').writeAll({ one: 'record' })).rejects.toThrow('For one record, use write');
    await Promise.all([run.end(), reading]);
    expect(seen).toEqual([1, 2, 3, 4, 5, 6]);
  });

  test('a stream that is still open when the run ends is cancelled', async () => {
    const run = await echo.start({ threads });
    let isCancelled = false;
    const cancel = () => {
      isCancelled = true;
    };
    const writing = run.input('in').writeAll(new ReadableStream({ cancel }));
    await run.end();
    await expect(writing).rejects.toThrow('has ended');
    expect(isCancelled).toBe(true);
  });

  test('leaving await using aborts, fires nothing and leaves nothing', async () => {
    const expectNoLeaks = watchForLeaks();
    let reading = Promise.resolve();
    {
      await using run = await counting.start({ parallelism: 2 });
      reading = run.outputs.out[Symbol.asyncIterator]()
        .next()
        .catch((error) => error.name);
      await run.input('in').write({ key: 'a', at: 1 });
      await run.flush();
    }
    expect(await reading).toBe('AbortError');
    await expectNoLeaks();
  });

  test('a signal stops a run that is still starting', async () => {
    const expectNoLeaks = watchForLeaks();
    const controller = new AbortController();
    const starting = echo.start({ signal: controller.signal, parallelism: 2 });
    controller.abort(new Error('changed my mind'));
    await expect(starting).rejects.toThrow('changed my mind');
    await expectNoLeaks();
  });

  test('runs go side by side, and one that is aborted leaves the others alone', async () => {
    const runs = await Promise.all([1, 2, 3].map(() => echo.start({ threads, parallelism: 2 })));
    await Promise.all(runs.map((run, index) => run.input('in').write(index)));
    await Promise.all([runs[0].end(), runs[1].abort(), runs[2].end()]);
    expect([await runs[0].outputs.out.toArray(), await runs[2].outputs.out.toArray()]).toEqual([[0], [2]]);
  });

  test('params reach every worker, and each opens and closes its resources once', async () => {
    const params = { prices: new Map([['tea', 2]]), log: new Int32Array(new SharedArrayBuffer(8)) };
    const { out } = await collect(priced, { threads, parallelism: 3, params }, async (run) => {
      expect([...params.log]).toEqual([3, 0]);
      await run.input('items').writeAll(['tea', 'tea', 'tea']);
    });
    expect([out, [...params.log]]).toEqual([
      [6, 6, 6],
      [3, 3],
    ]);
  });

  test.each(['open', 'close'])('a resource that fails to %s fails the run', (step) =>
    expect(collect(badResource, { threads, params: step })).rejects.toThrow(`resource's ${step}" failed: no database`),
  );
});

describe('mapAsync', () => {
  const start = async (params, options = {}) => {
    const [gate, started] = [sharedCounter(), sharedCounter()];
    const run = await lookedUp.start({
      threads,
      parallelism: 2,
      ...options,
      params: { ...params, gate: gate.cells, started: started.cells },
    });
    const open = () => Atomics.store(gate.cells, 0, 1) && Atomics.notify(gate.cells, 0);
    return { run, started, open };
  };

  test('keeps the order, and uses its concurrency but no more', async () => {
    const { run } = await start({ concurrency: 4 });
    const records = Array.from({ length: 200 }, (_, at) => ({ at, turns: (at * 7) % 5 }));
    await run.input('events').writeAll(records);
    await run.end();
    const results = await run.outputs.out.toArray();
    expect(results.map(({ at }) => at)).toEqual(records.map(({ at }) => at));
    expect(Math.max(...results.map(({ seen }) => seen))).toBe(4);
  });

  test('holds the watermark back for a call that is under way', async () => {
    const { run, started, open } = await start({});
    await run.input('events').writeAll([{ at: 1, waits: true }, { at: 2 }, { at: 50 }]);
    await started.reaches(3);
    expect(run.stats().results).toBe(0);
    open();
    expect(await run.end()).toMatchObject({ late: 0 });
    expect(await run.outputs.counts.toArray()).toMatchObject([{ count: 2 }, { count: 1 }]);
  });

  test('gives up on a call that never settles', async () => {
    const { run } = await start({ timeout: '20ms' });
    await run.input('events').write({ at: 1, waits: true });
    await expect(run.finished).rejects.toThrow(/"mapAsync" failed on the record.*more than 20ms/);
  });
});

describe('back-pressure', () => {
  test('a slow reader keeps the writer a bounded distance ahead', async () => {
    const run = await echo.start({ threads, parallelism: 2 });
    let [written, taken, lead] = [0, 0, 0];
    const pages = function* () {
      for (; written < 2000; written++) yield PAGE;
    };
    run
      .input('in')
      .writeAll(pages())
      .then(() => run.end());
    for await (const _ of run.outputs.out) {
      lead = Math.max(lead, written - ++taken);
      await new Promise(setImmediate);
    }
    expect(taken).toBe(2000);
    expect(lead * PAGE.length).toBeLessThan(48 << 20);
  });

  test('an output that nobody reads fails the run at its limit', async () => {
    const run = await echo.start({ threads, maxUnreadBytes: 1 << 20 });
    await expect(run.input('in').writeAll(new Array(1000).fill(PAGE))).rejects.toThrow(
      'Nothing reads the output "out"',
    );
  });

  test('a reader that leaves its loop lets the job go on', async () => {
    const run = await echo.start({ threads, maxUnreadBytes: 1 << 20 });
    const writing = run.input('in').writeAll(new Array(500).fill(PAGE));
    for await (const _ of run.outputs.out) break;
    await writing;
    expect(await run.end()).toMatchObject({ read: 500, results: 500 });
  });

  test.each([0, 1])(
    'a writer that does not wait fails the run at its limit (turns between writes: %i)',
    async (turns) => {
      const run = await echo.start({ threads, maxUnawaitedBytes: 4 << 20 });
      void run.outputs.out
        .batches()
        .next()
        .catch(() => {});
      for (let page = 0; page < 1000; page++) {
        void run.input('in').write(PAGE);
        if (turns > 0) await new Promise(setImmediate);
      }
      await expect(run.finished).rejects.toThrow(/written to in while the job was asking to wait/);
    },
  );
});

describe('limits', () => {
  const nested = (depth) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`;

  test('a written record that is too large or too deep is rejected', async () => {
    const { out, rejected } = await collect(echo, { threads, maxRecordBytes: 50_000 }, async (run) => {
      await expect(run.input('in').write(PAGE)).rejects.toThrow('maxRecordBytes');
      await expect(run.input('in').write(JSON.parse(nested(100_000)))).rejects.toThrow('maxNesting');
      await run.input('in').write(JSON.parse(nested(500)));
    });
    expect([JSON.stringify(out), rejected.length]).toEqual([`[${nested(500)}]`, 2]);
  });

  test('a line that is nested too deeply is rejected, unless the limit is raised', async () => {
    const path = scratch({ 'a.jsonl': [500, 501, 100_000].map(nested).join('\n') }).file('a.jsonl');
    const job = defineJob(() => ({ out: read(path) }));
    expect((await collect(job, { threads })).rejected).toMatchObject([
      { line: 2, reason: expect.stringContaining('raise maxNesting') },
      { line: 3 },
    ]);
    expect((await collect(job, { threads, maxNesting: 1000 })).out).toHaveLength(2);
  });

  test('too many windows for a record, or too many workers, are refused', async () => {
    await expect(counting.start({ params: sliding('1d', 1) })).rejects.toThrow('maxWindowsPerRecord');
    await expect(echo.start({ parallelism: 129 })).rejects.toThrow('from 1 to 128');
    await collect(counting, { threads, params: sliding('1d', 1), maxWindowsPerRecord: 1e8 });
  });
});

test('the figures are there at any time, and as Prometheus text', async () => {
  await collect(counting, { threads, parallelism: 2 }, async (run) => {
    await run.input('in').writeAll([1, 12_001, 3].map((at) => ({ key: 'a', at })));
    await run.flush();
    const stats = run.stats();
    expect(stats).toMatchObject({
      read: 3,
      late: 1,
      results: 1,
      operators: [{ watermark: 12_000, stateSize: 1, keys: 1 }],
    });
    expect(stats.workers.map(({ busyMs, ringFill }) => busyMs > 0 && ringFill > 0)).toEqual([true, true]);
    const lines = toPrometheus(stats, { run: 'a "b"' }).split('\n');
    expect(lines).toContain('# TYPE tidemark_records_late_total counter');
    expect(lines).toContain('tidemark_records_late_total{run="a \\"b\\""} 1');
    expect(lines).toContain('tidemark_worker_watermark_seconds{run="a \\"b\\"",worker="1"} 12');
  });
});
