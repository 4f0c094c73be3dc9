import { gzipSync } from 'node:zlib';
import { defineJob, distinct, input, last, read, sum, tumbling, WatermarkStrategy } from 'tidemark';
import { describe, expect, test } from 'vitest';
import { cli, parseLines, scratch } from '../support/cli.js';
import { readOn } from '../support/reading.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();

const readAll = (content, options) => readOn(threads, content, options);

const TABLE = 'key,at,value\nZoë€,1,1.5\nb,2,2000\n';
const JSON_ROWS = [
  { key: 'Zoë€', at: 1, value: 1.5 },
  { key: 'b', at: 2, value: 2000 },
];
const JSON_LINES = JSON_ROWS.map((row) => `${JSON.stringify(row)}\n`).join('');
const ROWS = [
  ['Zoë€', 1, 1.5],
  ['b', 2, 2000],
];
const utf16 = (text) => Buffer.from(text, 'utf16le');
const windows1252 = (text) => Buffer.from(text.replace('€', '\x80'), 'latin1');

test.each([
  ['semicolons', TABLE.replaceAll(',', ';')],
  ['tabs', TABLE.replaceAll(',', '\t')],
  ['pipes', TABLE.replaceAll(',', '|')],
  ['a separator that is given', TABLE.replaceAll(',', ':'), { separator: ':' }],
  [
    'quotes, with a line break and doubled ones inside',
    '"key","note","at","value"\n"Zoë€","a,""b""\nc","1","1.5"\nb,,2,2000\n',
  ],
  ['CRLF', TABLE.replaceAll('\n', '\r\n')],
  ['CR', TABLE.replaceAll('\n', '\r')],
  ['mixed line ends and no last one', 'key,at,value\r\nZoë€,1,1.5\rb,2,2000'],
  ['empty rows', '\n,,\nkey,at,value\n\nZoë€,1,1.5\n  \n,,\nb,2,2000\n\n'],
  ['a title', `Sales, by day; all regions\nExported:,today,\n\n${TABLE}`],
  ['a sep= line', `sep=;\r\n${TABLE.replaceAll(',', ';')}`],
  ['spaces around cells', ' key , at , value \n Zoë€ , 1 , "1.5" \nb,\t2, 2000\n'],
  ['a header in another case', TABLE.replace('key,at,value', 'KEY,At,Value')],
  ['a trailing separator', TABLE.replaceAll('\n', ',\n')],
  ['no header', 'Zoë€;1;1.5\nb;2;2000\n', { columns: ['key', 'at', 'value'] }],
  [
    'columns in another order in each file',
    { 'a.csv': 'key,at,value\nZoë€,1,1.5\n', 'b.csv': 'Value;Key;At\n2000;b;2\n', 'empty.csv': '', _SUCCESS: 'x' },
  ],
  ['decimal commas and thousands points', 'key;at;value\nZoë€;1;1,5\nb;2;2.000\n'],
  ['decimal commas in quotes', 'key,at,value\nZoë€,1,"1,5"\nb,2,"2 000"\n'],
  ['thousands commas', 'key,at,value\nZoë€,1,1.5\nb,2,"2,000"\n'],
  ['thousands apostrophes', "key;at;value\nZoë€;1;1.5\nb;2;2'000.00\n"],
  ['a decimal mark that is given', 'key;at;value\nZoë€;1;1,500\nb;2;2.000\n', { decimal: ',' }],
  ['a byte-order mark', `\ufeff${TABLE}`],
  ['UTF-16', utf16(`\ufeff${TABLE}`)],
  ['big-endian UTF-16', utf16(`\ufeff${TABLE}`).swap16()],
  ['UTF-16 without a mark', utf16(TABLE)],
  ['a code page that is given', windows1252(TABLE), { encoding: 'cp1252' }],
  ['gzip', gzipSync(TABLE)],
  [
    'gzip in two members around UTF-16',
    Buffer.concat([utf16(`\ufeff${TABLE.slice(0, 20)}`), utf16(TABLE.slice(20))].map((part) => gzipSync(part))),
  ],
  [
    'gzip with zeros after each member',
    Buffer.concat([TABLE.slice(0, 15), TABLE.slice(15)].flatMap((part) => [gzipSync(part), Buffer.alloc(512)])),
  ],
  ['JSON Lines', `\ufeff${JSON_LINES}`],
  [
    'JSON in any order and spacing, with escapes',
    ' { "value" : "1.5", "at":1, "k\\u0065y":"Zo\\u00eb€" }\r\n\n{"at":"2","key":"\\u0062","value":2e3}',
  ],
  [
    'nested JSON',
    JSON_ROWS.map((row) => JSON.stringify({ a: { b: row }, at: row.at })).join('\n'),
    { key: 'a.b.key', value: 'a.b.value' },
  ],
  ['a JSON array', JSON.stringify(JSON_ROWS)],
  ['an indented JSON array, gzipped', gzipSync(`\ufeff\n${JSON.stringify(JSON_ROWS, null, 2)}\n`)],
  ['indented JSON objects', JSON_ROWS.map((row) => JSON.stringify(row, null, 2)).join('\n')],
])('%s', async (_, content, options = {}) => {
  expect(await readAll(content, options)).toMatchObject({ rows: ROWS, rejected: [], warnings: [] });
});

