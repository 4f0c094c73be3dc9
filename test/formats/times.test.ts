/* Event times as exports write them: their forms, their zones, and the warnings where reading one is a guess. */

import fc from 'fast-check';
import { WatermarkStrategy } from 'tidemark';
import { describe, expect, test } from 'vitest';
import { readOn } from '../support/reading.js';
import { sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const tableOf = (texts) => `key|at|value\n${texts.map((text, index) => `${index}|${text}|1\n`).join('')}`;

/** Each text as an ISO time, or the reason for which it is rejected. */
async function timesOf(texts, times) {
  const { rows, rejected, warnings } = await readOn(threads, tableOf(texts), { times });
  const found = new Map(rows.map(([key, ms]) => [Number(key), new Date(ms).toISOString()]));
  const read = texts.map((_, index) => found.get(index) ?? rejected.find(([line]) => line === index + 2)[1]);
  return { read, warnings };
}

test.each([
  ['07-JUN-23 08.09.10.500000 PM', '2023-06-07T20:09:10.500Z'],
  ['2023-06-07-08.09.10.123456', '2023-06-07T08:09:10.123Z'],
  ['Jun 7, 2023 @ 08:09:10.123', '2023-06-07T08:09:10.123Z'],
  ['Jun  7 2023  8:09:10:123PM', '2023-06-07T20:09:10.123Z'],
  ['2023.06.07. 08:09:10', '2023-06-07T08:09:10.000Z'],
  ['20230607 08:09:10', '2023-06-07T08:09:10.000Z'],
  ['20230607-08:09:10.250', '2023-06-07T08:09:10.250Z'],
  ['2023-06-07 0809', '2023-06-07T08:09:00.000Z'],
  ['20230607 080910', '2023-06-07T08:09:10.000Z'],
  ['2023-06-07 08:09:10 BST', '2023-06-07T07:09:10.000Z'],
  ['2023-06-07 08:09:10 ACST', '2023-06-06T22:39:10.000Z'],
  ['2023-06-07 08:09:10.123 America/New_York', '2023-06-07T12:09:10.123Z'],
])('%s is read without a flag', async (text, expected) => {
  expect(await timesOf([text])).toEqual({ read: [expected], warnings: [] });
});

test('what is no time is rejected with the flag that may help', async () => {
  const { read } = await timesOf(['week 23', '08:09:10', '2023-06-07 08:09 Mars/Olympus', '2023-06-07 08:09 IST']);
  expect(read).toEqual([
    expect.stringMatching(/is not a time.*timeFormat/),
    expect.stringMatching(/has no date.*withTimestampAssigner's list before it/),
    expect.stringContaining('timeZone'),
    expect.stringContaining('timeZone'),
  ]);
});

describe('a time format', () => {
  test.each([
    ['%Y%m%d', '20230607', '2023-06-07T00:00:00.000Z'],
    ['%Y%m%d%H%M%S', '20230607080910', '2023-06-07T08:09:10.000Z'],
    ['%y/%m/%d', '23/06/07', '2023-06-07T00:00:00.000Z'],
    ['%-d/%-m/%Y %I:%M %p', '7/6/2023 12:05 am', '2023-06-07T00:05:00.000Z'],
    ['%a %b %e %T %Y', 'Wed Jun  7 08:09:10 2023', '2023-06-07T08:09:10.000Z'],
    ['%FT%T.%f%z', '2023-06-07T08:09:10.9999+05:30', '2023-06-07T02:39:10.999Z'],
    ['%D %R %Z', '06/07/23 08:09 CEST', '2023-06-07T06:09:00.000Z'],
    ['[%Y-%j] (%H%%)', '[2024-366] (05%)', '2024-12-31T05:00:00.000Z'],
    ['%s.%N', '1686125350.123999', '2023-06-07T08:09:10.123Z'],
    ['%Y年%m月%d日', '2023年6月7日', '2023-06-07T00:00:00.000Z'],
    ['%B %Y', 'June 2023', '2023-06-01T00:00:00.000Z'],
  ])('%s reads %s', async (timeFormat, text, expected) => {
    expect(await timesOf([text], { timeFormat })).toEqual({ read: [expected], warnings: [] });
  });

  test('is the only form that is read, and follows the zone', async () => {
    const texts = ['20230607', '20230230', '1686125350000', '2023-06-07T08:09:10Z'];
    const { read } = await timesOf(texts, { timeFormat: '%Y%m%d', timeZone: 'Asia/Tokyo' });
    expect(read).toEqual(['2023-06-06T15:00:00.000Z', ...new Array(3).fill(expect.stringContaining('"%Y%m%d"'))]);
  });

  test('that ends in Z is in UTC', async () => {
    const { read } = await timesOf(['2023-06-07T08:09:10Z'], { timeFormat: '%FT%TZ', timeZone: 'Asia/Tokyo' });
    expect(read).toEqual(['2023-06-07T08:09:10.000Z']);
  });

  test('reads a number of JSON as its digits, however many rows there are', async () => {
    const lines = '{"key":"a","at":20230607,"value":1}\n'.repeat(500);
    const { rows } = await readOn(threads, lines, { times: { timeFormat: '%Y%m%d' }, chunkBytes: 9000 });
    expect(rows).toEqual([['a', Date.UTC(2023, 5, 7), 500]]);
  });

  test('without a year gives the latest such day that has been, and says so', async () => {
    const days = [-30, 30].map((count) => new Date(Date.now() + count * 86_400_000));
    const texts = days.map((day) => day.toUTCString().slice(5, 11));
    const { read, warnings } = await timesOf(texts, { timeFormat: '%d %b' });
    expect(read[0].slice(0, 10)).toBe(days[0].toISOString().slice(0, 10));
    expect(new Date(read[1]).getUTCFullYear()).toBeLessThan(days[1].getUTCFullYear());
    expect(warnings).toEqual([expect.stringContaining('has no year')]);
  });

  test.each([
    ['yyyy-MM-dd', 'strptime'],
    ['%H:%M', 'no date'],
    ['%Y-%M-%d', 'The month is %m'],
    ['%Y-%m-%d %H:%m', 'month twice'],
    ['%F %I:%M', '%p'],
    ['%Y %Q', '"%Q", which is unknown'],
  ])('%s is refused', (timeFormat, message) => {
    expect(() => WatermarkStrategy.noWatermarks().withTimestampAssigner('at', { timeFormat })).toThrow(message);
  });
});

describe('a time in several fields', () => {
  test('is joined by a space, and needs them all', async () => {
    const table = 'day,clock,key,value\n13/06/2023,8:09 PM,a,1\n07/06/2023,08:09:10,b,2\n07/06/2023,,c,3\n';
    expect(await readOn(threads, table, { time: ['day', 'clock'] })).toMatchObject({
      rows: [
        ['b', Date.UTC(2023, 5, 7, 8, 9, 10), 2],
        ['a', Date.UTC(2023, 5, 13, 20, 9), 1],
      ],
      rejected: [[4, 'no time: "day" or "clock" is missing']],
      warnings: [],
    });
  });

  test('is suggested where only its date is named, but not for a duration', async () => {
    const warningsOf = async (name) =>
      (await readOn(threads, `at,${name},key,value\n2023-06-07,,a,1\n2023-06-07,08:09,a,1\n`)).warnings;
    expect(await warningsOf('Local time')).toEqual([
      expect.stringContaining('Add "Local time" to withTimestampAssigner'),
    ]);
    expect(await warningsOf('duration')).toEqual([]);
  });
});

describe('a guess', () => {
  test.each([
    [['23/06/07', '23/06/08'], "timeFormat: '%y/%m/%d'"],
    [['23.06.07 10:00'], "timeFormat: '%y.%m.%d %H:%M'"],
    [['20230607'], "timeFormat: '%Y%m%d'."],
    [['202306070809'], "timeFormat: '%Y%m%d%H%M'."],
    [['2023060708'], "timeFormat: '%Y%m%d%H'."],
    [['230607'], '1970'],
    [['2023'], 'timeFormat'],
    [['1686125350000', '1686125351'], "timeUnit: 's'"],
  ])('at %j is warned of, once for all files', async (texts, advice) => {
    const files = { a: tableOf(texts), b: tableOf(texts) };
    const { warnings } = await readOn(threads, files, { times: { timeUnit: undefined } });
    expect(warnings).toEqual([expect.stringContaining(advice)]);
  });

  test.each([
    ['20230607', "timeFormat: '%Y%m%d'"],
    ['1686125351', "timeUnit: 's'"],
    ['1686125351000000', "timeUnit: 'us'"],
    ['0', 'no time'],
  ])('at %s is warned of far down a file too', async (text, advice) => {
    const table = tableOf([...new Array(300).fill('1686125350000'), text, text]);
    const { warnings } = await readOn(threads, table, { times: { timeUnit: undefined }, chunkBytes: 500 });
    expect(warnings).toEqual([expect.stringContaining(advice)]);
  });

  test.each([
    [['6/17/23', '6/18/23'], {}],
    [['23/06/07', '23/06/95'], {}],
    [['23/06/07'], { dateOrder: 'day-first' }],
    [['2023'], { timeUnit: 'ms' }],
    [['1970-01-01', '9999-12-31', '1686125350000'], { timeUnit: undefined }],
  ])('at %j with %j is none', async (texts, times) => {
    expect((await timesOf(texts, times)).warnings).toEqual([]);
  });
});

describe('local time', () => {
  test.each([
    ['CST', 'Asia/Shanghai', '02:00', 0],
    ['CST', 'America/Havana', '15:00', 0],
    ['CST', 'America/Chicago', '16:00', 0],
    ['CST', 'Europe/Berlin', '16:00', 1],
    ['CST', undefined, '16:00', 1],
    ['PST', 'Asia/Manila', '02:00', 0],
    ['PST', 'Asia/Singapore', '18:00', 0],
    ['IST', 'Asia/Kolkata', '04:30', 0],
  ])('10:00 %s with the zone %s is %s in UTC', async (letters, timeZone, clock, warningCount) => {
    expect(await timesOf([`2023-01-09 10:00 ${letters}`], { timeZone })).toEqual({
      read: [`2023-01-09T${clock}:00.000Z`],
      warnings: new Array(warningCount).fill(expect.stringContaining('CST')),
    });
  });

  test.each([
    ['2023-11-05 01:30:00', 'America/Denver', 1],
    ['05.11.2023 01:30', 'America/Denver', 1],
    ['2023-11-05 01:30:00 America/Denver', undefined, 1],
    ['2023-04-02 01:45:00', 'Australia/Lord_Howe', 1],
    ['2023-11-05 01:30:00-06:00', 'America/Denver', 0],
    ['2023-11-05 00:59:59', 'America/Denver', 0],
    ['2023-11-05 02:00:00', 'America/Denver', 0],
  ])('%s in %s gives %i warnings of a repeated hour, also far down a file', async (text, timeZone, count) => {
    const table = tableOf([...new Array(300).fill('2023-01-01 00:00:00'), text, text]);
    const { warnings } = await readOn(threads, table, { times: { timeZone }, chunkBytes: 500 });
    expect(warnings).toEqual(new Array(count).fill(expect.stringMatching(/ambiguous.*daylight saving/)));
  });
});

describe('parts of a millisecond are cut off', () => {
  const DIGITS_BELOW_MS = { s: -3, ms: 0, us: 3, ns: 6 };
  const samples = fc.sample(
    fc.tuple(fc.integer({ min: 1e12, max: 2e12 }), fc.stringMatching(/^(9{3,12}|0{3,9}1?|\d{3,9})$/)),
    {
      seed: 1,
      numRuns: 150,
    },
  );
  const writtenIn = (unit) =>
    samples.map(([ms, rest]) => {
      const digits = `${ms}${rest.padEnd(6, rest[0])}`;
      const point = 13 + DIGITS_BELOW_MS[unit];
      return `${digits.slice(0, point)}.${digits.slice(point)}`.replace(/\.$/, '');
    });
  const jsonOf = (texts, more) => texts.map((text, key) => `{"key":${key},"at":${text},"value":${more}}\n`).join('');

  test.each(Object.keys(DIGITS_BELOW_MS))('in %s', async (timeUnit) => {
    const texts = writtenIn(timeUnit);
    // The kernels leave a padded number, and a number in a string with a space, to the general reader.
    const inputs = [
      [tableOf(texts)],
      [tableOf(texts.map((text) => ` ${text}`)), { numbers: ['at'] }],
      [jsonOf(texts, '1')],
      [jsonOf(texts, '" 1"')],
    ];
    for (const [content, options] of inputs) {
      const { rows } = await readOn(threads, content, { ...options, times: { timeUnit }, chunkBytes: 500 });
      const byKey = rows.map(([key, ms]) => [Number(key), ms]).sort(([left], [right]) => left - right);
      expect(byKey).toEqual(samples.map(([ms], key) => [key, ms]));
    }
  });

  test('before 1970 too, and with an exponent', async () => {
    const { read } = await timesOf(['-0.0001', '-1.001', '1.0019999e0', '16861253509999e-4'], { timeUnit: 's' });
    expect(read.map(Date.parse)).toEqual([-1, -1001, 1001, 1_686_125_350_999]);
  });
});
