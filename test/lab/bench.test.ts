import { expect, test } from 'vitest';
import { runNexmark } from '../../build/bench/nexmark/run.js';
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

test("the Nexmark queries give DuckDB's answers", async () => {
  expect(Object.keys(await runNexmark(scratch().path, 250_000))).toEqual(['q5', 'q7', 'q8', 'q11']);
});
