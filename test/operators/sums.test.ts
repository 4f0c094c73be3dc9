/* Sums keep what each addition rounds away, and numbers that a double cannot hold exactly get a warning. */

import * as T from 'tidemark';
import { expect, test } from 'vitest';
import { seededRandom } from '../../build/src/lab/bench/rows.js';
import { cli, parseLines, scratch } from '../support/cli.ts';
import { exactSumOf } from '../support/exact-sum.ts';
import { collect, sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();
const watermarks = T.WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const TOTALS = { sum: T.sum('value'), mean: T.mean('value') };
const rowsOf = (values, step = 1) => values.map((value, index) => ({ key: 'a', at: index * step, value }));

const jobOf = (windowsOf, aggregates = TOTALS, source = () => T.input('rows', { watermarks })) =>
  T.defineJob(() => ({ out: windowsOf(source().keyBy('key')).aggregate(aggregates) }));
const inOneWindow = (keyed) => keyed.window(T.tumbling('1h'));

async function outcomeOf(job, rows, options = {}) {
  const warnings: string[] = [];
  const { out } = await collect(job, { threads, parallelism: 2, ...options }, (run) =>
    run
      .on('warning', (text) => warnings.push(text))
      .input('rows')
      .writeAll(rows),
  );
  return { out, warnings };
}

const KINDS = {
  tumbling: (keyed) => keyed.window(T.tumbling(100)),
  sliding: (keyed) => keyed.window(T.sliding(100, 20)),
  session: (keyed) => keyed.window(T.session(4)),
  triggered: (keyed) => keyed.window(T.tumbling(100)).trigger(T.countTrigger(10)),
  evicted: (keyed) => keyed.countWindow(70, 10),
  'fired again': (keyed) => keyed.window(T.sliding(100, 5)).allowedLateness(100),
};

function paymentsOf(seed, count) {
  const below = seededRandom(seed);
  return Array.from({ length: count }, (_, row) => ({
    key: `k${below(3)}`,
    at: row - (below(10) === 0 ? below(40) : 0),
    value: below(4) === 0 ? below(1000) : (below(100_000) - 20_000) / 100,
  }));
}

test.each(Object.keys(KINDS))('%s windows give the nearest double, also across a checkpoint', async (kind) => {
  const rows = paymentsOf(1, 600);
  const lists = await outcomeOf(jobOf(KINDS[kind], { values: T.list('value') }), rows);
  const expected = lists.out.map(({ values, ...window }) => {
    const sum = exactSumOf(values);
    return { ...window, sum, mean: sum / values.length };
  });
  const job = jobOf(KINDS[kind]);
  expect(await outcomeOf(job, rows)).toEqual({ out: expected, warnings: lists.warnings });

  const checkpointDir = scratch().path;
  const before = await collect(job, { threads, parallelism: 3, checkpointDir }, async (run) => {
    await run.input('rows').writeAll(rows.slice(0, 350));
    await run.suspend();
  });
  const after = await outcomeOf(job, rows.slice(350), { parallelism: 1, checkpointDir });
  expect([...before.out, ...after.out]).toEqual(expected);
});

test('ten payments of 0.10 make 1', async () => {
  const { stdout } = await cli('run --format csv --time t --window 1s --agg sum:v --agg mean:v', {
    stdin: `t,v\n${'1,0.10\n'.repeat(10)}`,
  });
  expect(parseLines(stdout)).toMatchObject([{ sum_v: 1, mean_v: 0.1 }]);
});

async function sumsOfFile(values, settings) {
  const lines = rowsOf(values, 0).map(({ key, value }, row) => `${key},${row >> 10},${value}\n`);
  const path = scratch({ 'rows.csv': `key,at,value\n${lines.join('')}` }).file('rows.csv');
  const job = jobOf(inOneWindow, TOTALS, () => T.read(path, { watermarks }));
  const sums: number[] = [];
  for (const options of settings) sums.push((await collect(job, { threads, ...options })).out[0].sum);
  return sums;
}

test('it makes no difference which chunks are whole, and so are added ahead of the others', async () => {
  const below = seededRandom(2);
  const wholes = Array.from({ length: 3000 }, () => below(2 ** 30));
  // All but the tiny ones cancel, so any change in the order of additions would show.
  const fractions = (sign) => Array.from({ length: 50 }, (_, index) => (index % 2 ? 1e-30 * index : sign * 0.1));
  const values = [...fractions(1), ...wholes, ...fractions(-1), ...wholes.map((value) => -value), ...fractions(0)];
  const settings = [1, 3].flatMap((parallelism) =>
    [4096, 10_000, 1 << 20].map((chunkBytes) => ({ parallelism, chunkBytes })),
  );
  expect(new Set(await sumsOfFile(values, settings)).size).toBe(1);
});

test('whole numbers that are added ahead lose nothing beyond 2^53', async () => {
  const [count, value] = [2_200_001, 2 ** 32 - 1];
  const path = scratch({ 'rows.csv': `key,at,value\n${`a,1,${value}\n`.repeat(count)}` }).file('rows.csv');
  const job = jobOf(inOneWindow, TOTALS, () => T.read(path, { watermarks }));
  const { out } = await collect(job, { threads, parallelism: 1 });
  expect(out[0].sum).toBe(Number(BigInt(count) * BigInt(value)));
});

test('a sum that overflows is infinite, and one without values is null', async () => {
  const sumOf = async (values) => (await outcomeOf(jobOf(inOneWindow), rowsOf(values))).out[0].sum;
  expect(await sumOf([0.1, 1e308, 1e308, 1, 0.1])).toBe(Number.POSITIVE_INFINITY);
  expect(await sumOf([-1e308, -1e308, 0.1])).toBe(Number.NEGATIVE_INFINITY);
  expect(await sumOf([null, null])).toBe(null);
  expect(await sumOf([null, ...new Array(10).fill(0.1), null])).toBe(1);
});

const LARGEST = Number.MAX_SAFE_INTEGER;

test.each([
  ['a sum of safe numbers', T.sum('value'), [LARGEST, 2]],
  ['a sum of huge numbers that cancel', T.sum('value'), [2n ** 53n + 1n, -(2n ** 53n)]],
  ['a mean of such', T.mean('value'), [2n ** 53n + 1n, -(2n ** 53n)]],
  ['a maximum', T.max('value'), [1, 2n ** 53n + 1n]],
  ['a minimum', T.min('value'), [1, '-9007199254740993']],
  ['a quantile', T.quantile('value', 0.9), [1, 2 ** 60]],
])('%s beyond 2^53 gets one warning', async (_, figure, values) => {
  const rows = ['a', 'b', 'c', 'd'].flatMap((key) => rowsOf(values, 0).map((row) => ({ ...row, key })));
  const { warnings } = await outcomeOf(jobOf(inOneWindow, { fine: T.sum('at'), figure }), rows);
  expect(warnings).toEqual([expect.stringMatching(/"figure" of "window".*2\^53.*rounded/)]);
});

test.each([
  ['a sum that only passes 2^53 on its way', T.sum('value'), [LARGEST, 2, -10], LARGEST - 8],
  ['a mean of times in milliseconds', T.mean('value'), new Array(8192).fill(1.7e12 + 1), 1.7e12 + 1],
  ['a small minimum', T.min('value'), [1, 2 ** 60], 1],
])('%s is exact, and gets no warning', async (_, figure, values, expected) => {
  const outcome = await outcomeOf(jobOf(inOneWindow, { figure }), rowsOf(values));
  expect(outcome).toMatchObject({ out: [{ figure: expected }], warnings: [] });
});
