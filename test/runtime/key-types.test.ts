/* Keys of different types never match, so an operator whose sides have such keys gets a warning. */

import { once } from 'node:events';
import { defineJob, read, WatermarkStrategy } from 'tidemark';
import { describe, expect, test } from 'vitest';
import job, { OPERATORS } from '../jobs/two-sided.mjs';
import { scratch } from '../support/cli.ts';
import { collect, sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();

async function write(run, lefts, rights) {
  await run.input('left').writeAll(lefts.map((id) => ({ id, at: 1 })));
  await run.input('right').writeAll(rights.map((id) => ({ id, at: 1 })));
}

async function outcomeOf(params, parallelism, lefts, rights) {
  const warnings: string[] = [];
  const listening = (run) => run.on('warning', (text) => warnings.push(text));
  const { out } = await collect(job, { threads, params, parallelism }, (run) => write(listening(run), lefts, rights));
  return { out, warnings };
}

describe.each(Object.keys(OPERATORS))('%s', (operator) => {
  test.each([
    [['7'], [7], '"7" on the left and 7 on the right'],
    [[true], ['true'], 'true on the left and "true" on the right'],
    [[['a', 7]], [['a', '7']], "[ 'a', 7 ] on the left and [ 'a', '7' ] on the right"],
    [[7], [7, '8'], '7 on the left and "8" on the right'],
  ])('%j against %j is warned of once', async (lefts, rights, examples) => {
    for (const parallelism of [1, 3]) {
      const { warnings } = await outcomeOf(operator, parallelism, lefts, rights);
      expect(warnings).toEqual([expect.stringMatching(/"paid".*numbers option.*key function/)]);
      expect(warnings[0]).toContain(examples);
    }
  });

  test.each([
    [[7], 7, '[ 7 ] on the left and 7 on the right'],
    [[7, 8], [7, 8, 9], '[ 7, 8 ] on the left and [ 7, 8, 9 ] on the right'],
  ])('%j against %j is told to use as many fields', async (left, right, examples) => {
    const { warnings } = await outcomeOf(operator, 2, [left], [right]);
    expect(warnings).toEqual([expect.stringMatching(/"paid".*as many fields/)]);
    expect(warnings[0]).toContain(examples);
  });

  test.each([
    ['the same type', ['a', 'b'], ['c']],
    ['the same mixture', ['7', 8, 9, 'x'], [1, '2', 3]],
    ['numbers and bigints', [7, [1, 2]], [7n, 2n ** 60n, [1n, 2]]],
    ['a word among numbers', [7, 'anonymous'], [7]],
    ['an empty side', ['7'], []],
  ])('there is no warning for %s', async (_, lefts, rights) => {
    expect((await outcomeOf(operator, 3, lefts, rights)).warnings).toEqual([]);
  });
});

test('a bigint matches the number of the same value', async () => {
  for (const operator of ['intervalJoin', 'join'])
    expect((await outcomeOf(operator, 3, [7, ['a', 7]], [7n, ['a', 7n]])).out).toHaveLength(2);
});

test('a live job is warned without waiting for its end', async () => {
  const run = await job.start({ threads, params: 'intervalJoin', parallelism: 3 });
  await Promise.all([once(run, 'warning'), write(run, ['7'], [7])]);
  await run.end();
});

test("a table's text against numbers in JSON is warned of before the output ends, and the advice cures it", async () => {
  const { file } = scratch({
    'orders.csv': 'at,id\n1700000000001,7\n',
    'payments.jsonl': '{"at":1700000000002,"id":7}\n',
  });
  const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
  const countsWith = async (numbers) => {
    const sides = () => [
      read(file('orders.csv'), { watermarks, numbers }),
      read(file('payments.jsonl'), { watermarks }),
    ];
    const joining = defineJob(() => ({ out: OPERATORS.intervalJoin(...sides().map((side) => side.keyBy('id'))) }));
    const run = await joining.start({ threads, parallelism: 2 });
    let warnings = 0;
    run.on('warning', () => warnings++);
    const counts = { pairs: (await run.outputs.out.toArray()).length, warnings };
    await run.finished;
    return counts;
  };
  expect(await countsWith(undefined)).toEqual({ pairs: 0, warnings: 1 });
  expect(await countsWith(['id'])).toEqual({ pairs: 1, warnings: 0 });
});
