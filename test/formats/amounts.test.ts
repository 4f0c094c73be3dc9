/* Numbers as tables have them: amounts of money, decimal marks that show late, and ids too long for a double. */

import { count, defineJob, read, tumbling, WatermarkStrategy } from 'tidemark';
import { describe, expect, test } from 'vitest';
import { scratch } from '../support/cli.js';
import { readOn } from '../support/reading.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const tableOf = (values, separator = ',') =>
  [['key', 'at', 'value'], ...values.map((value, at) => ['a', at, `"${value}"`])]
    .map((cells) => `${cells.join(separator)}\n`)
    .join('');
const valuesOf = ({ rows }) => rows.map(([, , value]) => value);

describe('amounts', () => {
  test.each([
    [
      ',',
      {
        '$1,200.50': 1200.5,
        '-$200.25': -200.25,
        '$-3': -3,
        '($0.25)': -0.25,
        '$(4.00)': -4,
        '(7)': -7,
        '$ 8': 8,
        '$ -': 0,
        US$9: 9,
        '10 USD': 10,
      },
    ],
    [',', { '12.50-': -12.5, '1,000.5-': -1000.5, 'USD 5': 5, '6.5 USD': 6.5, '−USD2': -2 }],
    [
      ';',
      { '1.200,50 €': 1200.5, '€ 3,5': 3.5, '-4,25 €': -4.25, '9,75- €': -9.75, '12,- €': 12, '1 000,5 €': 1000.5 },
    ],
    [';', { 'R$ 1.234,56': 1234.56, '(R$ 2,50)': -2.5 }],
    ['\t', { "CHF 1'250.75": 1250.75, 'CHF 20.–': 20 }],
  ])('between %j: %j', async (separator, expected) => {
    for (const numbers of [undefined, ['value']]) {
      const outcome = await readOn(threads, tableOf(Object.keys(expected), separator), { numbers });
      expect([valuesOf(outcome), outcome.warnings]).toEqual([Object.values(expected), []]);
    }
  });

  test('other text is still rejected', async () => {
    const texts = ['(5', '5)', '-(5)', '-5-', '$5€', '$', 'SKU123', '12 kg', '5%', '1-2', '$1,2,3'];
    expect((await readOn(threads, tableOf(texts))).rejected).toHaveLength(texts.length);
  });

  test('in JSON strings they are read where they cannot be two numbers', async () => {
    const lines = ['$1,200.50', '(3.5)', '$1,200'].map((value, at) => `${JSON.stringify({ key: 'a', at, value })}\n`);
    const outcome = await readOn(threads, lines.join(''));
    expect([valuesOf(outcome), outcome.rejected.length]).toEqual([[1200.5, -3.5], 1]);
  });

  test('and with the option decimal also where they could', async () => {
    const lines = ['€1.250', '12,50 €'].map((value, at) => `${JSON.stringify({ key: 'a', at, value })}\n`).join('');
    expect((await readOn(threads, lines)).rejected).toEqual(
      [1, 2].map((line) => [line, expect.stringContaining('the option decimal')]),
    );
    expect(valuesOf(await readOn(threads, lines, { decimal: ',' }))).toEqual([1250, 12.5]);
  });

  test('mixed currencies are warned of once, however far apart', async () => {
    const table = tableOf([...new Array(400).fill('$1'), ...new Array(400).fill('£2')]);
    expect((await readOn(threads, table, { chunkBytes: 100 })).warnings).toEqual([
      expect.stringMatching(/"value" has amounts in the currencies \$ and £/),
    ]);
  });

  test('but not where each key has its own', async () => {
    const table = 'key,at,value\nus,1,$1\nuk,2,£2\nus,3,$3\nuk,4,4\n';
    expect((await readOn(threads, table)).warnings).toEqual([]);
  });
});

