/* Keys of several fields, and stand-ins for missing keys: the kernels must make the very keys that a function would. */

import fc from 'fast-check';
import { count, defineJob, input, read, tumbling, WatermarkStrategy } from 'tidemark';
import { expect, test } from 'vitest';
import { scratch } from '../support/cli.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const watermarks = WatermarkStrategy.noWatermarks().withTimestampAssigner('at', { timeUnit: 'ms' });
const counted = (keyed) => ({ out: keyed.window(tumbling(10)).aggregate({ count: count() }) });

const texts = fc.string({ unit: fc.constantFrom('a', 'b', 'é', '한', '😀', '"', '\\', '\t', ','), maxLength: 5 });
const jsonParts = fc.oneof(
  texts,
  texts,
  fc.constantFrom(0, 7, 10, 2 ** 53 - 1, -3, 1.5, true, null, undefined, '\ud800'),
);

/** The results for keys that were made beforehand, in the order that their hashes give. */
async function expectedOf(keys) {
  const job = defineJob(() => counted(input('in', { watermarks }).keyBy('key')));
  const feed = (run) => run.input('in').writeAll(keys.map((key) => ({ key, at: 1 })));
  return (await collect(job, { threads, parallelism: 3 }, feed)).out;
}

async function resultsOf(content, names, missingKey) {
  const { path } = scratch({ input: content });
  const job = defineJob(() => counted(read(path, { watermarks }).keyBy(names, { missingKey })));
  return (await collect(job, { threads, parallelism: 2, onError: 'reject' })).out;
}

const MISSING_KEYS = [undefined, '', 'none', 'twenty-four bytes of key', 'far too long for the kernels '.repeat(9)];

test.each(MISSING_KEYS)('from JSON, with %j for what is missing', async (missingKey) => {
  const pairs = fc.sample(fc.tuple(jsonParts, jsonParts), { seed: 1, numRuns: 5000 });
  const lines = pairs.map(([a, b]) => `${JSON.stringify({ at: 1, a, in: { b } })}\n`).join('');
  const keys = pairs.map((pair) => pair.map((part) => part ?? missingKey));
  expect(await resultsOf(lines, ['a', 'in.b'], missingKey)).toEqual(await expectedOf(keys));
  expect(await resultsOf(lines, 'a', missingKey)).toEqual(await expectedOf(keys.map(([a]) => a)));
});

test.each(MISSING_KEYS)('from a table, with %j for what is empty', async (missingKey) => {
  const rows = fc.sample(fc.tuple(texts, texts, texts), { seed: 2, numRuns: 5000 });
  const cellOf = (text) => (/["\t,]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const table = `at,a,b,c\n${rows.map((row) => `1,${row.map(cellOf)}\n`).join('')}`;
  const keys = rows.map((row) => row.map((part) => part || missingKey));
  expect(await resultsOf(table, ['a', 'b', 'c'], missingKey)).toEqual(await expectedOf(keys));
});

test.each(MISSING_KEYS.slice(1))('the shortest rows have room for %j', async (missingKey) => {
  expect(await resultsOf(`key,at\n${',1\n'.repeat(100_000)}`, 'key', missingKey)).toMatchObject([
    { key: missingKey, count: 100_000 },
  ]);
});

test('records that are written have such keys too', async () => {
  const job = defineJob(() => counted(input('in', { watermarks }).keyBy(['a', 'b'], { missingKey: '?' })));
  const { out } = await collect(job, { threads }, (run) => run.input('in').write({ at: 1, a: 7 }));
  expect(out).toMatchObject([{ key: [7, '?'] }]);
});
