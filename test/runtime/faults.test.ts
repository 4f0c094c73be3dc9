import { once } from 'node:events';
import { createServer } from 'node:net';
import { PassThrough } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { defineJob, input, OperatorError, read, ThreadPool, UsageError } from 'tidemark';
import { describe, expect, test } from 'vitest';
import faulty from '../jobs/faulty.js';
import { scratch } from '../support/cli.js';
import { sharedCounter, watchForLeaks } from '../support/leaks.js';
import { jsonLines } from '../support/stepping.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const BAD = { key: 'a', at: 2, fault: 'throw' };
const RECORDS = [{ key: 'a', at: 1 }, BAD, { key: 'a', at: 3 }];
const OPERATORS = {
  time: 'events',
  map: 'map',
  filter: 'filter',
  mapAsync: 'mapAsync',
  key: 'filter',
  value: 'filter',
  add: 'window',
  process: 'process',
};
const write = (records) => (run) => run.input('events').writeAll(records);

describe('a function that throws', () => {
  test.each(Object.entries(OPERATORS))(
    'in %s fails the run with its error, operator and record',
    async (place, operator) => {
      const error = await collect(faulty, { threads, parallelism: 2, params: { place } }, write(RECORDS)).catch(
        (each) => each,
      );
      expect(error).toBeInstanceOf(OperatorError);
      expect(error).toMatchObject({
        operator,
        cause: { name: 'LookupError', code: 'NO_SUCH_USER', message: 'no such user' },
      });
      expect(error.record).toEqual(BAD);
      expect(error.cause.stack).toMatch(/explode.*faulty\.ts/);
    },
  );

  test.each(Object.keys(OPERATORS))('in %s rejects only that record, by option', async (place) => {
    const options = { threads, parallelism: 2, params: { place }, onError: 'reject' };
    const { out, rejected, stats } = await collect(faulty, options, write(RECORDS));
    const window = { count: 2, added: 2, times: [1, 3] };
    expect(out).toMatchObject(place === 'process' ? [1, 3] : [window, window]);
    expect(rejected).toMatchObject([{ reason: expect.stringContaining('no such user'), text: JSON.stringify(BAD) }]);
    expect(stats).toMatchObject({ read: 3, processed: 2, rejected: 1, rejectedDerived: 0 });
  });

  test("in a session's aggregate leaves the record out of every aggregate", async () => {
    const options = { threads, params: { place: 'add', isSession: true }, onError: 'reject' };
    expect((await collect(faulty, options, write(RECORDS))).out).toMatchObject([{ count: 2, added: 2, times: [1, 3] }]);
  });

  test('while a file is parsed names the record, or rejects it with its line', async () => {
    const params = { place: 'time', file: scratch({ 'a.jsonl': jsonLines(RECORDS) }).file('a.jsonl') };
    await expect(collect(faulty, { threads, params })).rejects.toMatchObject({ name: 'OperatorError', record: BAD });
    expect((await collect(faulty, { threads, params, onError: 'reject' })).rejected).toMatchObject([{ line: 2 }]);
  });
});

