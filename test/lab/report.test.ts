import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ownerOf } from '../../build/src/runtime/routing.js';
import { Selection } from '../../build/src/runtime/worker/sampling/selection.js';
import { cli, scratch, startCli } from '../support/cli.js';
import { reportOf } from '../support/report.js';

const JOB = '--key key --time at --window 100ms --out-of-orderness 100ms';
const START_MS = 1_700_000_000_000;

const csvOf = (rows) => `key,at\n${rows.map(({ key, at }) => `${key},${at}\n`).join('')}`;

/** Rows for some channels, of which a few lag far. No two have the same time, so a time tells which row a dot is. */
function laggingRows(count, channelCount = 1, keyCount = 7) {
  let seed = 1;
  const random = (limit) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % limit;
  };
  const taken = new Set();
  return Array.from({ length: count }, (_, index) => {
    let at = START_MS + index * 10 - (index === count - 77 ? 86_400_000 : random(random(40) === 0 ? 3000 : 120));
    while (taken.has(at)) at++;
    taken.add(at);
    return { key: `k${random(keyCount)}`, at, file: random(channelCount) };
  });
}

/** By time, each row with its channel and its lag there. */
function withLags(rows, channelOf) {
  const largest = new Map();
  return new Map(
    rows.map((row, index) => {
      const channel = channelOf(row, index);
      largest.set(channel, Math.max(largest.get(channel) ?? row.at, row.at));
      return [row.at, { ...row, channel, lagMs: largest.get(channel) - row.at }];
    }),
  );
}

function tallyOf(rows, field) {
  const tally = {};
  for (const row of rows) {
    const [count, lagMs] = tally[row[field]] ?? [0, 0];
    tally[row[field]] = [count + 1, Math.max(lagMs, row.lagMs)];
  }
  return tally;
}

const tableOf = ({ rows }) => Object.fromEntries(rows.map((row) => [row.name, [row.lateCount, row.mostLagMs]]));

/** Holds a report against the rows, and against the file of late records of the same run. */
function expectTrueTo(report, truth, lateLines) {
  const late = lateLines.map(({ time }) => truth.get(time));
  expect(late.length).toBeGreaterThan(10);
  expect(report.lateTables.map(tableOf)).toEqual([tallyOf(late, 'key'), tallyOf(late, 'channel')]);
  const drawn = report.records.map(({ timeMs, lagMs, channel }) => [timeMs, lagMs, report.lags.channels[channel]]);
  expect(drawn).toEqual(drawn.map(([timeMs]) => [timeMs, truth.get(timeMs).lagMs, truth.get(timeMs).channel]));
  const lateTimes = new Set(late.map(({ at }) => at));
  expect(report.records.filter(({ isLate, timeMs }) => isLate && !lateTimes.has(timeMs))).toEqual([]);
  const mostLagOf = (rows) => Math.max(...rows.map(({ lagMs }) => lagMs));
  expect(mostLagOf(report.records.filter(({ isLate }) => isLate))).toBe(mostLagOf(late));
}

function filesOf(rows, count) {
  const names = Array.from({ length: count }, (_, file) => `${file}.csv`);
  const texts = names.map((name, index) => [name, csvOf(rows.filter(({ file }) => file === index))]);
  const folder = scratch(Object.fromEntries(texts));
  return { folder, paths: names.map(folder.file), late: folder.file('late.jsonl') };
}

// With idleness the generators see every row, and without it the chunks stand in for them.
test.each([
  [1, '--parallelism 1'],
  [1, '--parallelism 3'],
  [4, '--parallelism 3'],
  [4, '--parallelism 3 --idleness 1h'],
])('lags and tables are true for %i files with %s', async (fileCount, flags) => {
  const rows = laggingRows(100_000, fileCount);
  const { folder, paths, late } = filesOf(rows, fileCount);
  const report = await reportOf(`run ${paths.join(' ')} ${JOB} ${flags} --late ${late}`);
  const truth = withLags(rows, ({ file }) => paths[file]);
  expectTrueTo(report, truth, folder.lines('late.jsonl'));
  expect(report.records.length).toBeLessThan(12_000);
  expect(Object.fromEntries(report.lateTables[1].rows.map(({ name, recordCount }) => [name, recordCount]))).toEqual(
    Object.fromEntries(paths.map((path, index) => [path, rows.filter(({ file }) => file === index).length])),
  );
});

test.each([
  ['', () => 'stdin'],
  [' --idleness 1h', () => 'stdin'],
  [' --partition rebalance', (_, index) => `worker ${index % 3}`],
  [' --partition hash', ({ key }) => `worker ${ownerOf(key, 3)}`],
])('lags and tables are true for standard input%s', async (flags, channelOf) => {
  const [rows, folder] = [laggingRows(40_000), scratch()];
  const command = `run ${JOB} --parallelism 3 --late ${folder.file('late.jsonl')}${flags}`;
  const report = await reportOf(command, { stdin: csvOf(rows) });
  expectTrueTo(report, withLags(rows, channelOf), folder.lines('late.jsonl'));
});

