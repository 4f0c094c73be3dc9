/* What the command line adds to checkpoints: its files, its folders, its lock, and `tidemark checkpoint`. */

import { cpSync, mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cli, scratch, startCli } from '../support/cli.ts';

const JOB = '--key key --time ts --window 1s --parallelism 2 --checkpoint-dir state';
const linesOf = (...rows) => rows.map((row) => `${JSON.stringify({ key: 'a', value: 5, ...row })}\n`).join('');

/** Runs on standard input until it has taken the last of these rows, and then stops it at a checkpoint. */
async function serve(folder, flags, ...rows) {
  const { child, done, stderrLines } = startCli(`run ${JOB} --trace ${flags}`.trim(), { cwd: folder.path });
  child.stdin.write(linesOf(...rows));
  for await (const line of stderrLines()) if (line.includes(`time ${rows.at(-1).ts} `)) child.kill('SIGTERM');
  return done;
}

const finish = (folder, flags, ...rows) =>
  cli(`run ${JOB} ${flags}`.trim(), { cwd: folder.path, stdin: linesOf(...rows) });
const cellsOf = (text) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => line.split(',').slice(3).join());

describe('an output file', () => {
  test('keeps its columns when aggregates are reordered or removed', async () => {
    const folder = scratch();
    await serve(folder, '--output out.csv --agg count --agg sum:value --agg max:ts', { ts: 1 }, { ts: 1500 });
    expect((await finish(folder, '--output out.csv --agg max:ts --agg count', { ts: 1600 })).status).toBe(0);
    expect(cellsOf(folder.text('out.csv'))).toEqual(['count,sum_value,max_ts', '1,5,1', '2,,1600']);
  });

  test.each([
    [
      '--agg count --agg sum:value',
      'was csv with the columns key, start, end, count and is now csv with the columns key, start, end, count, sum_value',
    ],
    ['--output-format jsonl', 'and is now jsonl'],
  ])('is not continued with %s, but another can be begun', async (flags, reason) => {
    const folder = scratch();
    await serve(folder, '--output out.csv', { ts: 1 }, { ts: 1500 });
    const before = folder.text('out.csv');
    for (const more of ['', '--drop-state output'])
      expect(await finish(folder, `--output out.csv ${flags} ${more}`, { ts: 1600 })).toMatchObject({
        status: 2,
        stderr: expect.stringContaining(reason),
      });
    expect(await finish(folder, `--output new.csv ${flags}`, { ts: 1600 })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('add --drop-state output'),
    });
    expect((await finish(folder, `--output new.csv ${flags} --drop-state output`, { ts: 1600 })).status).toBe(0);
    expect([folder.text('out.csv'), folder.text('new.csv')]).toEqual([
      before,
      expect.stringMatching(/^key,.*\n.*Z,2,\n$|^\{.*"count":2\}\n$/),
    ]);
  });

  test('can be added, but not left out without a word', async () => {
    const folder = scratch();
    await serve(folder, '', { ts: 1500 });
    await serve(folder, '--late late.jsonl', { ts: 1 });
    expect(folder.lines('late.jsonl')).toMatchObject([{ time: 1 }]);
    expect(await finish(folder, '', { ts: 2 })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('add --drop-state late'),
    });
  });

  test('of a module has each value under the header that the file began with', async () => {
    const folder = scratch();
    const command = ['run', resolve('test/jobs/echo.mjs'), '--output', 'out.csv', '--checkpoint-dir', 'state'];
    const first = startCli(command, { cwd: folder.path });
    first.child.stdin.write('{"user":"a","=odd, \\"name\\"":"x","amount":5}\n');
    for await (const line of first.stderrLines()) if (line === 'seen') first.child.kill('SIGTERM');
    await first.done;
    await cli(command, { cwd: folder.path, stdin: '{"amount":7,"user":"b"}\n{"=odd, \\"name\\"":"y"}\n' });
    expect(folder.text('out.csv')).toBe('user,"\'=odd, ""name""",amount\na,x,5\nb,,7\n,y,\n');
  });
});

test.each([
  [['--params', '["count","max"]'], 'it has no column for the aggregate "max"'],
  [['--params', '["count"]', '--output-format', 'jsonl'], 'its format was csv and is now jsonl'],
])("a module's CSV file is not continued with %j", async (flags, reason) => {
  const folder = scratch();
  const command = ['run', resolve('test/jobs/piped-windows.mjs'), '--output', 'out.csv', '--checkpoint-dir', 'state'];
  const first = startCli([...command, '--params', '["count"]'], { cwd: folder.path });
  first.child.stdin.write(linesOf({ ts: 1 }, { ts: 1500 }));
  await expect.poll(() => readdirSync(folder.path), { timeout: 60_000 }).toContain('out.csv');
  first.child.kill('SIGTERM');
  await first.done;
  expect(await cli([...command, ...flags], { cwd: folder.path })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(reason),
  });
});