describe('encodings', () => {
  test.each([0, 20_000])('Windows-1252 is the announced fallback, also after %i lines of ASCII', async (count) => {
    const folder = scratch({ 'a.csv': windows1252(TABLE.replace('\n', `\n${'b,0,0\n'.repeat(count)}`)) });
    const { stdout, stderr } = await cli(`run ${folder.file('a.csv')} --key key --time at --window 1s`);
    expect(
      parseLines(stdout)
        .map(({ key }) => key)
        .sort(),
    ).toEqual(['Zoë€', 'b']);
    expect(stderr.match(/Windows-1252.*--encoding/g)).toHaveLength(1);
  });

  test.each([
    ['windows-1251', [0xcc, 0xe8, 0xf0], 'Мир'],
    ['shift_jis', [0x83, 0x7c, 0x95, 0x5c], 'ポ表'],
  ])('%s', async (encoding, bytes, key) => {
    const content = Buffer.concat(['key|at|value\n', bytes, '|1|2\n'].map((part) => Buffer.from(part)));
    expect((await readAll(content, { encoding })).rows).toEqual([[key, 1, 2]]);
  });

  test('a stray byte in UTF-8 rejects its record', async () => {
    const content = Buffer.concat([Buffer.from(TABLE), Buffer.from('\xff,3,4\n', 'latin1')]);
    expect(await readAll(content)).toMatchObject({ rows: ROWS, rejected: [[4, 'the text is not valid UTF-8']] });
  });
});

describe('values', () => {
  test('a missing one is left out, and other text rejects its record', async () => {
    const { rows, rejected } = await readAll(
      'key,at,value\na,1,\na,1,NA\na,1,null\na,1,-2\nb,2,\nb,2,12 kg\nb,2,"1,2,3"\n',
    );
    expect([rows, rejected.map(([line]) => line)]).toEqual([
      [
        ['a', 1, -2],
        ['b', 2, null],
      ],
      [7, 8],
    ]);
  });

  test('one that is kept has its decimal comma read too', async () => {
    expect((await readAll('key;at;value\na;1;1,5\nb;2;007\n')).lasts).toEqual([1.5, '007']);
  });

  test.each(['1.234', '1,234'])('%s alone between semicolons is refused, unless a later row tells', async (number) => {
    const table = `key;at;value\n${`a;1;${number}\n`.repeat(300)}`;
    await expect(readAll(table)).rejects.toThrow('the option decimal');
    expect((await readAll(`${table.replaceAll('a;1', 'b;2').slice(0, 23)}c;3;0,5\n`)).rows[0][2]).toBe(
      number.includes('.') ? 1234 : 1.234,
    );
  });

  test('one that is ambiguous only after the dialect was settled is rejected', async () => {
    const { rejected } = await readAll(`key;at;value\n${'a;1;5\n'.repeat(300)}a;1;1.234\n`);
    expect(rejected).toEqual([[302, expect.stringContaining('the option decimal')]]);
  });

  test('integer keys beyond 2^53 do not merge', async () => {
    const { rows } = await readAll(
      '[{"key":9007199254740992,"at":1,"value":1},{"key":9007199254740993,"at":2,"value":2}]',
    );
    expect(rows.map(([key]) => key)).toEqual([2n ** 53n, 2n ** 53n + 1n]);
  });

  test('an element of an array is rejected with its line, and a cut-off array is announced', async () => {
    const { rows, rejected, warnings } = await readAll(
      '[\n {\n"key":"a","at":1,"value":1\n },\n 7,\n {"key":"b","at":2,"value":2},\n {"key"',
    );
    expect([rows.length, rejected.map(([line]) => line), warnings]).toEqual([
      2,
      [5, 7],
      [expect.stringContaining('cut off')],
    ]);
  });
});

