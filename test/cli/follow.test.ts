/* `--follow` through the command line. Each record's id is its time, so the windows show each line that is lost or repeated. */

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, cpSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { CLI, cli, parseLines, startCli } from '../support/cli.ts';
import { HEADER, idsFrom, logFolder, rowsFrom } from '../support/logs.ts';

const JOB = '--follow --time id --time-unit ms --window 100ms --parallelism 2';
const windowsUpTo = (count) => idsFrom(0, count).map((index) => ({ start: index * 100, count: 100 }));
const resultsIn = (path) => parseLines(readFileSync(path, 'utf8').replace(/[^\n]*$/, ''));
const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 10 });

test.each(['rename', 'copy'])('windows come as a log is rotated by %s, and Ctrl-C fires the last', async (how) => {
  const logs = logFolder({ 'app.log': HEADER + rowsFrom(0, 101) });
  const { child, done, stdoutLines } = startCli(`run logs/app.log ${JOB}`, { cwd: logs.path });
  const lines = stdoutLines();
  for (let from = 101; from < 400; from += 100) {
    await lines.next();
    logs.append('app.log', rowsFrom(from, from + 50));
    logs.rotate('app.log', how);
    logs.append('app.log', HEADER + rowsFrom(from + 50, from + 100));
  }
  await lines.next();
  child.kill('SIGINT');
  const { status, stdout, stderr } = await done;
  expect([status, parseLines(stdout)]).toMatchObject([0, [...windowsUpTo(4), { count: 1 }]]);
  expect(stderr).not.toContain('Warning');
});

test.each([
  ['logs/app.log', 'rename'],
  ['logs/app.log', 'copy'],
  ['logs', 'rename'],
  ['logs', 'copy'],
])('after kill -9, %s has each line once, though it was rotated by %s meanwhile', async (input, how) => {
  const logs = logFolder({ 'app.log': HEADER + rowsFrom(0, 101) });
  const output = logs.at('out.jsonl');
  const command = `run ${input} ${JOB} --output logs/out.jsonl --checkpoint-dir logs/state --checkpoint-interval 20ms`;
  let count = 101;
  const writeAndRotate = () => {
    logs.append('app.log', rowsFrom(count, count + 1000));
    logs.rotate('app.log', how);
    logs.append('app.log', HEADER + rowsFrom(count + 1000, count + 2000));
    count += 2000;
  };
  const hasAll = () => eventually(() => expect(resultsIn(output)).toHaveLength((count - 1) / 100));
  for (const signal of ['SIGKILL', 'SIGINT', 'SIGKILL', 'SIGTERM']) {
    const { child, done } = startCli(command, { cwd: logs.path });
    await hasAll();
    // Until the first checkpoint the job has not begun, and the rotated parts of a named file would be left out.
    await eventually(async () => expect((await cli('checkpoint logs/state', { cwd: logs.path })).status).toBe(0));
    writeAndRotate();
    await hasAll();
    child.kill(signal);
    const { status, stderr } = await done;
    expect([status, stderr.match(/^Warning: (?!logs.out).*/gm)]).toEqual([signal === 'SIGKILL' ? null : 0, null]);
    expect(resultsIn(output)).toMatchObject(windowsUpTo((count - 1) / 100));
    writeAndRotate();
    writeAndRotate();
  }
});

test('an empty folder is followed, and what the run prints into it is not read', async () => {
  const logs = logFolder();
  const printed = openSync(logs.at('printed.jsonl'), 'w');
  const args = [CLI, ...`run logs ${JOB} --stats stats.json`.split(' ')];
  const child = spawn(process.execPath, args, { cwd: logs.path, stdio: ['ignore', printed, 'ignore'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  closeSync(printed);
  for (const [index, text] of [HEADER + rowsFrom(0, 101), rowsFrom(101, 201)].entries()) {
    logs.append('app.log', text);
    await eventually(() => expect(resultsIn(logs.at('printed.jsonl'))).toHaveLength(index + 1));
  }
  child.kill('SIGINT');
  expect(await once(child, 'close')).toEqual([0, null]);
  expect(JSON.parse(readFileSync(join(logs.path, 'stats.json'), 'utf8'))).toMatchObject({ read: 201, rejected: 0 });
});

// It was taken after the line at 4, with half of the next one written, and its file had another inode.
test('a stored checkpoint keeps its place in the log, the decimal mark, and what a sum has lost to rounding', async () => {
  const logs = logFolder({
    'app.csv.1': 'key;ts;amount\nwhole;1;7\ntenths;2;0,1\ntenths;3;0,1\ntenths;4;0,1\nwhole;5;1,250\n',
    'app.csv': 'key;ts;amount\ntenths;6;-0,300\nnext;1000;0\n',
  });
  cpSync('test/checkpoints/format-2/followed', logs.state, { recursive: true });
  const job = '--key key --time ts --time-unit ms --window 1s --agg count --agg sum:amount --checkpoint-dir state';
  const { child, done, stderrLines } = startCli(`run logs --follow ${job} --trace`, { cwd: logs.path });
  for await (const line of stderrLines()) if (line.includes('time 1000 ')) child.kill('SIGTERM');
  expect(parseLines((await done).stdout)).toMatchObject([
    // The exact sum of these four doubles. Adding them one by one gives twice as much.
    { key: 'tenths', count: 4, sum_amount: 2 ** -55 },
    { key: 'whole', count: 2, sum_amount: 8.25 },
  ]);
});
