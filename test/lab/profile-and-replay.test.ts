import { readdirSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { defineJob } from '../../build/src/api/job.js';
import { buildFlagJob } from '../../build/src/cli/flag-jobs/flag-job.js';
import { startProfile } from '../../build/src/cli/flag-jobs/profile-job.js';
import { ThreadPool } from '../../build/src/runtime/coordinator/thread-pool.js';
import * as any from '../support/arbitraries.js';
import { cli, parseLines, scratch } from '../support/cli.js';

test('profile counts as late what run would, for every kind of window', async () => {
  await using threads = new ThreadPool();
  const folder = scratch();
  const windowFlags = ({ type, gap, size, slide, offset }) =>
    type === 'session' ? { session: gap } : { window: { sizeMs: size }, slide, offset };
  const check = async (records, window, allowedLateness, fileCount, key, partition) => {
    const files = Array.from({ length: fileCount }, (_, file) => folder.file(`${file}.jsonl`));
    for (const [file, path] of files.entries())
      writeFileSync(
        path,
        records.flatMap((record) => (record.id % fileCount === file ? `${JSON.stringify(record)}\n` : [])).join(''),
      );
    const flags = { time: ['time'], key: key && [key], allowedLateness, partition, ...windowFlags(window) };
    const options = { threads, parallelism: 2 };
    const { outcomes } = await (await startProfile(files, flags, [0, 2, 7], options)).finish();
    for (const { outOfOrderness, late } of outcomes) {
      const job = defineJob(() => ({ results: buildFlagJob(files, { ...flags, outOfOrderness }).results }));
      expect((await (await job.start(options)).finished).late).toBe(late);
    }
  };
  const choices = [
    fc.integer({ min: 1, max: 2 }),
    fc.constantFrom('key', undefined),
    fc.constantFrom(undefined, 'rebalance'),
  ];
  await fc.assert(fc.asyncProperty(any.records, any.windows, any.lateness, ...choices, check), {
    seed: 1,
    numRuns: 40,
    endOnFailure: true,
  });
});

test('profile gives the share out of order, the lags and a recommendation', async () => {
  const { stdout } = await cli('profile --time at --window 1s', { stdin: 'at\n1000\n5000\n4900\n3500\n' });
  expect(stdout).toMatch('4 records, 50 % of them out of order.\nLag behind the largest time: p50 0, p90 1s500ms');
  expect(stdout).toMatch('Recommended: --out-of-orderness 1s100ms, which leaves none late.');
});

test('replay shows who holds the watermark, as a table or in its JSON lines', async () => {
  const path = 'examples/scenarios/silent-partition.json';
  expect(
    parseLines((await cli(`replay ${path}`)).stdout)
      .map(({ heldBy }) => heldBy)
      .slice(0, 4),
  ).toEqual([[1], [0], [0], [1]]);
  expect((await cli(`replay ${path} --output-format table`)).stdout).toMatch(
    /3 +a at 00:00:12 +00:00:11.999 +\*00:00:01.999 +00:00:01.999\n/,
  );
});

test('replay puts several parallelisms side by side', async () => {
  const { stdout } = await cli(
    'replay examples/scenarios/eight-workers.json --parallelism 1,2,8 --output-format table',
  );
  expect(stdout).toMatch(/a \[10:11:21, 10:11:24\) +step 4 +step 5 +never\n/);
});

test('a mistake in a scenario is reported with its place', async () => {
  const scenario = {
    window: { type: 'tumbling', size: '10s' },
    steps: [
      { key: 'a', time: 1 },
      { key: 'a', time: '3 seconds' },
    ],
  };
  const { status, stderr } = await cli(
    `replay ${scratch({ 'a.jsonl': `\n${JSON.stringify(scenario)}` }).file('a.jsonl')}`,
  );
  expect([status, stderr]).toEqual([2, expect.stringContaining('a.jsonl:2: steps[1].time is "3 seconds"')]);
});

test('the shipped scenarios show what they describe', async () => {
  const outcomes = {};
  for (const name of readdirSync('examples/scenarios')) {
    const steps = parseLines((await cli(`replay examples/scenarios/${name}`)).stdout);
    outcomes[name] = ['results', 'late'].map((field) => steps.flatMap((step) => (step[field] ? [step.step] : [])));
  }
  expect(outcomes).toEqual({
    'allowed-lateness.json': [[2, 3, 5, 8], [7]],
    'eight-workers.json': [[], []],
    'poisoned-timestamp.json': [
      [2, 3, 7],
      [4, 5, 6],
    ],
    'silent-partition-idleness.json': [[4, 5, 7], []],
    'silent-partition.json': [[], []],
    'skewed-keys.json': [[6, 7], []],
    'two-workers.json': [[2, 3], []],
  });
});
