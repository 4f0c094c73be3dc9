import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cli, parseLines, scratch, startCli } from '../support/cli.js';

const JOB = '--key key --time ts --time-unit ms --window 10s --parallelism 2';
const TABLE = 'key,ts,value\na,1000,5\na,12000,7\nb,2000,1\n';

describe('tidemark run', () => {
  test('writes results, late records and counts', async () => {
    const folder = scratch({ 'in.csv': TABLE });
    const { status, stdout, stderr } = await cli(
      `run in.csv ${JOB} --agg count --agg sum:value --late late.jsonl --stats stats.json`,
      { cwd: folder.path },
    );
    expect(status).toBe(0);
    expect(stdout).toBe(
      '{"key":"a","start":0,"end":10000,"count":1,"sum_value":5}\n{"key":"a","start":10000,"end":20000,"count":1,"sum_value":7}\n',
    );
    expect(stderr).toMatch(/^3 read, 2 processed, 1 late, 0 rejected, 2 results/);
    expect(folder.lines('late.jsonl')).toEqual([
      { record: { key: 'b', ts: '2000', value: '1' }, time: 2000, watermark: 11_999 },
    ]);
    expect(folder.lines('stats.json')).toEqual([{ read: 3, processed: 2, late: 1, rejected: 0, results: 2 }]);
  });

  test('writes CSV and tables with ISO times, and needs no key', async () => {
    const folder = scratch({ 'in.csv': TABLE });
    await cli('run in.csv --time ts --window 1m --agg mean:value --agg list:value --output out.csv', {
      cwd: folder.path,
    });
    expect(folder.text('out.csv')).toBe(
      `start,end,mean_value,list_value\n1970-01-01T00:00:00.000Z,1970-01-01T00:01:00.000Z,${13 / 3},"[5,7,1]"\n`,
    );
    const { stdout } = await cli(`run in.csv ${JOB} --output-format table`, { cwd: folder.path });
    expect(
      stdout
        .split('\n')
        .slice(0, 2)
        .map((line) => line.split(/ +/)),
    ).toEqual([
      ['key', 'start', 'end', 'count'],
      ['a', '1970-01-01T00:00:00.000Z', '1970-01-01T00:00:10.000Z', '1'],
    ]);
  });

  test('keeps a key as text in a table, and with its type in JSON', async () => {
    const keysOf = async (stdin) => parseLines((await cli(`run ${JOB}`, { stdin })).stdout).map(({ key }) => key);
    expect(new Set(await keysOf('key;ts\n0001;1\n1;1\n'))).toEqual(new Set(['0001', '1']));
    expect(new Set(await keysOf('{"key":1,"ts":1}\n{"key":"1","ts":1}\n{"key":true,"ts":1}\n'))).toEqual(
      new Set([1, '1', true]),
    );
  });

  test('rejects bad records with their lines, goes on, and says so in its status', async () => {
    const folder = scratch({
      'in.csv': 'key,ts,value\na,1,1\n"two\nlines",2,1\n,3,1\na,soon,1\na,5,many\na,6\n"a,7,1\na,8,\n',
    });
    const command = `run in.csv ${JOB} --agg count --agg sum:value`;
    const unkept = await cli(command, { cwd: folder.path });
    expect([unkept.status, unkept.stderr]).toEqual([
      3,
      expect.stringContaining('Rejected in.csv:5: no key: "key" is empty'),
    ]);
    const { status, stdout } = await cli(`${command} --rejected bad.jsonl`, { cwd: folder.path });
    expect(status).toBe(0);
    expect(parseLines(stdout).find(({ key }) => key === 'a')).toMatchObject({ count: 2, sum_value: 1 });
    expect(folder.lines('bad.jsonl')).toEqual([
      { source: 'in.csv', line: 5, reason: 'no key: "key" is empty', text: ',3,1' },
      {
        source: 'in.csv',
        line: 6,
        reason: expect.stringContaining('"ts" is "soon", which is not a time'),
        text: 'a,soon,1',
      },
      { source: 'in.csv', line: 7, reason: '"value" is "many", which is not a number', text: 'a,5,many' },
      { source: 'in.csv', line: 8, reason: '2 cells separated by "," where the table has 3 columns', text: 'a,6' },
      { source: 'in.csv', line: 9, reason: 'a quote is opened and never closed', text: '"a,7,1' },
    ]);
  });

  test.each([
    ['in.csv --key user --time ts --window 1s', /in.csv has no field "user". Its fields are: "key", "ts", "value"/],
    ['in.jsonl --time when --window 1s', /in.jsonl has no field "when". Its fields are: "ts", "user.id"/],
    ['- --time ts --window 1s --agg sum:bytes', /stdin has no field "bytes". Its fields are: "ts"/],
    ['in.csv --time ts --window 10', /--window is "10".*ms, s, m, h or d/],
    ['in.csv --time ts', /--window 10s/],
    ['in.csv --window 1s', /--time ts/],
    ['in.csv --time ts --window 1s --agg median:value', /"median:value" is no aggregate. Choose from count, sum:FIELD/],
    ['in.csv --time ts --windw 1s', /unknown option '--windw'[\s\S]*--out-of-orderness/],
    ['absent.csv --time ts --window 1s', /absent.csv: there is no such file/],
    ['in.csv --time ts --window 1s --late ./in.csv', /--late would overwrite .\/in.csv, which is an input/],
  ])('refuses %s, and leaves existing files alone', async (flags, message) => {
    const folder = scratch({ 'in.csv': TABLE, 'in.jsonl': '{"ts":1,"user":{"id":2}}\n', 'out.jsonl': 'precious' });
    const { status, stderr } = await cli(`run ${flags} --output out.jsonl --stats stats.json`, {
      cwd: folder.path,
      stdin: '{"ts":1}\n',
    });
    expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
    expect([folder.text('out.jsonl'), folder.text('in.csv'), existsSync(folder.file('stats.json'))]).toEqual([
      'precious',
      TABLE,
      false,
    ]);
  });

  test('gives a result from a socket as soon as the record that closes it has come', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const { done, stdoutLines } = startCli(`run tcp://127.0.0.1:${server.address().port} --columns key,ts ${JOB}`);
    const lines = stdoutLines();
    const [socket] = await once(server, 'connection');
    socket.write('a,1\na,10000\n');
    expect((await lines.next()).value).toBe('{"key":"a","start":0,"end":10000,"count":1}');
    socket.end('a,10001');
    expect((await lines.next()).value).toBe('{"key":"a","start":10000,"end":20000,"count":2}');
    expect((await done).status).toBe(0);
  });

  test('traces each record through its own generator', async () => {
    const { stderr } = await cli(`run ${JOB} --trace --partition rebalance`, { stdin: TABLE });
    expect(
      stderr
        .replace(/ \(.*?\)/g, '')
        .split('\n')
        .slice(0, 3),
    ).toEqual([
      'worker 0  key "a"  time 1000  largest 1000  watermark 999',
      'worker 1  key "a"  time 12000  largest 12000  watermark 11999',
      'worker 0  key "b"  time 2000  largest 2000  watermark 1999',
    ]);
  });
});

