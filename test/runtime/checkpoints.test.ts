import { createHash } from 'node:crypto';
import { cpSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { ManualClock } from 'tidemark/testing';
import { describe, expect, test } from 'vitest';
import { manyObjectsJob } from '../jobs/bulky.mjs';
import keptJob from '../jobs/kept.mjs';
import job, { clockedJob, FORMAT_1_KIND_NAMES, KIND_NAMES } from '../jobs/resumable.ts';
import { cli, parseLines, scratch, startCli } from '../support/cli.ts';
import { untilInterrupted } from '../support/interrupted.mjs';
import { disorderedRows, overlappingFiles, tableOf } from '../support/resumable.ts';
import { collect, sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();
const countsOf = ({ read, processed, late, rejected, results }) => ({ read, processed, late, rejected, results });
const comparable = ({ stats, ...outputs }) => ({ ...outputs, counts: countsOf(stats) });

/** Joins the outputs of runs that went on from each other. */
function joined(parts) {
  const names = Object.keys(parts[0]).filter((name) => name !== 'stats');
  const outputs = names.map((name) => [name, parts.flatMap((part) => part[name])]);
  return comparable({ ...Object.fromEntries(outputs), stats: parts.at(-1).stats });
}

/** A generator on each worker gives other answers at another parallelism. */
const parallelismOf = (kind, part) => (kind === 'rebalanced' ? 3 : [2, 3, 1][part % 3]);

describe.each(KIND_NAMES)('a %s job', (kind) => {
  test('gives the same when its files are read in several runs', async () => {
    const contents = overlappingFiles(4000);
    const folder = scratch(contents);
    const options = { threads, chunkBytes: 3000, params: { kind, files: Object.keys(contents).map(folder.file) } };
    const whole = await collect(job, { ...options, parallelism: 3 });
    await untilInterrupted(async (attempt) => {
      const checkpoints = { checkpointDir: folder.file(`state-${attempt}`) };
      const parts = [];
      while (parts.length < 4 && parts.at(-1)?.stats.read !== whole.stats.read) {
        const readBefore = parts.at(-1)?.stats.read ?? 0;
        const part = collect(
          job,
          { ...options, ...checkpoints, parallelism: parallelismOf(kind, parts.length) },
          async (run) => {
            let isOver = false;
            run.finished.then(() => {
              isOver = true;
            });
            while (run.stats().read <= readBefore && !isOver) await run.flush();
            await run.suspend();
          },
        );
        parts.push(await part);
      }
      parts.push(await collect(job, { ...options, ...checkpoints, parallelism: 3 }));
      expect(joined(parts)).toEqual(comparable(whole));
      return parts.length > 2;
    });
  });

  test('gives the same when its writer stops and goes on from its position', async () => {
    const rows = disorderedRows(4, 1500);
    const options = { threads, params: { kind } };
    const whole = await collect(job, { ...options, parallelism: 3 }, (run) => run.input('rows').writeAll(rows));
    const checkpoints = { checkpointDir: scratch().path };
    const parts = [];
    for (const end of [1, 502, 1000, rows.length]) {
      const part = collect(
        job,
        { ...options, ...checkpoints, parallelism: parallelismOf(kind, parts.length) },
        async (run) => {
          const input = run.input('rows');
          const { next } = input.position ?? { next: 0 };
          await input.writeAll(rows.slice(next, end));
          input.position = { next: end };
          if (end < rows.length) await run.suspend();
        },
      );
      parts.push(await part);
    }
    expect(joined(parts)).toEqual(comparable(whole));
  });
});

test.each([1, 2])('rows of %i files that are summed up before they cross threads count once', async (fileCount) => {
  const names = ['a.csv', 'b.csv'].slice(0, fileCount);
  const rowsOf = (file) =>
    Array.from({ length: 60_000 }, (_, row) => ({ key: `k${row % 3}`, ts: (row >> 3) * (file + 1), value: 1 }));
  const folder = scratch(Object.fromEntries(names.map((name, file) => [name, tableOf(rowsOf(file))])));
  const options = {
    threads,
    parallelism: 2,
    chunkBytes: 9000,
    params: { kind: 'tumbling', files: names.map(folder.file) },
  };
  const resumable = { ...options, checkpointDir: folder.file('state') };
  const first = await collect(job, resumable, async (run) => {
    while (run.stats().results === 0) await run.flush();
    await run.suspend();
  });
  expect(first.stats.read).toBeLessThan(60_000 * fileCount);
  expect(joined([first, await collect(job, resumable)])).toEqual(comparable(await collect(job, options)));
});

test('an idle split stays idle, and a processing-time timer that fell due meanwhile runs at once', async () => {
  const options = { threads, parallelism: 2, checkpointDir: scratch().path };
  const first = await collect(clockedJob, { ...options, clock: new ManualClock() }, async (run) => {
    await run.input('rows').split(0).write({ key: 'a', ts: 10 });
    run.input('rows').split(1).markIdle();
    await run.suspend();
  });
  const second = await collect(clockedJob, { ...options, clock: new ManualClock(2000) }, async (run) => {
    await run.input('rows').split(0).write({ key: 'b', ts: 100 });
    await run.suspend();
  });
  expect([first.results, second.results]).toEqual([[], ['processing 1000', 'event 15']]);
});

test('a worker restores only its own keys, so a heap that would not hold all is enough', async () => {
  const options = { parallelism: 4, maxHeapMegabytes: 64, checkpointDir: scratch().path, checkpointInterval: '1h' };
  await collect(manyObjectsJob, options, async (run) => {
    await run.input('rows').writeAll(Array.from({ length: 40_000 }, (_, id) => ({ id })));
    await run.suspend();
  });
  expect((await collect(manyObjectsJob, options)).stats.operators).toMatchObject([{ keys: 40_000 }]);
});

test("each key's typed array has its own buffer after a restore", async () => {
  const options = { threads, parallelism: 1, checkpointDir: scratch().path };
  const feed = async (run) => {
    await run.input('rows').writeAll(['a', 'b'].map((key) => ({ key, function: key, ts: 1, value: 1 })));
    await run.suspend();
  };
  await collect(keptJob, options, feed);
  expect((await collect(keptJob, options, feed)).counters).toEqual(['a', 'b'].map((key) => [key, 2, 16, '6162', 5]));
});

describe('in the library', () => {
  const optionsFor = (checkpointDir) => ({ threads, parallelism: 2, params: { kind: 'tumbling' }, checkpointDir });
  const start = (directory, options) => job.start({ ...optionsFor(directory), ...options });
  const row = (ts) => ({ key: 'a', ts, value: 1 });
  const namesIn = (directory) => readdirSync(directory).filter((name) => !name.startsWith('lock'));

  async function takeCheckpoints(directory, count) {
    const run = await start(directory);
    for (let position = 1; position <= count; position++) {
      run.input('rows').position = position;
      await run.checkpoint();
    }
    await run.abort();
  }

  test('a checkpoint is taken when the interval has passed', async () => {
    const [folder, clock] = [scratch(), new ManualClock()];
    await using run = await start(folder.path, { clock });
    await run.input('rows').write(row(1));
    await run.flush();
    clock.advanceTo(4999);
    await run.flush();
    expect(namesIn(folder.path)).toEqual([]);
    clock.advanceTo(5000);
    await expect
      .poll(() => namesIn(folder.path), { timeout: 60_000 })
      .toEqual(['checkpoint-00000001', expect.stringMatching(/^pieces-/)]);
  });

  test('old ones are pruned, and a damaged one falls back to the one before', async () => {
    const folder = scratch();
    await takeCheckpoints(folder.path, 5);
    expect(readdirSync(folder.path)).toEqual([3, 4, 5].map((number) => `checkpoint-0000000${number}`));
    const newest = readFileSync(folder.file('checkpoint-00000005'));
    newest[40] ^= 2;
    writeFileSync(folder.file('checkpoint-00000005'), newest);
    writeFileSync(folder.file('checkpoint-00000004'), '');
    await using run = await start(folder.path);
    const warning = await new Promise((resolve) => run.once('warning', resolve));
    expect([run.input('rows').position, warning]).toEqual([3, expect.stringContaining('00000005 is damaged')]);
  });

  test.each([
    [
      'changed',
      (path) =>
        writeFileSync(
          path,
          readFileSync(path).map((byte, at) => (at === 30 ? byte ^ 1 : byte)),
        ),
    ],
    ['given another length', (path) => writeFileSync(path, readFileSync(path).fill(0x7f, 0, 8))],
    ['cut short', (path) => truncateSync(path, 20)],
    ['removed', (path) => rmSync(path)],
  ])('one whose state has been %s falls back too, and strays are removed', async (_name, damage) => {
    const folder = scratch();
    const piecesIn = () => readdirSync(folder.path).filter((name) => name.startsWith('pieces-'));
    await collect(job, optionsFor(folder.path), (run) =>
      run
        .input('rows')
        .write(row(1))
        .then(() => run.suspend()),
    );
    const kept = piecesIn();
    await collect(job, optionsFor(folder.path), (run) =>
      run
        .input('rows')
        .write(row(2))
        .then(() => run.suspend()),
    );
    damage(folder.file(piecesIn().find((name) => !kept.includes(name))));
    writeFileSync(folder.file('pieces-0123abcd-7-worker-0'), 'of a run that was killed');
    const { results } = await collect(job, optionsFor(folder.path));
    expect([results, piecesIn()]).toMatchObject([[{ count: 1 }], kept]);
  });

  test('one that is all damaged, newer, of another job or in use is refused, and left as it is', async () => {
    const folder = scratch();
    await takeCheckpoints(folder.path, 1);
    await expect(start(folder.path, { params: { kind: 'session' } })).rejects.toThrow(/different job: they differ at/);
    const holder = await start(folder.path);
    await expect(start(folder.path)).rejects.toThrow(`in use by process ${process.pid}`);
    await holder.abort();
    const file = readFileSync(folder.file('checkpoint-00000001'));
    file[40] = 99;
    writeFileSync(folder.file('checkpoint-00000001'), file);
    await expect(start(folder.path)).rejects.toThrow('is damaged. To start again');
    createHash('sha256').update(file.subarray(40)).digest().copy(file, 8);
    writeFileSync(folder.file('checkpoint-00000001'), file);
    await expect(start(folder.path)).rejects.toThrow('has format 99, which is newer');
    expect(readdirSync(folder.path)).toEqual(['checkpoint-00000001']);
  });

  test('a checkpoint waits until the results before it have been dealt with', async () => {
    const folder = scratch();
    await using run = await start(folder.path);
    await run.input('rows').writeAll([row(1), row(1000)]);
    await expect(run.checkpoint()).rejects.toThrow('nothing is reading the results in "results"');
    const reader = run.outputs.results.batches();
    expect((await reader.next()).value).toHaveLength(1);
    const checkpoint = run.checkpoint();
    await run.flush();
    await reader.return();
    await expect(checkpoint).rejects.toThrow('nothing is reading');
    expect(namesIn(folder.path)).toEqual([]);
  });

  test('a position that covers a write which suspend has refused is not kept', async () => {
    const { path } = scratch();
    const first = await start(path);
    const [rows, position] = [first.input('rows'), { next: 1 }];
    rows.position = position;
    await rows.write(row(1));
    const suspended = first.suspend();
    position.next = 2;
    rows.position = position;
    await expect(rows.write(row(2))).rejects.toThrow('The input rows is suspended');
    await Promise.all([suspended, first.suspend()]);
    await using second = await start(path);
    expect([second.input('rows').position, second.stats().read]).toEqual([{ next: 1 }, 1]);
  });

  test('a run without a folder, or a position that cannot be kept, gets an error', async () => {
    await using plain = await start('', { checkpointDir: undefined });
    await expect(plain.suspend()).rejects.toThrow('nowhere to keep a checkpoint');
    await using run = await start(scratch().path);
    run.input('rows').position = { next() {} };
    await expect(run.checkpoint()).rejects.toThrow('the position of rows: its field next is a function');
    await expect(run.suspend()).rejects.toThrow('the position of rows: its field next is a function');
    run.input('rows').position = 1;
    await run.checkpoint();
  });
});

describe('on the command line', () => {
  const JOB = '--key key --time ts --window 1s --parallelism 2 --checkpoint-dir state';

  test('a finished job changes nothing, and other files are refused', async () => {
    const folder = scratch({ 'in.csv': tableOf(disorderedRows(5, 600)), 'other.csv': 'x'.repeat(9999) });
    const run = (output) => cli(`run in.csv ${JOB} --output ${output}`, { cwd: folder.path });
    expect((await run('out.csv')).status).toBe(0);
    const stored = () => [folder.text('out.csv'), folder.text('other.csv'), readdirSync(folder.file('state'))];
    const before = stored();
    expect(await run('out.csv')).toMatchObject({ status: 0, stderr: expect.stringMatching(/has finished.*600 read/s) });
    expect(await run('other.csv')).toMatchObject({ status: 2, stderr: expect.stringContaining('no longer has the') });
    writeFileSync(folder.file('in.csv'), folder.text('in.csv').replace('k1', 'k2'));
    expect(await run('out.csv')).toMatchObject({ status: 2, stderr: expect.stringContaining('in.csv has changed') });
    expect(stored()).toEqual(before);
  });

  test('what a run wrote after its last checkpoint is cut off, and the header is written once', async () => {
    const folder = scratch();
    const command = `run ${JOB} --output out.csv`;
    const first = startCli(`${command} --trace`, { cwd: folder.path });
    first.child.stdin.write('{"key":"a","ts":1}\n{"key":"a","ts":1500}\n');
    for await (const line of first.stderrLines()) if (line.includes('time 1500')) first.child.kill('SIGTERM');
    await first.done;
    writeFileSync(folder.file('out.csv'), 'a,half a li', { flag: 'a' });
    await cli(`${command} --trace`, { cwd: folder.path });
    expect(folder.text('out.csv')).toMatch(/^key,start,end,count\s+a,[^,]+,[^,]+,1\s+a,[^,]+,[^,]+,1\s+$/);
  });

  test.each([1, 2])('a stored checkpoint of format %i still knows its job and its files', async (format) => {
    const folder = scratch({ 'in.csv': tableOf(disorderedRows(5, 600)) });
    cpSync(`test/checkpoints/format-${format}/command-line`, folder.path, { recursive: true });
    const { status, stderr } = await cli(`run in.csv ${JOB} --output out.csv`, { cwd: folder.path });
    expect([status, stderr]).toEqual([0, expect.stringMatching(/has finished.*600 read/s)]);
  });

  test('SIGTERM keeps the open windows of a pipe for the next run', async () => {
    const { path } = scratch();
    const first = startCli(`run ${JOB}`, { cwd: path });
    first.child.stdin.write('{"key":"a","ts":1}\n{"key":"a","ts":1500}\n');
    await first.stdoutLines().next();
    first.child.kill('SIGTERM');
    expect(await first.done).toMatchObject({ status: 0, stdout: '{"key":"a","start":0,"end":1000,"count":1}\n' });
    const second = await cli(`run ${JOB}`, { cwd: path, stdin: '{"key":"a","ts":2}\n{"key":"a","ts":1600}\n' });
    expect(parseLines(second.stdout)).toEqual([{ key: 'a', start: 1000, end: 2000, count: 2 }]);
    expect(second.stderr).toMatch(/stdin cannot be read again.*4 read, 3 processed, 1 late/s);
  });
});

/** Each was taken after the first 300 rows. They are never made again: a later format adds a folder of its own. */
describe.each(KIND_NAMES)('the stored checkpoint of a %s job', (kind) => {
  test.each(FORMAT_1_KIND_NAMES.includes(kind) ? [1, 2] : [2])('of format %i still opens, whole', async (format) => {
    const rows = disorderedRows(6, 600);
    const options = { threads, parallelism: 2, params: { kind } };
    const fixture = `test/checkpoints/format-${format}/${kind}`;
    const before = await collect(job, { ...options, checkpointDir: scratch().path }, async (run) => {
      await run.input('rows').writeAll(rows.slice(0, 300));
      await run.suspend();
    });
    const directory = scratch().path;
    cpSync(fixture, directory, { recursive: true });
    const after = await collect(job, { ...options, checkpointDir: directory }, (run) =>
      run.input('rows').writeAll(rows.slice(300)),
    );
    const whole = await collect(job, options, (run) => run.input('rows').writeAll(rows));
    expect(joined([before, after])).toEqual(comparable(whole));
  });
});
