import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { cli, parseLines, scratch } from '../support/cli.js';

const JOB = resolve('test/jobs/outputs.job.ts');

async function runModule(shape, ...flags) {
  const folder = scratch({ 'rows.csv': 'at,value\n1,a\n2,b\n11,a\n3,c\n' });
  const args = ['run', JOB, '--parallelism', '1', '--params', JSON.stringify(shape), ...flags];
  return { folder, ...(await cli(args, { cwd: folder.path })) };
}

test('two outputs are refused for one CSV table, and warned of elsewhere', async () => {
  const refused = await runModule('two', '--output', 'out.csv');
  expect(refused).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('cannot hold the outputs "counts", "starts"'),
  });
  expect(existsSync(refused.folder.file('out.csv'))).toBe(false);
  const { stdout, stderr } = await runModule('two');
  expect(parseLines(stdout)).toHaveLength(4);
  expect(stderr).toContain('can differ between runs');
});

test('a field that has no column is warned of', async () => {
  expect((await runModule('uneven', '--output-format', 'csv')).stderr).toContain('the field "alert" is left out');
});

test('--late warns without an output of that name, which may be encoded already', async () => {
  expect(await runModule('one', '--late', 'late.jsonl')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('no output named "late"'),
  });
  const { folder } = await runModule('encodedLate', '--late', 'late.jsonl');
  expect(folder.lines('late.jsonl')).toMatchObject([{ record: { value: 'c' }, time: 3 }]);
});

test('a Set and a Map are written as arrays', async () => {
  const [first] = parseLines((await runModule('collections')).stdout);
  expect(first).toEqual({ values: ['a', 'b'], sizes: [[1, 2]], none: {} });
});

test('CSV without results has its header, once, however often a finished run is repeated', async () => {
  const folder = scratch({ 'rows.csv': 'at,value\n' });
  const command = 'run rows.csv --time at --window 1s --parallelism 1 --output out.csv --checkpoint-dir saved';
  for (let round = 0; round < 2; round++) {
    expect((await cli(command, { cwd: folder.path })).status).toBe(0);
    expect(folder.text('out.csv')).toBe('start,end,count\n');
  }
});

test('only the results can go to standard output', async () => {
  expect(await cli('run - --time at --window 1s --late -', { cwd: scratch().path })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--late needs a file'),
  });
});