describe('times', () => {
  const timesOf = async (texts, times) => {
    const { rows, rejected } = await readAll(
      `key|at|value\n${texts.map((text, index) => `${index}|${text}|1\n`).join('')}`,
      { times },
    );
    const found = new Map(rows.map(([key, ms]) => [Number(key), new Date(ms).toISOString()]));
    return texts.map((_, index) => found.get(index) ?? rejected.find(([line]) => line === index + 2)[1]);
  };

  test.each(
    Object.entries({
      '2024-01-31T10:11:12.000Z': [
        ...[
          '2024-01-31T10:11:12Z',
          '2024-01-31 10:11:12',
          '2024-01-31t11:11:12+01:00',
          '2024-01-31T11:11:12+0100',
          '2024-01-31 11:11:12+01',
        ],
        ...[
          '2024-01-31 04:41:12 -05:30',
          '20240131T101112Z',
          '2024-01-31 10:11:12 UTC',
          '2024-01-31T11:11:12+01:00[Europe/Paris]',
        ],
        ...[
          'Wed, 31 Jan 2024 10:11:12 GMT',
          '31 Jan 2024 05:11:12 EST',
          '31/Jan/2024:11:11:12 +0100',
          '2024/01/31 10:11:12',
          '31.01.2024 10:11:12',
        ],
        ...[
          'January 31st, 2024 at 10:11:12 a.m.',
          'Wed Jan 31 10:11:12 UTC 2024',
          'Wed Jan 31 2024 11:11:12 GMT+0100 (Central European Time)',
        ],
        ...['31-JAN-24 10:11:12', '1/31/2024, 10:11:12\u202fAM', '1706695872000'],
      ],
      '2024-01-31T10:11:12.123Z': ['2024-01-31T10:11:12.123999999Z', '2024-01-31 10:11:12,123', '1706695872123.9'],
      '2024-01-31T00:00:00.000Z': [
        '2024-01-31',
        '2024/1/31',
        '31.1.2024',
        '31 January 2024',
        'Jan 31, 2024 12:00 AM',
        '2024-01-30T24:00',
      ],
      '2024-02-29T12:00:00.000Z': ['Feb 29, 2024 12:00 PM', '29 Feb 2024 12 pm'],
    }),
  )('every form of %s', async (expected, texts) => expect(await timesOf(texts)).toEqual(texts.map(() => expected)));

  test.each([
    ['s', '1706695872.123'],
    ['s', '1706695872,1234'],
    ['us', '1706695872123999'],
    ['ns', '1706695872123999999'],
  ])('an epoch number in %s: %s', async (unit, text) =>
    expect(await timesOf([text], { timeUnit: unit })).toEqual(['2024-01-31T10:11:12.123Z']),
  );

  test('what is no time is rejected', async () => {
    const texts = [
      '2024-02-30',
      '2023-02-29T00:00:00Z',
      '30.02.2024',
      '2024-01-31 25:00',
      'Jan 31, 2024 13:00 PM',
      '2024-01-31 10:11 XYZ',
      '10:11',
      'Ma 3, 2024',
    ];
    expect(await timesOf(texts)).toEqual(texts.map(() => expect.stringContaining('is not a time')));
  });

  test('the order of day and month is settled by any row, another file or the option, and never guessed', async () => {
    expect(await timesOf(['01/02/2024', '13/02/2024'])).toEqual([
      '2024-02-01T00:00:00.000Z',
      '2024-02-13T00:00:00.000Z',
    ]);
    expect((await timesOf(['01/02/2024', '02/13/2024']))[0]).toMatch('2024-01-02');
    expect(await timesOf(['01/02/2024', '13/02/2024'], { dateOrder: 'month-first' })).toEqual([
      '2024-01-02T00:00:00.000Z',
      expect.stringContaining('month-first'),
    ]);
    const files = { a: 'key,at,value\na,01/02/2024,1\n', b: 'key,at,value\nb,13/02/2024,1\n' };
    expect((await readAll(files)).rows[0][1]).toBe(Date.UTC(2024, 1, 1));
    for (const texts of [['01/02/2024'], ['13/02/2024', '02/13/2024']])
      await expect(timesOf(texts)).rejects.toThrow('dateOrder');
  });

  test('a row far down a file settles it too', async () => {
    const path = scratch({ a: `at\n${'01/02/2024\n'.repeat(50_000)}13/02/2024\n` }).file('a');
    expect(parseLines((await cli(`run ${path} --time at --window 1d`)).stdout)[0]).toMatchObject({
      start: Date.UTC(2024, 1, 1),
      count: 50_000,
    });
  });

  test('a time that daylight saving skips moves on, and one that it repeats is its first', async () => {
    const texts = ['2024-03-31 02:30:00', '31.03.2024 02:30', '2024-10-27 02:30:00', '27.10.2024 02:30'];
    const [skipped, repeated] = ['2024-03-31T01:30:00.000Z', '2024-10-27T00:30:00.000Z'];
    expect(await timesOf(texts, { timeZone: 'Europe/Berlin' })).toEqual([skipped, skipped, repeated, repeated]);
  });

  test("the machine's zone does not matter", async () => {
    const { stdout } = await cli('run --time at --window 1ms', {
      stdin: 'at\n31 Jan 2024 10:11\n',
      env: { ...process.env, TZ: 'Asia/Tokyo' },
    });
    expect(parseLines(stdout)[0].start).toBe(Date.UTC(2024, 0, 31, 10, 11));
  });
});

