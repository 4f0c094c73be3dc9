/* Inputs that can be read in a wrong way with every record accepted. Each is read rightly, or gets one warning. */

import { gzipSync } from 'node:zlib';
import { defineJob, input, sum, tumbling, WatermarkStrategy } from 'tidemark';
import { describe, expect, test } from 'vitest';
import { readOn } from '../support/reading.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const read = (content, options) => readOn(threads, content, options);
const sumsOf = ({ rows }) => rows.map(([, , total]) => total);
const timesOf = ({ rows }) => rows.map(([, startMs]) => new Date(startMs).toISOString().slice(0, 19));
const jsonOf = (values) => values.map((value, at) => `${JSON.stringify({ key: 'a', at, value })}\n`).join('');
const tableOfTimes = (...times) => `key;at;value\n${times.map((time) => `a;${time};1\n`).join('')}`;

describe('a number such as 1.250', () => {
  const QUESTION = expect.stringContaining('whether "1.250" has decimals or thousands');
  const pattern = /(?<key>\w) (?<at>\d) (?<value>.*)/;

  test('has thousands in a JSON string if the decimal mark is a comma, however rare it is', async () => {
    const values = [...Array(300).fill('7'), '1.250', '12,50', '1.250,00', 1.25, '12.5'];
    const found = await read(jsonOf(values), { decimal: ',', chunkBytes: 900 });
    expect([sumsOf(found).slice(300), found.warnings]).toEqual([[1250, 12.5, 1250, 1.25], []]);
    expect(found.rejected).toEqual([[305, expect.stringContaining('12.5')]]);
  });

  test.each([
    ['a JSON string', jsonOf(['1.250', '950']), {}],
    ['a log', 'a 0 1.250\na 1 950\n', { pattern }],
  ])('is questioned in %s, unless the mark is given', async (_, content, options) => {
    expect((await read(content, options)).warnings).toEqual([QUESTION]);
    expect((await read(content, { ...options, decimal: '.' })).warnings).toEqual([]);
    expect(sumsOf(await read(content, { ...options, decimal: ',' }))).toEqual([1250, 950]);
  });

  test.each([
    ['a JSON number', jsonOf([1.251, 950]), {}],
    ['JSON strings that show the mark', jsonOf(['1.250', '950', '0.5']), {}],
    ['a log that shows the mark', 'a 0 1.250\na 1 950\na 2 0.004\n', { pattern }],
    ['a log that always has three decimals', 'a 0 1.250\na 1 9.500\n', { pattern }],
  ])('is not questioned in %s', async (_, content, options) => {
    expect((await read(content, options)).warnings).toEqual([]);
  });

  test.each([
    ['key;at;value\na;0;1.250\n', 'key,at,value\na,1,12.5\n', 1],
    ['key,at,value\na,0,1.250\n', 'key;at;value\na;1;12,5\n', 1],
    ['key;at;value\na;0;1.250\n', 'key;at;value\na;1;12,5\n', 0],
    ['key,at,value\na,0,1.250\n', 'key;at;value\na;1;12.5\n', 0],
  ])('in %j beside %j is questioned %i times', async (doubtful, telling, count) => {
    const { warnings } = await read({ 'a.csv': doubtful, 'b.csv': telling });
    expect(warnings.map((warning) => warning.replace(/^.*a\.csv/, ''))).toEqual(Array(count).fill(QUESTION));
  });
});

describe('a row with a spare empty cell', () => {
  test('is warned of among rows that have none, since a separator in a value may have shifted it', async () => {
    const { warnings } = await read('key,at,value,note\na,0,1,200.50,\na,1,30.00,x\n');
    expect(warnings).toEqual([expect.stringContaining('"a,0,1,200.50," has more cells than the table has columns')]);
  });

  test.each(['key,at,value\n', 'key,at,value,\n'])('is usual if every row has one, below %j', async (header) => {
    expect((await read(`${header}a,0,1,\na,1,2,\n`)).warnings).toEqual([]);
  });
});

