/* The first run on a file as people have it: the answer is right, or the command line says why not, and what to add. */

import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { CLI, cli, parseLines, scratch } from '../support/cli.js';

const DAY_MS = 86_400_000;
const MAY_1 = Date.UTC(2023, 4, 1);
const warningsIn = (stderr) => stderr.match(/^Warning: .*/gm) ?? [];

async function runOn(content, flags, command = 'run') {
  const { status, stdout, stderr } = await cli(`${command} in ${flags}`.trim(), { cwd: scratch({ in: content }).path });
  return { status, stdout, stderr, warnings: warningsIn(stderr), results: () => parseLines(stdout) };
}

describe('records out of order', () => {
  const daysOf = (days) =>
    `at,n\n${days.map((day) => `${new Date(MAY_1 + day * DAY_MS).toISOString()},${day}\n`).join('')}`;
  const JOB = '--time at --window 1d --agg sum:n';
  const MANY = Array.from({ length: 100 }, (_, day) => day);

  test.each(['', '--parallelism 3', '--partition rebalance --parallelism 2', '--out-of-orderness 1s'])(
    'are all used with --complete %s',
    async (more) => {
      const { results, warnings } = await runOn(daysOf([4, 3, 2, 0, 3]), `${JOB} --complete ${more}`);
      expect([results().map(({ sum_n }) => sum_n), warnings]).toEqual([[0, 2, 6, 4], []]);
    },
  );

  test('one that is dropped is told of, with a bound that does keep it', async () => {
    const table = daysOf([...MANY, 95]);
    const { warnings } = await runOn(table, JOB);
    expect(warnings).toEqual([
      expect.stringMatching(/1 record was late and dropped\. --out-of-orderness 4d .*--complete/),
    ]);
    expect((await runOn(table, `${JOB} --out-of-orderness 4d`)).warnings).toEqual([]);
    expect((await runOn(table, `${JOB} --late late.jsonl`)).warnings).toEqual([]);
  });

  describe.each([
    ['a session', '--session 3d', [0, 5, 3], [3]],
    ['a session in spite of a bound', '--session 3d --out-of-orderness 1d', [0, 5, 2], [3]],
    ['a sliding window', '--window 4d --slide 2d', [0, 3, 1], [2, 3, 1]],
  ])('one that is not late, but misses %s,', (_, windows, days, counts) => {
    test.each([1, 3])('is told of at parallelism %i, with a bound that does keep it', async (parallelism) => {
      const job = `--time at --key k ${windows} --parallelism ${parallelism}`;
      const table = daysOf(days).replaceAll('\n', ',k\n');
      const { warnings, stderr } = await runOn(table, job);
      expect([stderr, warnings]).toEqual([
        expect.stringContaining('0 late'),
        [expect.stringMatching(/result lacks them\. --out-of-orderness .*--complete/)],
      ]);
      const cure = /--out-of-orderness \w+/.exec(warnings[0])[0];
      const cured = await runOn(table, `${job.replace(/--out-of-orderness \w+ /, '')} ${cure}`);
      expect([cured.warnings, cured.stdout]).toEqual([[], (await runOn(table, `${job} --complete`)).stdout]);
      expect(cured.results().map(({ count }) => count)).toEqual(counts);
    });
  });

  test('one that is behind the watermark, but reaches its session all the same, gets no warning', async () => {
    const table = 'at,k\n2023-05-01,other\n2023-05-06,a\n2023-05-04,a\n';
    const { results, warnings } = await runOn(table, '--time at --key k --session 3d');
    expect([results().map(({ count }) => count), warnings]).toEqual([[1, 2], []]);
  });

  test("a module's output named late keeps nothing without --late", async () => {
    const path = scratch({ in: daysOf([...MANY, 95]) }).file('in');
    const warningsWith = async (...more) =>
      warningsIn((await cli(['run', 'test/jobs/days.mjs', '--params', JSON.stringify(path), ...more])).stderr);
    expect(await warningsWith()).toEqual([expect.stringContaining('1 record was late and dropped')]);
    expect(await warningsWith('--late', `${path}.late`)).toEqual([]);
  });

  test('a time in the future is blamed only if there is one', async () => {
    expect((await runOn(daysOf([50, 3, 90, 4, 5]), JOB)).warnings).toEqual([expect.not.stringContaining('future')]);
    expect((await runOn(daysOf([1, 90_000, 2, 3]), JOB)).warnings).toEqual([
      expect.stringMatching(/in has a time in the far future, 2269-.*--max-jump/),
    ]);
  });

  test.each([
    ['run', '--follow'],
    ['profile', ''],
  ])('%s %s refuses --complete', async (command, more) => {
    const { status, stderr } = await runOn(daysOf([1]), `${JOB} --complete ${more}`, command);
    expect([status, stderr]).toEqual([2, expect.stringContaining('--complete')]);
  });
});