function moduleReportOf(params, ...flags) {
  return reportOf(['run', 'test/jobs/lagging.mjs', '--params', JSON.stringify(params), '--parallelism', '3', ...flags]);
}

test.each(['functions', 'flatMap', 'union', 'mapAsync'])("a record's channel and lag survive %s", async (way) => {
  const rows = laggingRows(30_000, 3);
  const { folder, paths, late } = filesOf(rows, 3);
  const report = await moduleReportOf({ way, paths }, '--late', late);
  const truth = withLags(rows, ({ file }) => paths[file]);
  expectTrueTo(report, truth, folder.lines('late.jsonl'));
  expect(report.verdict.hasLosses).toBe(true);
});

test('late records that a job has made are losses too, though the summary counts none', async () => {
  const rows = laggingRows(2000);
  const { folder, paths, late } = filesOf(rows, 1);
  const { verdict, lateTables } = await moduleReportOf({ way: 'process', paths }, '--late', late);
  const truth = withLags(rows, () => 'the output of process');
  const lateRows = folder.lines('late.jsonl').map(({ time }) => truth.get(time));
  expect(verdict.headline).toBe(`Of the records that the job made or passed on, ${lateRows.length} were late.`);
  expect(lateTables.map(tableOf)).toEqual([tallyOf(lateRows, 'key'), tallyOf(lateRows, 'channel')]);
});

test('where the workers share a written input, the tables are true and the plot says what it lacks', async () => {
  const [rows, folder] = [laggingRows(1500), scratch()];
  const { lags, lateTables } = await moduleReportOf({ way: 'written', rows }, '--late', folder.file('late.jsonl'));
  const truth = withLags(rows, () => 'rows');
  const lateRows = folder.lines('late.jsonl').map(({ time }) => truth.get(time));
  expect(lateTables.map(tableOf)).toEqual([tallyOf(lateRows, 'key'), tallyOf(lateRows, 'channel')]);
  expect(lags.note).toMatch('a lag may be larger than it is drawn');
});

test('with --complete an input has its lags too, and no bound', async () => {
  const rows = laggingRows(30_000);
  const command = `run ${filesOf(rows, 1).paths[0]} --key key --time at --window 1s --complete --parallelism 3`;
  const { records, lags, verdict } = await reportOf(command);
  const truth = withLags(rows, () => 0);
  expect(records.map(({ lagMs }) => lagMs)).toEqual(records.map(({ timeMs }) => truth.get(timeMs).lagMs));
  expect([records.length > 500, lags.lines, verdict.hasLosses]).toEqual([true, [], false]);
});

test('after a checkpoint the counts are of all runs, and the page says that nothing else is', async () => {
  const command = `run ${JOB} --checkpoint-dir ${scratch().file('state')} ${filesOf(laggingRows(1000), 1).paths[0]}`;
  const [first, second] = [await reportOf(command), await reportOf(command)];
  expect([second.verdict.headline, second.records]).toEqual([first.verdict.headline, []]);
  expect(first.verdict.details.join()).not.toMatch('checkpoint');
  expect(second.verdict.details.at(-1)).toMatch('include 1,000 records from before the checkpoint');
});

test('an outlier is drawn even if it is not late, and a report changes no result', async () => {
  const rows = laggingRows(100_000);
  const command = `run ${filesOf(rows, 1).paths[0]} --key key --time at --window 1m --out-of-orderness 2d`;
  const { records, verdict, lateTables, stdout } = await reportOf(command);
  expect(records.filter(({ lagMs }) => lagMs > 3000).map(({ timeMs }) => timeMs)).toEqual([rows.at(-77).at]);
  expect([verdict, lateTables]).toEqual([
    { hasLosses: false, headline: 'Nothing was lost: 100,000 records read, none late and none rejected.', details: [] },
    [],
  ]);
  expect(stdout).toBe((await cli(command)).stdout);
});

test('with too many keys to count, the frequent ones are found, and alike at any parallelism', async () => {
  const keyOf = (index) =>
    index > 100_000 && index % 10 === 0 ? 'frequent' : index % 50 === 1 ? 'early' : `k${index}`;
  const rows = Array.from({ length: 150_000 }, (_, index) => ({ key: keyOf(index), at: START_MS - index * 1000 }));
  const path = scratch({ 'a.csv': csvOf(rows) }).file('a.csv');
  const { lateTables } = await reportOf(`run ${path} ${JOB} --parallelism 1`);
  expect(lateTables[0].rows.slice(0, 2)).toMatchObject([
    { name: 'frequent', lateCount: 4999, isExact: false },
    { name: 'early', lateCount: 3000, isExact: true },
  ]);
  expect(lateTables[0].note).toMatch('Too many keys');
  expect((await reportOf(`run ${path} ${JOB} --parallelism 3`)).lateTables).toEqual(lateTables);
});

