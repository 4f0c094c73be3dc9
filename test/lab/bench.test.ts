import { expect, test } from 'vitest';
import { everydayCasesOf, operatorCasesOf } from '../../build/bench/cases.js';
import { caseNamesOf, EVERYDAY_NAMES } from '../../build/bench/everyday/names.js';
import { Inputs } from '../../build/bench/inputs.js';
import { runNexmark } from '../../build/bench/nexmark/run.js';
import { OPERATOR_NAMES, operatorCaseNamesOf } from '../../build/bench/operators/names.js';
import { reportOf } from '../../build/bench/report.js';
import { cli, parseLines, scratch } from '../support/cli.js';

test('bench prints a line for each workload and parallelism', async () => {
  const { status, stdout } = await cli('bench --parallelism 1,2 --rows 2000 --json');
  const workloads = ['csv', 'jsonl', 'sliding', 'session', 'functions', 'push', 'heavy'];
  const lines = parseLines(stdout);
  expect(status).toBe(0);
  expect(lines.map(({ workload, parallelism }) => [workload, parallelism])).toEqual(
    workloads.flatMap((workload) => [1, 2].map((parallelism) => [workload, parallelism])),
  );
  for (const { recordsPerSecond } of lines) expect(recordsPerSecond).toBeGreaterThan(0);
});

test('bench shows the speed-up in its table, and names the workloads that exist', async () => {
  expect((await cli('bench csv --parallelism 1 --rows 100')).stdout).toMatch(/speed-up\ncsv +1 .* 1\.00×\n$/);
  expect(await cli('bench cvs')).toMatchObject({ status: 2, stderr: expect.stringContaining('csv, jsonl') });
});

test.each(EVERYDAY_NAMES)('the everyday job %s gives the totals of the loop', async (name) => {
  // `state` emits only for a key that has 100 rows, and there are 10,000 keys.
  const cases = everydayCasesOf(new Inputs(scratch().path, name === 'state' ? 1_500_000 : 50_000));
  const { tidemark, loop } = caseNamesOf(name);
  const { totals } = await cases[tidemark].prepare()();
  expect(totals.sum).toBeGreaterThan(0);
  expect(totals).toEqual((await cases[loop].prepare()()).totals);
});

test.each(OPERATOR_NAMES)('the job %s gives the totals of the loop', async (name) => {
  const cases = operatorCasesOf(new Inputs(scratch().path, 200_000));
  const { tidemark, loop } = operatorCaseNamesOf(name);
  const { totals } = await cases[tidemark].prepare()();
  expect(totals.sum).toBeGreaterThan(0);
  expect(totals).toEqual((await cases[loop].prepare()()).totals);
});

test('the report has one row for an everyday job and its peers, and checks its targets', () => {
  const timing = (medianMs, peakMegabytes) => ({ medianMs, usage: { peakMegabytes } });
  const { tidemark, flink, loop } = caseNamesOf('state');
  const everyday = { [tidemark]: timing(2000, 601), [flink]: timing(7000), [loop]: timing(9000, 100) };
  const lines = reportOf({
    setting: '',
    everyday,
    operators: {},
    windows: {},
    delays: {},
    large: {},
    trickle: {},
    nexmark: {},
  }).split('\n');
  expect(lines.filter((line) => line.includes('state'))).toEqual([
    '| `state` | a process function with state | 2.00 | 7.00 | 9.00 | 3.50 | 601 |',
    '| speed of "everyday state" over "everyday state, Flink", at least | 3 | 3.5 | met |',
    '| peak megabytes of "everyday state", at most | 600 | 601 | **missed** |',
  ]);
});

test("the Nexmark queries give DuckDB's answers", async () => {
  expect(Object.keys(await runNexmark(scratch().path, 60_000))).toEqual(
    Array.from({ length: 23 }, (_, query) => `q${query}`),
  );
});