describe('keys', () => {
  const TABLE = 'at,city,start\n2023-05-01,Oslo,tea\n2023-05-01,"Lima, PE",tea\n2023-05-01,Oslo,tea\n2023-05-01,,jam\n';
  const JOB = '--key city --key start --time at --window 1d';
  const countsOf = (results) => Object.fromEntries(results.map(({ key, count }) => [JSON.stringify(key), count]));

  test.each(['', '--partition hash --parallelism 2'])('of several fields are arrays %s', async (more) => {
    const { results, status, stderr } = await runOn(TABLE, `${JOB} ${more}`);
    expect(countsOf(results())).toEqual({ '["Oslo","tea"]': 2, '["Lima, PE","tea"]': 1 });
    expect([status, stderr]).toEqual([3, expect.stringMatching(/in:5: no key: "city" is empty\n.*--missing-key/)]);
  });

  test('have a column each in a table', async () => {
    const lines = async (format) => (await runOn(TABLE, `${JOB} --output-format ${format}`)).stdout.split('\n');
    expect(await lines('csv')).toEqual(
      expect.arrayContaining([
        'city,key_start,start,end,count',
        '"Lima, PE",tea,2023-05-01T00:00:00.000Z,2023-05-02T00:00:00.000Z,1',
      ]),
    );
    expect((await lines('table')).map((line) => line.split(/ {2,}/).slice(0, 2).join('|'))).toEqual(
      expect.arrayContaining(['city|key_start', 'Oslo|tea']),
    );
  });

  test('that are missing can be kept, whole or in part', async () => {
    expect(countsOf((await runOn(TABLE, `${JOB} --missing-key none`)).results())).toMatchObject({
      '["none","jam"]': 1,
    });
    const json = ['"k":null,', '"k":"",', '"k":7,', ''].map((key) => `{${key}"at":"2023-05-01"}\n`).join('');
    const { results, status } = await runOn(json, '--key k --time at --window 1d --missing-key none');
    expect([status, countsOf(results())]).toEqual([0, { '"none"': 2, '""': 1, 7: 1 }]);
  });
});

test('a window of 1w is refused with the word to use', async () => {
  expect((await runOn('at\n2023-05-01\n', '--time at --window 1w')).stderr).toContain('day, week, month');
});

test('a repeated flag is warned of, unless its values combine or agree', async () => {
  const flags =
    '--time at --time at --window 1h --window 2h --window 1d --agg count --agg max:n --format csv --format csv';
  const { results, warnings } = await runOn('at,n\n2023-05-01,1\n', flags);
  expect(results()).toEqual([{ start: MAY_1, end: MAY_1 + DAY_MS, count: 1, max_n: 1 }]);
  expect(warnings).toEqual([expect.stringContaining('--window is given more than once')]);
});

test('a date without its time of day is warned of only where the windows need that', async () => {
  const table = 'Date,Time\n2023-05-01,10:11:12\n';
  expect((await runOn(table, '--time Date --window 1h')).warnings).toEqual([expect.stringContaining('--time Time')]);
  expect((await runOn(table, '--time Date --window 1d')).warnings).toEqual([]);
  expect((await runOn(table, '--time Date --time Time --window 1h')).results()).toMatchObject([
    { start: MAY_1 + 10 * 3_600_000 },
  ]);
});

describe('windows shorter than a day, with --time-zone', () => {
  const TABLE = 'at\n2023-05-01 08:05\n2023-05-01 08:55\n';

  test.each([
    ['Asia/Kolkata --window 1h', 'add --offset 30m.'],
    ['Asia/Kathmandu --window 2h --slide 1h', 'add --offset 15m.'],
    ['America/Los_Angeles --window 4h', '--offset 0 for times in January, or --offset 3h for times in July'],
    ['Europe/Berlin --window 24h', 'use --window day'],
  ])('%s names the offset', async (flags, advice) => {
    expect((await runOn(TABLE, `--time at --time-zone ${flags}`)).warnings).toEqual([expect.stringContaining(advice)]);
  });

  test.each(['Asia/Kolkata --window 1h --offset 30m', 'Europe/Berlin --window 1h', 'Asia/Kolkata --window 1d'])(
    '%s is right, and says nothing',
    async (flags) => {
      const { results, warnings } = await runOn(TABLE, `--time at --time-zone ${flags}`);
      expect([results().map(({ count }) => count), warnings]).toEqual([[2], []]);
    },
  );
});