test('the table of keys tells long ones apart, says what it leaves out, and needs a key', async () => {
  const keys = Array.from({ length: 12 }, (_, index) => `${'x'.repeat(200)}${index}`);
  const stdin = csvOf([{ key: 'a', at: START_MS }, ...keys.map((key) => ({ key, at: START_MS - 5000 }))]);
  const [{ rows, note }] = (await reportOf(`run ${JOB}`, { stdin })).lateTables;
  expect(rows.map(({ name, lateCount }) => [name.length, lateCount])).toEqual(new Array(10).fill([61, 1]));
  expect(note).toBe('These are the top 10. Another 2 keys had 2 more.');
  expect((await reportOf('run --time at --window 1s', { stdin })).lateTables.map(({ of }) => of)).toEqual(['channel']);
});

test('the bound that the verdict names keeps every record', async () => {
  const stdin = csvOf(laggingRows(3000).slice(0, 2900));
  const { verdict, lags } = await reportOf(`run ${JOB}`, { stdin });
  const [, bound] = verdict.details.join(' ').match(/--out-of-orderness (\w+), no record would have been late/);
  expect(lags.lines.map(({ label }) => label)).toEqual(['bound: 100ms', `cure: ${bound}`]);
  const cured = await reportOf(`run --key key --time at --window 100ms --out-of-orderness ${bound}`, { stdin });
  expect(cured.verdict.hasLosses).toBe(false);
});

test('the verdict counts late and rejected records, and says whether a file kept them', async () => {
  const stdin = `key,at\na,${START_MS}\na,soon\nb,${START_MS - 5000}\nb,${START_MS - 2000}\n`;
  const [late, rejected] = ['late.jsonl', 'rejected.jsonl'].map(scratch().file);
  const lost = (await reportOf(`run ${JOB}`, { stdin, status: 3 })).verdict;
  const kept = (await reportOf(`run ${JOB} --late ${late} --rejected ${rejected}`, { stdin })).verdict;
  expect(lost).toEqual({
    hasLosses: true,
    headline: 'Of 4 records, 2 were late (50 %) and 1 was rejected (25 %).',
    details: [
      expect.stringMatching(/nothing kept it.*add --late FILE/),
      expect.stringMatching(/--out-of-orderness 5s.*--complete/),
      expect.stringMatching(/Nothing kept.*add --rejected FILE/),
    ],
  });
  expect(kept).toEqual({
    ...lost,
    details: [expect.stringContaining(`${late} has it`), lost.details[1], expect.stringContaining(`${rejected} has`)],
  });
});

test("a module's late output keeps nothing without --late, and its cure is in code", async () => {
  const { verdict } = await moduleReportOf({ way: 'functions', paths: filesOf(laggingRows(1000), 1).paths });
  expect(verdict.details).toEqual([
    expect.stringMatching(/nothing kept it. To keep it, add --late FILE/),
    expect.stringMatching(/forBoundedOutOfOrderness\('\w+'\).*noWatermarks\(\)/),
  ]);
});

test('a key of several fields is named by all of them', async () => {
  const stdin = `key,site,at\na,x,${START_MS}\na,x,${START_MS - 5000}\na,y,${START_MS - 2000}\n`;
  const { lateTables } = await reportOf(`run ${JOB} --key site`, { stdin });
  expect(tableOf(lateTables[0])).toEqual({ 'a, x': [1, 5000], 'a, y': [1, 2000] });
});

test('a selection is bounded and even, and has the highest score of each stretch', () => {
  const check = (batches, capacity) => {
    const [selection, scores] = [new Selection(capacity), []];
    for (const batch of batches) {
      const first = scores.push(...batch) - batch.length;
      selection.offer(batch.length, (index) => first + index, batch);
    }
    const { even, peaks, stride } = selection;
    expect(even).toEqual([...scores.keys()].filter((index) => index % stride === 0));
    expect(even.length).toBeLessThanOrEqual(capacity * 2);
    const peakFrom = (first) => scores.indexOf(Math.max(...scores.slice(first, first + stride)), first);
    expect(peaks).toEqual(even.map(peakFrom).filter((index) => index % stride !== 0));
  };
  fc.assert(fc.property(fc.array(fc.array(fc.nat(20))), fc.integer({ min: 1, max: 5 }), check), { seed: 1 });
});

test('a run that stops at a checkpoint is drawn too, with the warnings that it gave', async () => {
  const { path, text } = scratch();
  const flags = `${JOB} --checkpoint-dir state --report page.html --output-format csv`;
  const { child, done, stdoutLines } = startCli(`run ${flags}`, { cwd: path });
  child.stdin.write(csvOf([0, 1000, 10, 2000].map((ms) => ({ key: 'a', at: START_MS + ms }))));
  const lines = stdoutLines();
  for (const _ of ['the header', 'one window', 'another']) await lines.next();
  child.kill('SIGINT');
  expect((await done).status).toBe(0);
  const [{ records, lateTables, verdict }] = JSON.parse(/id="sections">(.*?)<\/script>/.exec(text('page.html'))[1]);
  expect([records.length, lateTables.map(({ of }) => of)]).toEqual([4, ['key', 'channel']]);
  expect(verdict.details.filter((each) => each.startsWith('Warning'))).toEqual([
    expect.stringContaining('cannot be read again'),
  ]);
});
