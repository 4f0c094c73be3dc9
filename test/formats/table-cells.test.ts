import { expect, test } from 'vitest';
import job from '../jobs/cells.ts';
import { scratch } from '../support/cli.ts';
import { collect, sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();

async function run(shape, tables, options = {}) {
  const { path } = scratch(Object.fromEntries([tables].flat().map((table, index) => [`${index}.csv`, table])));
  const warnings = [];
  const { totals, counts, rejected, stats } = await collect(
    job,
    { threads, parallelism: 2, chunkBytes: 16, params: { path, shape, ...options } },
    (started) => started.on('warning', (warning) => /as text/.test(warning) && warnings.push(warning)),
  );
  return {
    totals: totals.map(({ key, sum, last }) => [key, sum, last]).sort(),
    count: counts?.[0].count,
    reasons: rejected.map(({ reason }) => reason),
    late: stats.late,
    warnings,
  };
}

const tableOf = (separator, ...values) =>
  [['key', 'at', 'value'], ...values.map((value, row) => ['a', row, value])]
    .map((cells) => `${cells.join(separator)}\n`)
    .join('');

test.each([
  ['a mark that is given', tableOf(';', '2.000', '3.000'), { decimal: ',' }, [['a', 5000, 3000]], 0],
  ['a mark that a later cell settles', tableOf('\t', '2.000', '1,5'), {}, [['a', 2001.5, 1.5]], 0],
  ['quoted decimal commas', tableOf(',', '"1,5"', '"1,250"'), {}, [['a', 2.75, 1.25]], 0],
  ['a mark for each file', [tableOf(';', '1,5', '2.000'), tableOf(';', '1.5', '2.000')], {}, [['a', 2005, 2]], 0],
  ['missing values, and a missing key', `${tableOf(',', '1', '', 'NA')},4,1\n`, {}, [['a', 1, 1]], 1],
])('a filter changes nothing about %s', async (_, tables, options, totals, rejectedCount) => {
  const byNames = await run('names', tables, options);
  expect([byNames.totals, byNames.reasons.length]).toEqual([totals, rejectedCount]);
  expect(await run('filters', tables, options)).toEqual(byNames);
});

test('a record that a filter drops need not have what the aggregates read', async () => {
  expect(await run('filters', `${tableOf(',', '1')}dropped,2,text\n`)).toMatchObject({ reasons: [] });
});

test.each([
  ['map', tableOf(';', '1,5', '2.000'), { decimal: ',' }],
  ['functions', tableOf(';', '1,5', '2.000'), { decimal: ',' }],
  ['functions', tableOf('\t', '1,5', '2.000'), {}],
  ['functions', tableOf(',', '"1,5"', '"1,250"'), {}],
  ['ownPoint', tableOf(';', '1,5', '1,250'), { decimal: ',' }],
])(
  'beside decimal commas, text from a function that could be two numbers is rejected: %s, %j',
  async (shape, table, options) => {
    expect(await run(shape, table, options)).toMatchObject({
      totals: [['a', 1.5, expect.any(String)]],
      reasons: [expect.stringContaining("could be two numbers: name its column in the source's numbers option")],
      warnings: [expect.stringContaining('functions get "1,5" in the column "value" as text')],
    });
  },
);

test('cells that an operator passes on are text, which the run warns of even without a function', async () => {
  const { warnings } = await run('deduplicate', tableOf(';', '1.250', '2.000'), { decimal: ',' });
  expect(warnings).toEqual([expect.stringMatching(/"1.250" in the column "value" as text.*numbers option/)]);
});

test.each(['map', 'functions', 'deduplicate'])(
  '%s: a column that is named in numbers needs no guess',
  async (shape) => {
    expect(await run(shape, tableOf(';', '1,5', '2.000'), { numbers: ['value'] })).toMatchObject({
      totals: [['a', 2001.5, 2000]],
      reasons: [],
      warnings: [],
    });
  },
);

test.each(['map', 'functions'])('%s: without decimal commas, text is read as JavaScript reads it', async (shape) => {
  expect(await run(shape, tableOf(',', '1.5', '1.250'))).toMatchObject({
    totals: [['a', 2.75, '1.250']],
    reasons: [],
    warnings: [],
  });
});

test('a record that is rejected after a function has already moved the watermark', async () => {
  const table = 'key,at,value\na,1,1\na,100,text\na,2,1\n';
  expect(await run('names', table)).toMatchObject({ totals: [['a', 2, 1]], late: 0 });
  expect(await run('filters', table)).toMatchObject({ totals: [['a', 1, 1]], late: 1 });
});

test('a record that one branch cannot use is rejected for all, unless that branch filters first', async () => {
  const table = 'key,at,value\na,1,1\n,2,1\n';
  expect(await run('fork', table)).toMatchObject({ count: 1, reasons: ['no key: "key" is empty'] });
  expect(await run('filteredFork', table)).toMatchObject({ count: 2, reasons: [] });
});

test.each(['join', 'intervalJoin'])('%s reads its keys as the table has them', async (shape) => {
  const { totals, reasons } = await run(shape, 'KEY;at\n1,0;1\n;2\n1,0;3\n;4\n1.0;5\n');
  expect(totals.map(([key]) => key)).toEqual(['1,0', '1,0', '1,0', '1,0', '1.0']);
  expect(reasons).toEqual([expect.stringContaining('no key'), expect.stringContaining('no key')]);
});
