/* The flags --top, --fill-gaps and --early, and the aggregates that go by event time. */

import { expect, test } from 'vitest';
import { cli, parseLines, scratch, startCli } from '../support/cli.js';

const TRADES = 'symbol,ts,price\na,5,12\na,1,10\nb,2,40\nc,3,22\na,9,\na,35,7\n';
const JOB = 'run in.csv --key symbol --time ts --time-unit ms --out-of-orderness 10ms --window 10ms';

const run = (flags, job = JOB) => cli(`${job} ${flags}`, { cwd: scratch({ 'in.csv': TRADES }).path });

test('--agg earliest and latest go by event time, and pass over missing values', async () => {
  const { stdout } = await run('--agg earliest:price --agg latest:price --agg first:price');
  expect(parseLines(stdout)).toContainEqual({
    key: 'a',
    start: 0,
    end: 10,
    earliest_price: 10,
    latest_price: 12,
    first_price: 12,
  });
});

test('--top gives the largest first, and the smaller key of a tie', async () => {
  const { stdout, stderr } = await run('--agg sum:price --top 2:sum_price --output-format csv');
  expect(stdout.split('\n').map((line) => line.replace(/,1970.*Z/, ''))).toEqual([
    'key,start,end,sum_price,rank',
    'b,40,1',
    'a,22,2',
    'a,7,1',
    '',
  ]);
  expect(stderr).toContain('3 results');
});

test('--fill-gaps gives a count of 0, and null where there is no value', async () => {
  const { stdout } = await run('--agg count --agg sum:price --agg p50:price --agg latest:price --fill-gaps');
  const empty = { key: 'a', count: 0, sum_price: null, p50_price: null, latest_price: null };
  expect(parseLines(stdout).filter(({ count }) => count === 0)).toEqual([
    { ...empty, start: 10, end: 20 },
    { ...empty, start: 20, end: 30 },
  ]);
});

test('--fill-gaps follows the calendar, and works without a key', async () => {
  const stdin = 'ts\n2024-01-15T00:00:00Z\n2024-04-02T00:00:00Z\n';
  const { stdout } = await cli('run --time ts --window month --time-zone Europe/Berlin --fill-gaps', { stdin });
  expect(parseLines(stdout).map(({ end, count }) => [new Date(end).toISOString().slice(5, 13), count])).toEqual([
    ['01-31T23', 1],
    ['02-29T23', 0],
    ['03-31T22', 0],
    ['04-30T22', 1],
  ]);
});

test('one wild time does not make billions of empty windows', async () => {
  const stdin = 'ts\n2024-01-15T00:00:00Z\n9024-01-15T00:00:00Z\n';
  const { status, stdout, stderr } = await cli('run --time ts --window 1s --fill-gaps', { stdin });
  expect([status, parseLines(stdout).length]).toEqual([0, 2]);
  expect(stderr).toContain('more than 100,000 empty windows unfilled');
});

test('--early shows an open window while the input stands still', async () => {
  const { child, done, stdoutLines } = startCli('run --format jsonl --key k --time ts --window 1h --early 20ms');
  const lines = stdoutLines();
  child.stdin.write('{"k":"a","ts":1700000000000}\n');
  expect(JSON.parse((await lines.next()).value)).toMatchObject({ key: 'a', count: 1, firing: 'early' });
  child.stdin.end();
  expect(parseLines((await done).stdout).map(({ firing }) => firing)).toEqual(['early', 'on-time']);
});

test.each([
  ['--top 3', 'such as 3:count'],
  ['--top 0:count', 'at least 1'],
  ['--agg sum:price --top 3:price', 'Choose from: sum_price'],
  ['--top 3:count --fill-gaps', 'cannot go with --fill-gaps'],
  ['--max-empty-windows 5', 'needs --fill-gaps'],
  ['--early 0', 'longer than 0'],
  ['--window 1s --top 3:count', 'Add --key', 'run in.csv --time ts'],
  ['--top 3:count', 'share a window', 'run in.csv --time ts --key symbol --session 1s'],
  ['--fill-gaps', 'tumbling, sliding and calendar', 'run in.csv --time ts --key symbol --session 1s'],
  ...['--top 3:count', '--fill-gaps', '--early 1s', '--agg latest:price'].map((flags) => [
    flags,
    /^--agg/.test(flags) ? 'latest' : flags.split(' ')[0],
    JOB.replace('run', 'export flink-sql'),
  ]),
])('%s is refused, saying "%s"', async (flags, message, job = JOB) => {
  expect(await run(flags, job)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(message) });
});