test('tidemark replay prints a line a step', async () => {
  const { stdout } = await cli('replay examples/scenarios/two-workers.json');
  expect(parseLines(stdout)[2]).toMatchObject({
    scenario: 'two workers',
    step: 2,
    watermark: 892_999,
    results: [{ key: 'a', start: 888_000, end: 891_000, records: [0], subtask: 1 }],
  });
});

test.each(['run', 'replay', 'profile', 'bench'])('tidemark %s --help has an example', async (command) => {
  expect(await cli(`${command} --help`)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(`  tidemark ${command} `),
  });
});

test('warnings about many files do not drown out the advice on late records', async () => {
  const content = Buffer.from('key,ts\ncaf\xe9,9000\ncaf\xe9,1\n', 'latin1');
  const folder = scratch(Object.fromEntries(Array.from({ length: 25 }, (_, file) => [`${file}.csv`, content])));
  const { stderr } = await cli(['run', folder.path, ...'--key key --time ts --window 1s'.split(' ')]);
  expect(stderr.match(/Windows-1252/g)).toHaveLength(20);
  expect(stderr).toMatch(/The rest are left out.*50 % of the records were late/s);
});

test('a job module gets its params from --params, and says so when it has none', async () => {
  const command = 'run test/jobs/greeting.job.ts --parallelism 1';
  expect(await cli(`${command} --params {"name":"ada"}`)).toMatchObject({ status: 0, stdout: '{"hello":"ada"}\n' });
  expect(await cli(command)).toMatchObject({ status: 2, stderr: expect.stringContaining('give them with --params') });
});
