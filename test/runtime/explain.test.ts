import { once } from 'node:events';
import { count, defineJob, input, session, sliding, tumbling, WatermarkStrategy } from 'tidemark';
import { ManualClock, startTest } from 'tidemark/testing';
import { describe, expect, test } from 'vitest';
import faulty from '../jobs/faulty.js';
import { parseLines, startCli } from '../support/cli.js';
import { sharedCounter } from '../support/leaks.js';
import { sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const inOrder = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const counted = (stream, assigner = tumbling('10s')) =>
  stream.keyBy('key').window(assigner).aggregate({ count: count() });
const twoSplits = (watermarks = inOrder, assigner = undefined) =>
  defineJob(() => ({ out: counted(input('in', { watermarks, splits: 2 }), assigner) }));

async function start(job, options = {}) {
  const kit = await startTest(job, { threads, parallelism: 2, ...options });
  return Object.assign(kit, {
    put: (split, ...seconds) =>
      kit.step((run) =>
        seconds.map((second) =>
          run
            .input('in')
            .split(split)
            .write({ key: 'a', at: second * 1000 }),
        ),
      ),
    text: async () => (await kit.run.explain()).text,
  });
}

describe('explain', () => {
  test('names a worker that has had no record', async () => {
    const job = defineJob(() => ({ out: counted(input('in').rebalance().assignTimestampsAndWatermarks(inOrder)) }));
    await using kit = await start(job, { parallelism: 3 });
    await kit.put(0, 1, 25);
    const { text, operators } = await kit.run.explain();
    expect(text).toBe(
      'Window [00:00:00, 00:00:10) is waiting for worker 2, which has had no record. Lower parallelism, give the strategy to the source, or set withIdleness.',
    );
    expect(operators).toMatchObject([
      { name: 'window', stall: 'held', next: { due: 9999, window: { start: 0, end: 10_000 } } },
    ]);
    expect(operators[0].channels).toMatchObject([
      { name: 'worker 0', watermark: 999, behindMs: 24_000, records: 1, holds: false },
      { name: 'worker 1', watermark: 24_999, behindMs: 0, holds: false },
      { name: 'worker 2', watermark: -Infinity, state: 'silent', records: 0, holds: true },
    ]);
  });

  test('tells a split that is slow from one that has been quiet', async () => {
    await using kit = await start(twoSplits());
    await kit.put(0, 2);
    await kit.put(1, 62);
    expect(await kit.text()).toMatch('is waiting for in[0], which is 1m behind. That clears as it catches up.');
    await kit.advanceTo('7s');
    expect(await kit.text()).toMatch('in[0], which has been quiet for 7s and is 1m behind. Set withIdleness');
  });

  test('says when idleness will help, and then that nothing is held', async () => {
    await using kit = await start(twoSplits(inOrder.withIdleness('3s')));
    await kit.put(1, 1, 15);
    expect(await kit.text()).toMatch('stops counting after 3s');
    await kit.advanceTo('2s');
    await kit.put(1, 16);
    await kit.advanceTo('3.5s');
    await kit.put(1, 17);
    expect((await kit.run.explain()).operators).toMatchObject([
      { stall: undefined, channels: [{ state: 'idle' }, { state: 'flowing', holds: true }] },
    ]);
  });

  test('shows a split that alignment has paused', async () => {
    const aligned = inOrder.withWatermarkAlignment('group', '5s');
    const job = defineJob(() => ({
      out: counted(input('in', { watermarks: aligned })),
      other: counted(input('other', { watermarks: aligned })),
    }));
    await using kit = await start(job);
    await kit.write('other', { key: 'a', at: 1 });
    await kit.put(0, 61);
    expect(await kit.text()).toMatch('of "window 1" is waiting for in, which is paused by alignment');
  });

  test('names the output whose reader holds the job back', async () => {
    const job = defineJob(() => {
      const records = input('in', { watermarks: inOrder });
      return { out: counted(records), records };
    });
    await using run = await job.start({ threads, parallelism: 2 });
    run.outputs.records
      .batches()
      .next()
      .catch(() => {});
    for (let page = 0; page < 30; page++) {
      void run.input('in').write({ key: 'a', at: page, body: 'x'.repeat(500_000) });
      await run.flush();
    }
    expect((await run.explain()).text).toMatch(
      'in, which is held back because the reader of "records" is behind. Read that output faster.',
    );
  });

  test('names a worker that a function keeps busy', async () => {
    const started = sharedCounter();
    await using run = await faulty.start({ parallelism: 1, params: { started: started.cells } });
    await run.input('events').write({ key: 'a', at: 1, fault: 'spin' });
    await started.reaches(1);
    expect((await run.explain()).text).toMatch('waiting for worker 0, where one call of a function is taking long');
  });

  test('follows the cause upstream through a join and a window', async () => {
    const job = defineJob(() => {
      const [left, right] = ['in', 'payments'].map((name) => input(name, { watermarks: inOrder }));
      return {
        out: counted(
          counted(left.keyBy('key').intervalJoin(right.keyBy('key'), { lower: 0, upper: '1s' })),
          tumbling('1m'),
        ),
      };
    });
    await using kit = await start(job);
    await kit.put(0, 1, 100);
    await kit.write('payments', { key: 'a', at: 1000 }, { key: 'b', at: 11_000 });
    expect(await kit.text()).toMatch(
      'Window [00:00:00, 00:01:00) of "window 2" is waiting, through "window 1" and "join", for payments, which is 1m29s behind',
    );
  });

  test.each([
    ['sliding', sliding('10s', '2s'), '[00:00:06, 00:00:16)', '00:00:16'],
    ['session', session('3s'), '[00:00:15, 00:00:18)', '00:00:18'],
  ])('says what the next %s window of a healthy job needs', async (_, assigner, window, time) => {
    await using kit = await start(defineJob(() => ({ out: counted(input('in', { watermarks: inOrder }), assigner) })));
    await kit.put(0, 1, 15);
    expect(await kit.text()).toBe(`Window ${window} is next, and waits for a record with a time of ${time} or later.`);
  });
});

describe('unasked', () => {
  async function watched() {
    const clock = new ManualClock();
    const run = await twoSplits().start({ threads, parallelism: 2, clock });
    const stalls = [];
    run.on('stall', (stall) => stalls.push(stall));
    /** A second passes, in which these splits have a record. An inspection is answered after any that the run has begun. */
    const second = async (...splits) => {
      clock.advanceTo(clock.now() + 1000);
      for (const split of splits)
        await run
          .input('in')
          .split(split)
          .write({ key: 'a', at: clock.now() + split * 30_000 });
      await run.flush();
      await run.explain();
      await new Promise(setImmediate);
    };
    return { run, stalls, second };
  }

  test('a run tells once of a channel that has held it for 5 s', async () => {
    const { run, stalls, second } = await watched();
    for (let count = 0; count < 5; count++) await second(1);
    expect(stalls).toEqual([]);
    for (let count = 0; count < 12; count++) await second(1);
    expect(stalls).toMatchObject([{ stall: 'held', text: expect.stringContaining('in[0], which has had no record') }]);
    await run.end();
  });

  test('a healthy job stays silent, and input that is quiet altogether has its own explanation', async () => {
    const { run, stalls, second } = await watched();
    for (let count = 0; count < 15; count++) await second(0, 1);
    expect(stalls).toEqual([]);
    await run.input('in').split(0).write({ key: 'a', at: 45_000 });
    await run.flush();
    for (let count = 0; count < 12; count++) await second();
    expect(stalls).toMatchObject([
      { stall: 'quiet', text: expect.stringMatching(/all input has been quiet for 5s.*withQuietAdvance/) },
    ]);
    await run.end();
  });
});

describe('seven lines typed into eight workers', () => {
  const LINES = `key,at\n${[22, 26, 32, 33, 34, 36, 37].map((second) => `a,2024-01-31T10:11:${second}Z\n`).join('')}`;
  const JOB = 'run --key key --time at --window 3s --out-of-orderness 10s --partition rebalance --parallelism 8';

  test('bring the explanation, and --watch marks the holder', async () => {
    const { child, stderrLines } = startCli(`${JOB} --watch`);
    child.stdin.write(LINES);
    const seen = [];
    for await (const line of stderrLines())
      if (
        seen.push(line) &&
        line.endsWith('drop --partition rebalance, or set --idleness.') &&
        line.startsWith('Window')
      )
        break;
    expect(seen.at(-1)).toMatch('Window [10:11:21, 10:11:24) is waiting for worker 7, which has had no record.');
    expect(seen).toContainEqual(expect.stringMatching(/^\* worker 7 +none +silent +0$/));
  });

  test('fire the window with --idleness', async () => {
    const { child } = startCli(`${JOB} --idleness 200ms`);
    child.stdin.write(LINES);
    expect(parseLines(String(await once(child.stdout, 'data')))[0]).toMatchObject({
      start: Date.UTC(2024, 0, 31, 10, 11, 21),
      count: 1,
    });
  });
});