test('access logs in both formats, with escapes and requests that are no HTTP', async () => {
  const lines = [
    '10.0.0.1 - ada lovelace [31/Jan/2024:11:11:12 +0100] "GET /a b?q=\\"x\\" HTTP/1.1" 200 12',
    'example.org:443 ::1 - - [31/Jan/2024:10:11:13 +0000] "\\x16\\x03" 400 - "-" "Fox \\"1\\"" 0.003',
    'garbage',
  ];
  const path = scratch({ 'log.gz': gzipSync(lines.join('\n')) }).file('log.gz');
  const { out, rejected } = await collect(
    defineJob(() => ({ out: read(path) })),
    { threads },
  );
  expect(out.map(Object.values)).toEqual([
    ['10.0.0.1', 'ada lovelace', '31/Jan/2024:11:11:12 +0100', 'GET', '/a b?q="x"', 'HTTP/1.1', 200, 12, '-', '-'],
    ['::1', '-', '31/Jan/2024:10:11:13 +0000', '-', '\\x16\\x03', '-', 400, null, '-', 'Fox "1"'],
  ]);
  expect(rejected).toMatchObject([{ line: 3, text: 'garbage' }]);
});

test.each([
  ['www.example.org 10.0.0.1 - -', '10.0.0.1', '-'],
  ['www.example.org 10.0.0.1, 10.0.0.2 - ada', '10.0.0.1', 'ada'],
  ['10.0.0.1, 10.0.0.2 - -', '10.0.0.1', '-'],
  ['::1 - ada lovelace', '::1', 'ada lovelace'],
  ['10.0.0.1 ident -', '10.0.0.1', '-'],
  ['example.org:80 10.0.0.1 ident ada', '10.0.0.1', 'ada'],
])('the client of a log line that starts with %s', async (start, address, user) => {
  const { path } = scratch({ log: `${start} [31/Jan/2024:10:11:12 +0000] "GET / HTTP/1.1" 200 1\n` });
  const { out } = await collect(
    defineJob(() => ({ out: read(path) })),
    { threads },
  );
  expect(out).toMatchObject([{ address, user }]);
});

test('a column that is only kept has no say in how a sum is read, and distinct compares its text', async () => {
  const { path } = scratch({ table: 'at,value,ids,version\n1,1.250,"3,4",1.1\n2,,"3,4",1.10\n3,,"3,4",NA\n' });
  const watermarks = WatermarkStrategy.noWatermarks().withTimestampAssigner('at');
  const aggregates = { sum: sum('value'), ids: last('ids'), versions: distinct('version') };
  const job = defineJob(() => ({ out: read(path, { watermarks }).windowAll(tumbling(10)).aggregate(aggregates) }));
  expect((await collect(job, { threads })).out).toMatchObject([{ sum: 1.25, versions: 2 }]);
});

test('distinct compares objects by their content', async () => {
  const values = [new Set([1]), new Set([2]), new Map([[1, 2]]), [1n], ['1n'], { a: 1, b: 2 }, { b: 2, a: 1 }];
  const watermarks = WatermarkStrategy.noWatermarks().withTimestampAssigner('at');
  const job = defineJob(() => ({
    out: input('in', { watermarks })
      .windowAll(tumbling(10))
      .aggregate({ values: distinct('value') }),
  }));
  const { out } = await collect(job, { threads }, (run) =>
    run.input('in').writeAll(values.map((value) => ({ at: 1, value }))),
  );
  expect(out).toMatchObject([{ values: 6 }]);
});