describe('a column has one decimal mark', () => {
  const whole = new Array(300).fill('1');

  test.each([
    [['1,5', '2.5', '3,5'], [1.5, 3.5], ','],
    [['1.5', '2,5', '3.5'], [1.5, 3.5], '.'],
  ])('that of the first of %j, at the top or far down', async (texts, expected, mark) => {
    for (const [before, numbers] of [[[]], [whole], [whole, ['value']]]) {
      const table = tableOf([...before, ...texts], '\t');
      const outcome = await readOn(threads, table, { numbers, chunkBytes: 16 });
      expect(valuesOf(outcome).slice(before.length)).toEqual(expected);
      expect(outcome.rejected).toEqual([[before.length + 3, expect.stringContaining(`"${mark}" as its decimal mark`)]]);
    }
  });

  test('which another column need not share', async () => {
    const { path } = scratch({ table: 'a;b\n1,5;2.5\n3,5;4.5\n' });
    const job = defineJob(() => ({ out: read(path, { numbers: ['a', 'b'] }) }));
    expect((await collect(job, { threads })).out).toEqual([
      { a: 1.5, b: 2.5 },
      { a: 3.5, b: 4.5 },
    ]);
  });

  test.each([
    ['\t', ['950', '1.250', '12.000'], 1],
    ['|', ['1.250'], 1],
    [',', ['950', '1.250'], 1],
    [',', ['€1.250'], 1],
    [',', [...whole, '1.250'], 1],
    [',', ['1.250', '2.500'], 0],
    ['\t', ['1.250', '0.125'], 0],
    ['\t', [...new Array(1000).fill('1.250'), '1.25'], 0],
    [',', [...whole, '1.5', ...whole, '1.250'], 0],
  ])('thousands are suspected, or not (%#)', async (separator, texts, warningCount) => {
    const outcome = await readOn(threads, tableOf(texts, separator), { chunkBytes: 64 });
    expect(valuesOf(outcome)).toContain(1.25);
    expect(outcome.warnings).toEqual(
      new Array(warningCount).fill(expect.stringMatching(/"1\.250".*the option decimal/)),
    );
  });

  test.each([
    [['1,250'], 1],
    [[...whole, '1,250'], 1],
    [['$1,250'], 0],
    [[...whole, '$1,250'], 0],
  ])('a comma that is read as thousands is questioned once, unless the currency tells (%#)', async (texts, count) => {
    const outcome = await readOn(threads, tableOf([...texts, ...texts]), { chunkBytes: 64 });
    expect([valuesOf(outcome).at(-1), outcome.warnings]).toEqual([
      1250,
      new Array(count).fill(expect.stringContaining("set decimal: ','")),
    ]);
  });

  test('and nothing is suspected once the mark is given', async () => {
    const outcome = await readOn(threads, tableOf(['950', '1.250'], '\t'), { decimal: ',' });
    expect([valuesOf(outcome), outcome.warnings]).toEqual([[950, 1250], []]);
  });
});

describe('long ids in a column of numbers', () => {
  const IDS = [9_007_199_254_740_991, 2n ** 53n, 2n ** 53n + 1n, -(2n ** 63n) - 1n, 10n ** 25n + 1n];
  const watermarks = WatermarkStrategy.noWatermarks().withTimestampAssigner('at', { timeUnit: 'ms' });
  const table = `at,id\n${IDS.map((id) => `1,${id}\n`).join('')}`;

  test('keep their digits in records', async () => {
    const { path } = scratch({ table: `${table}1,1e30\n` });
    const { out } = await collect(
      defineJob(() => ({ out: read(path, { numbers: ['id'] }) })),
      { threads },
    );
    expect(out.map(({ id }) => id)).toEqual([...IDS, 1e30]);
  });

  test('stay doubles in the column of the event time, which functions calculate with', async () => {
    const { path } = scratch({ table: 'at,n\n1686125350123999999,1\n 1686125350123999999,2\n' });
    const times = WatermarkStrategy.noWatermarks().withTimestampAssigner('at', { timeUnit: 'ns' });
    const job = defineJob(() => {
      const rows = read(path, { numbers: ['at'], watermarks: times });
      return { rows, windows: rows.windowAll(tumbling(1)).aggregate({ count: count() }) };
    });
    const { rows, windows } = await collect(job, { threads });
    expect(rows.map(({ at }) => at)).toEqual([1_686_125_350_124_000_000, 1_686_125_350_124_000_000]);
    expect(windows).toMatchObject([{ start: 1_686_125_350_123, count: 2 }]);
  });

  test('stay apart as keys, and meet the same ids from JSON', async () => {
    const { file } = scratch({ table, json: IDS.map((id) => `{"at":2,"id":${id}}\n`).join('') });
    const job = defineJob(() => {
      const left = read(file('table'), { watermarks, numbers: ['id'] }).keyBy('id');
      const right = read(file('json'), { watermarks }).keyBy('id');
      return {
        counts: left.window(tumbling(10)).aggregate({ rows: count() }),
        pairs: left.intervalJoin(right, { lower: 0, upper: 5 }),
      };
    });
    const { counts, pairs } = await collect(job, { threads, parallelism: 2 });
    expect(new Map(counts.map(({ key, rows }) => [key, rows]))).toEqual(new Map(IDS.map((id) => [id, 1])));
    expect(pairs.map(({ left, right }) => [left.id, right.id])).toEqual(IDS.map((id) => [id, id]));
  });
});
