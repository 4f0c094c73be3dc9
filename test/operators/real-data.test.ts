import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { cli, parseLines } from '../support/cli.js';

// Other people's data, which is not part of this project. Set TIDEMARK_DATA to the folder that has it.
const DATA = process.env.TIDEMARK_DATA ?? '../shared/data';
const PHONES = `${DATA}/phones-umts.csv`;
const LOG = `${DATA}/apache-access.log`;
const PHONE_FLAGS = '--key S.Device.ID --time S.Client.Detection.Time';

function totalsOf({ status, stdout, stderr }) {
  const results = parseLines(stdout);
  const late = Number(/([\d,]+) late,/.exec(stderr)[1].replace(',', ''));
  return [status, late, results.length, results.reduce((sum, { count }) => sum + count, 0)];
}

describe.skipIf(!existsSync(PHONES))("phones on a mobile network give Flink's answers", () => {
  test.each([
    ['--window 1s', 1111, 4778, 8489],
    ['--window 1s --out-of-orderness 100ms', 102, 4782, 9498],
    ['--window 1s --out-of-orderness 1s', 29, 4790, 9571],
    ['--window 1s --out-of-orderness 6s', 0, 4803, 9600],
    ['--window 1s --allowed-lateness 1s', 29, 5860, 10_648],
    ['--window 10s --slide 1s --out-of-orderness 100ms', 0, 4867, 95_848],
    ['--session 600ms --out-of-orderness 100ms', 40, 18, 9560],
  ])('%s, at any parallelism and through a pipe', async (flags, ...totals) => {
    const first = await cli(`run ${PHONES} ${PHONE_FLAGS} ${flags} --parallelism 1`);
    expect(totalsOf(first)).toEqual([0, ...totals]);
    const fromFile = await cli(`run ${PHONES} ${PHONE_FLAGS} ${flags} --parallelism 5`);
    const fromPipe = await cli(`run ${PHONE_FLAGS} ${flags} --parallelism 2`, { stdin: readFileSync(PHONES) });
    expect([fromFile.stdout === first.stdout, fromPipe.stdout === first.stdout]).toEqual([true, true]);
  });

  test('with a generator on each of four workers', async () => {
    expect(
      totalsOf(await cli(`run ${PHONES} ${PHONE_FLAGS} --window 1s --partition rebalance --parallelism 4`)),
    ).toEqual([0, 38, 4787, 9562]);
  });

  test('with the time as text or as a number', async () => {
    const by = (time) => cli(`run ${PHONES} --key S.Device.ID --window 1s --time S.Message.received.time${time}`);
    const [text, number] = [await by(''), await by('.ms')];
    expect([text.status, text.stdout.length > 0, text.stdout === number.stdout]).toEqual([0, true, true]);
  });

  test('profile finds the same in one pass', async () => {
    const { stdout } = await cli(`profile ${PHONES} ${PHONE_FLAGS} --window 1s --bounds 0,100ms,1s,6s --json`);
    expect(parseLines(stdout).map(Object.values)).toEqual([
      [0, 1111],
      [100, 102],
      [1000, 29],
      [6000, 0],
    ]);
  });

  test('result by result', async () => {
    const { stdout } = await cli(`run ${PHONES} ${PHONE_FLAGS} --window 1s --out-of-orderness 100ms`);
    expect(stdout.split('\n').sort()).toEqual(
      readFileSync(`${DATA}/phones-umts.expected.jsonl`, 'utf8').split('\n').sort(),
    );
  });
});

test.skipIf(!existsSync(LOG)).each([
  ['--window 10s', 20, 1998, 4755],
  ['--session 30m --out-of-orderness 2s', 0, 1084, 4775],
])("a web server's log gives Flink's answers for %s, with no line rejected", async (flags, ...totals) => {
  expect(totalsOf(await cli(`run ${LOG} --key address --time time ${flags}`))).toEqual([0, ...totals]);
});