test('a number that belies the habit by which those before it were read is rejected', async () => {
  const table = (count) => `key\tat\tvalue\n${'a\t1\t1.500\n'.repeat(count)}b\t2\t1.234,5\n`;
  const { rows, rejected, warnings } = await readAll(table(5000), { chunkBytes: 4096 });
  expect([rows, rejected]).toEqual([[['a', 1, 7500]], [[5002, expect.stringContaining('1.234,5')]]]);
  expect(warnings).toEqual([expect.stringContaining('the option decimal')]);
  expect(await readAll(table(200))).toMatchObject({
    rows: [
      ['a', 1, 300_000],
      ['b', 2, 1234.5],
    ],
    rejected: [],
    warnings: [],
  });
});

test('a file that starts on a date such as 01/01 is read on until one tells the order', async () => {
  const first = 'a,01/01/2024,1\n'.repeat(200);
  expect((await readAll(`key,at,value\n${first}a,13/01/2024,1\n`)).rows).toEqual([
    ['a', Date.parse('2024-01-01'), 200],
    ['a', Date.parse('2024-01-13'), 1],
  ]);
  expect((await readAll(`key,at,value\n${first}`)).rejected).toEqual([]);
});

test.each([
  ['an element that lacks its closing brace', (rows) => `[${rows[0]},\n{"key":"x","more":[{}],\n${rows[1]}]`, 1],
  ['one that lacks an inner one', (rows) => `[${rows[0]},\n{"key":"x","more":{"a":1},\n${rows[1]}]`, 1],
  ['byte-order marks between lines', (rows) => rows.map((row) => `\ufeff${row}\n`).join(''), 0],
])('the other JSON records are read beside %s', async (_, textOf, rejectedCount) => {
  const { rows, rejected } = await readAll(textOf(JSON_ROWS.map((row) => JSON.stringify(row))));
  expect([rows, rejected.length]).toEqual([JSON_ROWS.map(Object.values), rejectedCount]);
});

test.each([
  ['0\n1706695872', "timeUnit: 's'"],
  ['20240131', 'If it is a date'],
  ['45322.42', 'If it is a date'],
  ['20240131101112', 'If it is a date'],
])('the times %j are warned of', async (times, advice) => {
  const { warnings } = await readAll(`key,value,at\n${times.replace(/^/gm, 'a,1,')}\n`);
  expect(warnings).toContainEqual(expect.stringContaining(advice));
});

describe('through a pipe', () => {
  const JOB = 'run --key key --time at --window 1s';
  const rowsAt = (times) => `key,at\n${times.map((at) => `a,${at}\n`).join('')}`;

  test.each([
    ['a gzipped array', gzipSync(JSON.stringify(JSON_ROWS))],
    ['UTF-16 with a title', utf16(`\ufeffSales\n${TABLE}`)],
  ])('%s is read', async (_, stdin) => {
    expect(
      parseLines((await cli(JOB, { stdin })).stdout)
        .map(({ key }) => key)
        .sort(),
    ).toEqual(['Zoë€', 'b']);
  });

  test.each([
    ['seconds', rowsAt([1_706_695_872]), 0, /falls on 1970-01-20.*--time-unit s/],
    ['microseconds', rowsAt([1_706_695_872_000_000]), 0, /--time-unit us/],
    ['nanoseconds', rowsAt(['1706695872000000000']), 3, /Rejected.*--time-unit ns/],
    [
      'many late records',
      rowsAt([9000, 3500, 9100, 4000, 9200]),
      0,
      /40 % .* late and dropped. --out-of-orderness 5s500ms would have kept them all, and so would --complete/,
    ],
    ['a file sorted newest first', rowsAt([9000, 7000, 5000, 3000]), 0, /sorted newest first/],
    ['no header', 'a,1\nb,2\n', 2, /looks like data.*--columns/],
    [
      'nothing readable',
      rowsAt(new Array(50_000).fill('soon')),
      1,
      /None of the first 10000 .*"soon", which is not a time/,
    ],
    [
      'a list inside an object that has the other fields',
      '{"key":"a","page":{"rows":[{"at":1}]}}',
      2,
      /jq -c '\."page"\."rows"\[\]'/,
    ],
    ['a workbook', 'PK\x03\x04', 2, /Excel workbook/],
    ['a gzip stream that is cut off', gzipSync(rowsAt([1, 2, 3])).subarray(0, -9), 1, /stdin: unexpected end/],
  ])('%s is named', async (_, stdin, status, message) => {
    expect(await cli(JOB, { stdin })).toMatchObject({ status, stderr: expect.stringMatching(message) });
  });
});
