/* Inputs that are no plain table: logs, JSON with its records inside an object, dumps without quotes, and what is no text. */

import { gzipSync } from 'node:zlib';
import { defineJob, read } from 'tidemark';
import { describe, expect, test } from 'vitest';
import { scratch } from '../support/cli.js';
import { readOn } from '../support/reading.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const readAll = (content, options) => readOn(threads, content, options);
const recordsOf = async (content, options) => {
  const { path } = scratch({ input: content });
  return (
    await collect(
      defineJob(() => ({ out: read(path, options) })),
      { threads },
    )
  ).out;
};
const RECORDS = [
  { key: 'a]"', at: 1, value: 5, tags: [{ name: 'x' }] },
  { key: 'b', at: 2, value: 7, tags: [] },
];
const CLEAN = { rows: RECORDS.map(({ key, at, value }) => [key, at, value]), rejected: [], warnings: [] };

describe('records inside a JSON object', () => {
  const page = (items) => ({ links: [{ rel: 'self' }], note: '"items":[', data: { total: 2, items }, next: null });

  test.each([
    ['on one line', JSON.stringify({ Records: RECORDS })],
    ['among other fields', JSON.stringify(page(RECORDS))],
    ['indented and gzipped', gzipSync(`\ufeff${JSON.stringify(page(RECORDS), null, 2)}`)],
    ['a page a line', RECORDS.map((record) => `${JSON.stringify(page([record]))}\n`).join('')],
    ['beside an empty page', { a: JSON.stringify({ Records: RECORDS }), b: '{"Records":[],"next":null}' }],
    ['beside a time of the export', JSON.stringify({ at: 9, rows: RECORDS })],
    ['after a long preamble', JSON.stringify({ schema: new Array(60_000).fill({ name: 'x' }), rows: RECORDS })],
  ])('are found %s', async (_, content) => {
    expect(await readAll(content)).toMatchObject(CLEAN);
  });

  test('may be far longer together than a record may be', async () => {
    const { path } = scratch({ input: JSON.stringify({ rows: new Array(30_000).fill(RECORDS[0]) }) });
    const job = defineJob(() => ({ out: read(path).partitionBy('key') }));
    expect((await collect(job, { threads, maxRecordBytes: 1000 })).out).toHaveLength(30_000);
  });

  test('are not looked for where the object is the record, or the job names no field', async () => {
    const orders = RECORDS.map((record) => `${JSON.stringify({ ...record, parts: RECORDS })}\n`).join('');
    expect(await readAll(orders)).toMatchObject(CLEAN);
    expect(await recordsOf(JSON.stringify({ rows: RECORDS }))).toEqual([{ rows: RECORDS }]);
  });

  test.each([
    [JSON.stringify({ may: RECORDS, june: RECORDS.slice(1) }), 'although "june" seems to hold records too'],
    [`${JSON.stringify({ rows: RECORDS })}\n{"error":"too many calls"}\n`, '1 of its objects do not have it'],
    [JSON.stringify({ rows: RECORDS }).slice(0, -2), 'cut off'],
    [JSON.stringify({ ...RECORDS[0], rows: RECORDS }), 'read as one record'],
  ])('what is left out is warned of (%#)', async (content, warning) => {
    expect((await readAll(content)).warnings).toEqual([expect.stringContaining(warning)]);
  });

  test('give the fields that a misspelt one is compared with', async () => {
    const content = JSON.stringify({ rows: RECORDS });
    await expect(readAll(content, { key: 'k', time: 't', value: 'v' })).rejects.toThrow('"key", "at", "value"');
  });
});

describe('a table whose names are in a #fields line', () => {
  const ROWS = [
    ['a', 1, 5],
    ['b', 2, null],
  ];

  test.each([
    [
      'IIS',
      '#Software: Server 1\r\n#Fields: key at value\r\na 1 5\r\n#Date: 7 8\r\n#Fields: key at value\r\nb 2 -\r\n',
    ],
    ['Exchange', '#Fields: key,at,subject,value\na,1,"Hi, you",5\nb,2,Re: Hi,\n'],
    ['CloudFront', '#Version: 1.0\n#Fields: at Key value\n1\ta\t5\n2\tb\t-\n'],
    [
      'Zeek',
      '#separator \\x09\n#fields\tkey\tat\tvalue\tquery\n#types\ta\tb\tc\td\na\t1\t5\t"x\nb\t2\t-\ty"\n#close\t2024\n',
    ],
  ])('as %s writes it', async (_, content) => {
    expect(await readAll(content)).toMatchObject({ rows: ROWS, rejected: [], warnings: [] });
  });

  test('is never read under the wrong names', async () => {
    const start = '#Fields: key at value\na 1 5\n';
    for (const more of ['', 'a 1 5\n'.repeat(300)])
      await expect(readAll(`${start}${more}#Fields: key value at\nb 7 2\n`)).rejects.toThrow(
        'input: the columns change',
      );
    expect(await readAll(`${start}#Fields: key at value more\nb 2 7 x\n`)).toMatchObject({
      rejected: [[4, expect.stringContaining('4 cells')]],
      warnings: [expect.stringContaining('the columns change')],
    });
  });
});