describe('without --time', () => {
  test.each([
    [
      'a table',
      'id,Shop name,when,paid\n7,Oslo,2023-05-02 10:00,$5\n8,Lima,2023-05-01 10:00,$6\n',
      /Shop name +"Oslo"/,
    ],
    ['a table without a header', 'a,1682899200,5\nb,1682899260,6\n', /c2 +"1682899200"/],
    ['a date and a time of day', "Day;O'Clock\n01/05/2023;10:00\n02/05/2023;11:00\n", /check --date-order/],
    ['dates as digits', 'day,n\n20230501,1\n20230502,2\n', /--time-format %Y%m%d/],
    [
      'wrapped JSON',
      '{"data":[{"meta":{"ts":1682899200000}},{"meta":{"ts":1682899260000}}]}',
      /meta\.ts +1682899200000/,
    ],
    ['a log', 'I 2023-05-01 10:00:00,123 up\nW 2023-05-01 10:00:01,123 down\n', /--pattern/],
    ['rows with a comma too many', 'Kind,Date,Amount\nA,03/15/2024,1,\nB,03/16/2024,2,\n', /--time Date/],
    ['a date and a time as digits', 'DATE,TIME,n\n20230501,093000,1\n20230501,103000,1\n', /--time DATE --time TIME/],
    ['a syslog', 'May  1 10:00:00 box up\nMay  1 10:00:01 box down\n', /--time-format/],
  ])('the fields of %s are shown, with a command that uses every record', async (_, content, shown) => {
    const { path } = scratch({ 'my file': content });
    const { status, stdout, stderr } = await cli(['run', 'my file'], { cwd: path });
    expect([status, stdout, stderr]).toEqual([2, '', expect.stringMatching(shown)]);
    const [, words] = /^ {2}tidemark (run .*)$/m.exec(stderr);
    const tried = await promisify(execFile)('sh', ['-c', `"$0" "$1" ${words}`, process.execPath, CLI], { cwd: path });
    expect(tried.stderr).toContain('2 read, 2 processed');
  });

  test.each([
    '2023-05-01 01:00:00 PM INFO up',
    'I 2023-05-01 15:00:00 +0200 up',
    '2023-05-01 15:00:00.123 CEST [12] LOG: up',
    '2023-05-01T13:00:00Z WARN up',
    '[Mon May 01 13:00:00.123456 2023] [error] up',
    '1:M 01 May 2023 13:00:00.123 * up',
    'Mon May 01 2023 15:00:00 GMT+0200 (Central European Summer Time) up',
    '2023-05-01 21:00:00 UTC+08:00 up',
    '[01-May-2023 15:00:00 Europe/Berlin] PHP Warning: up',
    '2023-05-01 01:00:00 pm up',
    '2023/05/01 01:00:00\u202fPM up',
    '2023-05-01 13:00:00 Main/Worker amounts',
    '2023-05-01 13:00:00,123 INFO up, at last',
  ])('the pattern that is suggested for %j takes the whole time', async (line) => {
    const [, pattern] = /--pattern '(.*?)'/.exec((await runOn(`${line}\n`, '')).stderr);
    const { stdout } = await cli(['run', '--pattern', pattern, '--time', 'time', '--window', '1h'], {
      stdin: `${line}\n`,
    });
    expect(parseLines(stdout)).toMatchObject([{ start: MAY_1 + 13 * 3_600_000 }]);
  });

  test('the pattern allows for a fraction that the first line lacks', async () => {
    const log = '2023-05-01T13:00:00Z up\n2023-05-01T13:00:01.250Z down\n';
    const [, pattern] = /--pattern '(.*?)'/.exec((await runOn(log, '')).stderr);
    expect(log.match(new RegExp(pattern, 'g'))).toHaveLength(2);
  });

  test("a bank statement's amounts are summed, and not its balances", async () => {
    const { stderr } = await runOn('Date,Amount,Balance\n2023-05-01,-3.50,96.50\n', '');
    expect(stderr).toContain('--agg sum:Amount');
  });

  test('a file that has no time says so', async () => {
    expect(await runOn('name,age\nAda,36\n', '')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/age +"36".*None of them looks like a time/s),
    });
  });
});

test.each(['--key a --key b', '--key a --missing-key x', '--time b', '--time-format %F', '--no-quotes', '--complete'])(
  'a script for Flink is refused for %s, and does not leave it out',
  async (more) => {
    const { status, stderr } = await runOn(
      'at,a,b\n2023-05-01,x,10:00\n',
      `--time at --window 1d ${more}`,
      'export flink-sql',
    );
    expect([status, stderr]).toEqual([2, expect.stringMatching(/export|script|translat/i)]);
  },
);