describe('the run ends with the cause, every promise settles, and nothing is left', () => {
  async function expectCleanFailure(options, provoke, cause) {
    const expectNoLeaks = watchForLeaks();
    const run = await faulty.start({ parallelism: 2, params: {}, ...options });
    const silent = new PassThrough({ objectMode: true });
    const waiting = [
      run.outputs.out.toArray(),
      run.rejected.toArray(),
      run.input('events').writeAll(silent),
      run.finished,
    ];
    const settled = Promise.allSettled(waiting);
    await provoke(run);
    for (const { reason } of await settled) expect(String(reason)).toMatch(cause);
    for (const later of [run.input('events').write(BAD), run.flush(), run.end()])
      await expect(later).rejects.toThrow(cause);
    expect(silent.destroyed).toBe(true);
    await expectNoLeaks();
  }
  const commit = (fault) => (run) => void run.input('events').write({ ...BAD, fault });

  test('when a function throws', () => expectCleanFailure({}, commit('throw'), /no such user/));
  test('when a worker exits', () => expectCleanFailure({}, commit('exit'), /Worker \d ended unexpectedly.*code: 7/));
  test("when a job's timer throws", () => expectCleanFailure({}, commit('stray'), /ended unexpectedly.*no such user/));
  // Node 24 aborts the process for this even with a bare Worker, which docs/embedding.md warns of.
  test.skipIf(Number.parseInt(process.versions.node, 10) >= 24)('when a worker runs out of memory', () =>
    expectCleanFailure({ maxHeapMegabytes: 64 }, commit('hoard'), /out of memory.*maxHeapMegabytes/),
  );

  test('when it is aborted while a function spins, and the other worker closes its resource', async () => {
    const [started, closed, controller] = [sharedCounter(), sharedCounter(), new AbortController()];
    const abort = async (run) => {
      commit('spin')(run);
      await started.reaches(1);
      controller.abort(new Error('enough'));
    };
    const params = { started: started.cells, closed: closed.cells };
    await expectCleanFailure({ signal: controller.signal, params }, abort, /enough/);
    expect(closed.value).toBe(1);
  });

  test('when its pool is closed', () => {
    const pool = new ThreadPool();
    return expectCleanFailure({ threads: pool }, () => pool.close(), /ended unexpectedly/);
  });

  test('when a socket is reset', async () => {
    const expectNoLeaks = watchForLeaks();
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    const connected = once(server, 'connection');
    const run = await defineJob(() => ({ out: read(`tcp://127.0.0.1:${server.address().port}`) })).start({
      parallelism: 1,
    });
    (await connected)[0].resetAndDestroy();
    await expect(run.finished).rejects.toThrow(/Could not read tcp:.*ECONNRESET/);
    await once(server.close(), 'close');
    await expectNoLeaks();
  });
});

describe('a job module', () => {
  const LIBRARY = pathToFileURL('dist/index.js').href;
  const job = "defineJob(import.meta.url, () => ({ out: input('in').map(String) }))";
  test.each([
    ['fails to load', `if (!isMainThread) throw new Error('no such driver'); export default ${job};`, /no such driver/],
    [
      'differs on a worker',
      "export default defineJob(import.meta.url, () => ({ out: input('in ' + isMainThread).map(String) }));",
      /came out differently/,
    ],
    [
      'starts itself',
      `const job = ${job}; if (!isMainThread) await job.start(); export default job;`,
      /starts a job when it is imported/,
    ],
    ['defines its job only on the host', `export default isMainThread && ${job};`, /did not define the job/],
  ])('that %s on a worker is refused', async (_, body, message) => {
    const imports = `import { isMainThread } from 'node:worker_threads'; import { defineJob, input } from '${LIBRARY}';`;
    const path = scratch({ 'job.mjs': `${imports}\n${body}` }).file('job.mjs');
    const expectNoLeaks = watchForLeaks();
    await expect((await import(path)).default.start({ parallelism: 2 })).rejects.toThrow(message);
    await expectNoLeaks();
  });
});

describe('a value that cannot cross threads is named', () => {
  test('in a written record, which alone is rejected', async () => {
    const { out, stats } = await collect(
      defineJob(() => ({ out: input('events') })),
      { threads },
      async (run) => {
        const bad = run.input('events').write({ user: { tags: new Map([['a', Symbol()]]) } });
        await expect(bad).rejects.toThrow('its field user.tags[…] is a symbol');
        await run.input('events').write(1);
      },
    );
    expect([out, stats.rejected]).toEqual([[1], 1]);
  });

  test("in a function's result", async () => {
    await expect(
      collect(faulty, { threads, params: {} }, write([{ key: 'a', at: 1, callback: true }])),
    ).rejects.toThrow(/"filter" failed.*its field handlers\[0\].onClick is a function/);
  });

  test('in the params', async () => {
    const starting = faulty.start({ threads, params: { log: { write() {} } } });
    await expect(starting).rejects.toThrow(UsageError);
    await expect(starting).rejects.toThrow('its field log.write is a function');
  });
});