describe('inside an input folder', () => {
  const FLAGS = '--key key --time ts --window 1s';

  function withLogs() {
    const folder = scratch();
    mkdirSync(folder.file('logs/out'), { recursive: true });
    writeFileSync(folder.file('logs/a.jsonl'), linesOf({ ts: 1 }, { ts: 2 }));
    return { folder, run: (flags) => cli(`run ${flags} ${FLAGS}`, { cwd: folder.path }) };
  }

  test.each([
    '--checkpoint-dir logs/state',
    '--checkpoint-dir logs',
    '--checkpoint-dir logs/out/../deep/state --output logs/out/counts.jsonl',
    '--output logs/counts.jsonl --stats logs/out/stats.json',
  ])('what %s writes is never read as input', async (flags) => {
    const { run } = withLogs();
    const first = await run(`logs ${flags}`);
    expect([first.status, first.stderr.includes('.tidemark-ignore')]).toEqual([0, flags.includes('--output')]);
    for (const command of [`logs ${flags}`, './logs/', '.'])
      expect(await run(command), command).toMatchObject({
        status: 0,
        stderr: expect.stringContaining('2 read, 2 processed'),
      });
  });

  test("a run that leaves out another's output says so", async () => {
    const { run } = withLogs();
    const warning = 'logs/counts.jsonl is not read, because it is the output of a run';
    await run('logs --output logs/counts.jsonl');
    expect((await run('logs --output logs/counts.jsonl')).stderr).not.toContain(warning);
    expect((await run('logs')).stderr).toContain(warning);
  });

  test("another job's checkpoints are left out, but not a file that only has such a name", async () => {
    const { folder, run } = withLogs();
    await run('logs/a.jsonl --checkpoint-dir logs/state');
    cpSync('test/checkpoints/format-1/session', folder.file('logs/old'), { recursive: true });
    cpSync('test/checkpoints/format-2/deployed', folder.file('logs/new'), { recursive: true });
    writeFileSync(folder.file('logs/checkpoint-20250101'), linesOf({ ts: 3 }));
    expect(await run('logs')).toMatchObject({ status: 0, stderr: expect.stringContaining('3 read, 3 processed') });
  });

  // That run read the two rows of a.jsonl and its own lock, and finished.
  test('a checkpoint of format 1 opens, although it has its own lock among the inputs', async () => {
    const { folder, run } = withLogs();
    cpSync('test/checkpoints/format-1/in-input', folder.file('logs/state'), { recursive: true });
    expect(await run('logs --checkpoint-dir logs/state')).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/has finished.*2 read/s),
    });
  });

  test('an input is still not overwritten', async () => {
    const { folder, run } = withLogs();
    expect(await run('logs --output logs/a.jsonl')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/would overwrite.*If an earlier run wrote it.*\.tidemark-ignore/),
    });
    expect(readdirSync(folder.file('logs'))).toEqual(['a.jsonl', 'out']);
  });
});

describe('the lock, on a system without /proc', () => {
  const hidden = { ...process.env, NODE_OPTIONS: `--require ${resolve('test/support/without-proc.cjs')}` };
  const runIn = (folder, env) => cli(`run ${JOB}`, { cwd: folder.path, env });

  function lockedBy(mark, madeAt = new Date()) {
    const folder = scratch();
    mkdirSync(folder.file('state'));
    writeFileSync(folder.file(`state/lock-${process.pid}-${mark}-0`), '');
    utimesSync(folder.file(`state/lock-${process.pid}-${mark}-0`), madeAt, madeAt);
    return folder;
  }

  test('is kept by a run that is alive', async () => {
    const folder = scratch();
    const holder = startCli(`run ${JOB}`, { cwd: folder.path, env: hidden });
    holder.child.stdin.write(linesOf({ ts: 1 }, { ts: 1500 }));
    await holder.stdoutLines().next();
    const [lock] = readdirSync(folder.file('state'));
    expect(lock).toMatch(/^lock-\d+-\d{10}-/);
    expect(await runIn(folder, hidden)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(`remove state/${lock}`),
    });
  });

  test.each([
    ['at another time', () => lockedBy(1_000_000_000)],
    ['after a lock that does not say when', () => lockedBy('unknown', new Date(performance.timeOrigin - 60_000))],
  ])('is given up if the process that has its id now began %s', async (_name, lockedFolder) => {
    expect((await runIn(lockedFolder(), hidden)).status).toBe(0);
  });

  test('and without ps, is given up if it is from before the system began, and else names its file', async () => {
    const env = { ...hidden, PATH: '' };
    expect((await runIn(lockedBy('unknown', new Date(0)), env)).status).toBe(0);
    expect(await runIn(lockedBy('unknown'), env)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(`remove state/lock-${process.pid}-unknown-0`),
    });
  });
});

describe('tidemark checkpoint', () => {
  test("shows the format, the age, each operator's state and each input's place", async () => {
    const folder = scratch();
    await serve(folder, '', { ts: 1 }, { ts: 1500 }, { ts: 1600, key: 'b' });
    const { status, stdout } = await cli('checkpoint state', { cwd: folder.path });
    expect(status).toBe(0);
    expect(stdout).toMatch(
      /^state.checkpoint-\d+: format 2, taken .+ ago \(20.*\nThe job has not finished. So far: 3 read/,
    );
    expect(stdout).toMatch(/\nwindow +tumbling\(1s\) +2 +\d{3} +1970-01-01T00:00:01.599Z\n/);
    expect(stdout).toMatch(/\nstdin +3 lines, \d+ bytes\n/);
  });

  test.each([1, 2])('reads format %i, and changes nothing', async (format) => {
    const folder = scratch();
    cpSync(`test/checkpoints/format-${format}/session`, folder.path, { recursive: true });
    const names = readdirSync(folder.path);
    expect(JSON.parse((await cli(['checkpoint', folder.path, '--json'])).stdout)).toMatchObject({
      format,
      ageMs: expect.any(Number),
      operators: [
        { name: 'window', kind: 'session(25ms)', keys: 12, bytes: expect.toSatisfy((bytes) => bytes > 1000) },
      ],
      inputs: [{ name: 'rows', records: 300, hasEnded: false }],
    });
    expect(readdirSync(folder.path)).toEqual(names);
  });

  test.each([
    ['.', 'There is no checkpoint in .'],
    ['missing', 'Cannot read checkpoints from missing'],
  ])('says so if %s has none', async (name, message) => {
    expect(await cli(['checkpoint', name], { cwd: scratch().path })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  });
});