test('the lines of an address in quotes are not taken for swallowed rows', async () => {
  const table = 'at,value,key\n1,100,"Ship to:\nAnn, 5 Main St, Springfield\nBob, 6 Main St, Springfield"\n';
  expect((await read(table)).warnings).toEqual([]);
});

test('a file beside its gzipped copy is warned of, but not beside another file of that name', async () => {
  const table = 'key,at,value\na,0,1\n';
  expect((await read({ 'a.csv': table, 'a.csv.gz': gzipSync(table) })).warnings).toEqual([
    expect.stringMatching(/a\.csv\.gz: it seems to be a copy of .*count twice/),
  ]);
  expect((await read({ 'a.csv': table, 'a.csv.gz': gzipSync(`${table}a,1,1\n`) })).warnings).toEqual([]);
});

describe('times', () => {
  test('of day that have lost their leading zero keep their minutes', async () => {
    const found = await read(tableOfTimes('2024-01-31 130', '2024-01-31 930', '2024-01-31 1430', '2024-01-31 35'), {
      times: { timeFormat: '%F %H%M' },
    });
    expect(timesOf(found)).toEqual(['2024-01-31T01:30:00', '2024-01-31T09:30:00', '2024-01-31T14:30:00']);
    expect(found.rejected).toHaveLength(1);
  });

  test.each(['2024-01-31 00:00:00', '2024-01-31T00:00:00.000', '31.01.2024 0:00', '1/31/2024 12:00:00 AM'])(
    'of day are read beside the date %s',
    async (date) => {
      const found = await read(`key;day;clock;value\na;${date};14:11:12;1\n`, { time: ['day', 'clock'] });
      expect(timesOf(found)).toEqual(['2024-01-31T14:11:12']);
    },
  );

  test.each([
    ['240131101112', { timeUnit: undefined }, '2024-01-31T10:11:12'],
    ['01.02.2024', { dateOrder: 'month-first' }, '2024-01-02T00:00:00'],
    ['01.02.24 2:11 PM', { dateOrder: 'month-first' }, '2024-01-02T14:11:00'],
    ['24/01/31 10:11', {}, '2024-01-31T10:11:00'],
    ['24/01/31 11:11:12.5 +01:00', {}, '2024-01-31T10:11:12'],
  ])('such as %s get a warning whose format reads them', async (time, times, meant) => {
    const { warnings } = await read(tableOfTimes(time), { times });
    const [, timeFormat] = /set timeFormat: '(.*?)'/.exec(warnings.join());
    const cured = await read(tableOfTimes(time), { times: { timeUnit: undefined, timeFormat } });
    expect([timesOf(cured), cured.warnings]).toEqual([[meant], []]);
  });
});

describe('a name with dots within a nested object', () => {
  const ways = [
    (size) => ({ attributes: { 'http.size': size } }),
    (size) => ({ attributes: { http: { size } } }),
    (size) => ({ 'attributes.http.size': size }),
  ];
  const recordsOf = (wayCount) =>
    Array.from({ length: 600 }, (_, row) => ({ key: 'a', at: 0, ...ways[row % wayCount](row) }));

  test.each([1, 3])('is found in a file whose records are written in %i ways', async (wayCount) => {
    const lines = recordsOf(wayCount).map((record) => `${JSON.stringify(record)}\n`);
    const found = await read(lines.join(''), { value: 'attributes.http.size', chunkBytes: 9000 });
    expect([sumsOf(found), found.lasts]).toEqual([[599 * 300], [599]]);
  });

  test.each([1, 3])('is found in pushed records that are written in %i ways', async (wayCount) => {
    const watermarks = WatermarkStrategy.noWatermarks().withTimestampAssigner('at');
    const job = defineJob(() => ({
      out: input('in', { watermarks })
        .keyBy('key')
        .window(tumbling(1))
        .aggregate({ total: sum('attributes.http.size') }),
    }));
    const { out } = await collect(job, { threads, parallelism: 2 }, (run) =>
      run.input('in').writeAll(recordsOf(wayCount)),
    );
    expect(out).toMatchObject([{ total: 599 * 300 }]);
  });
});