describe('any other log', () => {
  const LOG =
    '[2023-06-07 08:09:10,500] WARN took=1.250 slow, very\n  at a.b\n\n[2023-06-07 08:09:11,000] INFO took=- ok\n';

  test('is pointed to a pattern', async () => {
    await expect(readAll(LOG)).rejects.toThrow('{ pattern: /^(?<time>');
  });

  test.each([
    /^\[(?<at>.+?)\] (?<key>\w+) took=(?<value>\S+)/g,
    String.raw`\[(?P<at>.+?)] (?P<key>\w+) took=(?P<value>\S+)`,
  ])('is read by the pattern %s', async (pattern) => {
    expect(await readAll(LOG, { pattern })).toMatchObject({
      rows: [
        ['WARN', Date.UTC(2023, 5, 7, 8, 9, 10, 500), 1.25],
        ['INFO', Date.UTC(2023, 5, 7, 8, 9, 11), null],
      ],
      rejected: [[2, expect.stringContaining('does not match')]],
      warnings: [],
    });
  });

  test('has whole lines without a pattern, and numbers where they are named', async () => {
    expect(await recordsOf('{"a":1}\r\n b, "c\n', { format: 'lines' })).toEqual([
      { line: '{"a":1}' },
      { line: ' b, "c' },
    ]);
    expect(await recordsOf('7 x\n8\n', { pattern: /(?<n>\d+)( (?<rest>.*))?/, numbers: ['n'] })).toEqual([
      { n: 7, rest: 'x' },
      { n: 8, rest: '' },
    ]);
  });

  test.each([
    [{ pattern: '(' }, 'regular expression'],
    [{ quotes: 'false' }, 'true or false'],
    [{ follow: 'false' }, 'true or false'],
    [{ pattern: '(a)' }, 'no named group'],
    [{ pattern: '(?<a>.)', format: 'csv' }, 'cannot go with "csv"'],
  ])('refuses %j', (options, message) => expect(() => read('log', options)).toThrow(message));
});

describe('quotes', () => {
  const DUMP = 'at\tkey\tvalue\n1\t"a\t1\n2\tb\t1\n3\t27"\t1\n4\t""\t1\n';

  test('that swallow rows are warned of', async () => {
    expect((await readAll(DUMP)).warnings).toEqual([expect.stringMatching(/3 lines.*quotes: false/)]);
  });

  test('can be ordinary characters', async () => {
    const { rows, warnings } = await readAll(DUMP, { quotes: false });
    expect([rows.map(([key]) => key), warnings]).toEqual([['"a', 'b', '27"', '""'], []]);
    expect(await recordsOf('"a,b\n"x","y""\n', { quotes: false })).toEqual([{ '"a': '"x"', b: '"y""' }]);
  });

  test('around lines of prose are not warned of', async () => {
    const table = 'at,value,key\n1,1,"Dear all\nwell, yes, no"\n2,2,"12 High St\nLeeds\nUK"\n';
    expect((await readAll(table)).warnings).toEqual([]);
  });
});

describe('text', () => {
  test('that is valid UTF-8 stays so, however many U+FFFD it holds', async () => {
    const { rows, warnings } = await readAll('key,at,value,note\nKöln,1,1,\ufffd\ufffd\ufffd\n\ufffd,2,1,\n');
    expect([rows.map(([key]) => key), warnings]).toEqual([['Köln', '\ufffd'], []]);
  });

  test.each(['key;at;\xe8as\na;1;1\n', '{"key":"a","at":1,"\xe8as":1}\n'])(
    '%j that is not UTF-8 points to the option encoding',
    async (text) => {
      await expect(readAll(Buffer.from(text, 'latin1'), { value: 'čas' })).rejects.toThrow('the option encoding');
      expect(
        (await readAll(Buffer.from(text, 'latin1'), { value: 'čas', encoding: 'windows-1250' })).rows,
      ).toHaveLength(1);
    },
  );

  test.each([
    ['Obj\x01\x04\x16avro.schema', 'an Avro file'],
    ['SQLite format 3\0\x10\0', 'an SQLite database'],
    ['ORC\x11\0\0\x0a\x06', 'an ORC file'],
    [`${'a.csv'.padEnd(257, '\0')}ustar\0`, 'a tar archive'],
    ['\x93\x01\x02\x03\xa1k\x04\x05\x06\x07\x08\nx', 'a binary file'],
  ])('a binary format is named, and not printed (%#)', async (text, what) => {
    const error = await recordsOf(Buffer.from(text, 'latin1')).catch((thrown) => thrown);
    expect(error.message).toMatch(new RegExp(`^[ -~]* is ${what}[ -~]*$`));
  });

  test('a header that starts as a signature does is still one', async () => {
    expect(await recordsOf('ORCID,n\nx,1\n')).toEqual([{ ORCID: 'x', n: '1' }]);
  });
});
