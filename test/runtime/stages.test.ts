import { resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import stages from '../jobs/stages.js';
import { cli, parseLines, scratch } from '../support/cli.js';
import { runScript } from '../support/script.js';
import { sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const NONE = Number.NEGATIVE_INFINITY;
const to = (name) => (key, at, more) => [name, { key, at, id: `${name[0]}${at}`, ...more }];
const [left, right, record] = ['left', 'right', 'in'].map(to);
const both = (watermark) => ['left', 'right'].map((name) => [name, watermark]);

describe.each([1, 3])('at parallelism %i', (parallelism) => {
  const run = (params, script) => runScript(stages, { threads, parallelism, params }, script);

  test('a union keeps the order of arrival, under the lower watermark', async () => {
    const script = [right('a', 2), left('a', 1), ['left', 30], right('a', 3), ['right', 9], left('a', 4)];
    const { all, out, late, watermarks, stats } = await run('union', script);
    expect(all.map(({ id }) => id)).toEqual(['r2', 'l1', 'r3', 'l4']);
    expect(watermarks).toEqual([NONE, NONE, NONE, NONE, 9, 9]);
    expect(out).toEqual([{ key: 'a', start: 0, end: 10, ids: ['r2', 'l1', 'r3'] }]);
    expect(late).toEqual([{ record: { key: 'a', at: 4, id: 'l4' }, time: 4, watermark: 9 }]);
    expect(stats).toMatchObject({ read: 4, processed: 3, late: 1 });
  });

  test("a function that changes a result's array key changes no other result", async () => {
    const { out } = await run('changedKeys', [record('a', 1), record('a', 11), record('a', 21)]);
    expect(out).toEqual(['site@a', 'site@a', 'site@a']);
  });

  test('a union of a stream with itself has each record twice, and counts them as derived', async () => {
    const { out, stats } = await run('selfUnion', [record('a', 1), ['in', 9], record('a', 2)]);
    expect(out).toEqual([{ start: 0, end: 10, count: 2 }]);
    expect(stats).toMatchObject({ read: 2, processed: 2, operators: [{ late: 2 }] });
  });

  test("connected streams share each key's state and timers", async () => {
    const script = [left('a', 1), right('b', 2), ['left', 6], right('a', 3), ['right', 6], right('a', 7)];
    expect((await run('connect', script)).out).toEqual(['b: r2 sees ', 'a: r3 sees l1', 'a forgets', 'a: r7 sees ']);
  });

  test('a co-group has both sides, of which one may be empty, and fires again within its lateness', async () => {
    const script = [left('a', 1), right('a', 2), left('a', 3), right('b', 12), ...both(9), right('a', 4)];
    const tooLate = [...both(14), left('a', 5), right('b', 6), left(undefined, 20)];
    const { out, lateLeft, lateRight, stats } = await run('coGroup', [...script, ...tooLate]);
    expect(out).toEqual([
      ['a', 0, ['l1', 'l3'], ['r2']],
      ['a', 0, ['l1', 'l3'], ['r2', 'r4']],
      ['b', 10, [], ['r12']],
    ]);
    expect(lateLeft).toEqual([{ record: { key: 'a', at: 5, id: 'l5' }, time: 5, watermark: 14 }]);
    expect(lateRight).toEqual([{ record: { key: 'b', at: 6, id: 'r6' }, time: 6, watermark: 14 }]);
    expect(stats).toMatchObject({ read: 8, processed: 5, late: 2, rejected: 1, results: 3 });
  });

  test("a co-group's gap function gets the records of either side", async () => {
    const script = [left('a', 0, { gap: 20 }), right('a', 15, { gap: 2 }), right('a', 21, { gap: 1 })];
    expect((await run('coGroupByGap', script)).out).toEqual([
      ['a', 0, ['l0'], ['r15']],
      ['a', 21, [], ['r21']],
    ]);
  });

  test("a co-group's trigger gets the records of either side", async () => {
    const script = [left('a', 1), right('a', 2, { isLast: true }), left('a', 3)];
    expect((await run('coGroupByTrigger', script)).out).toEqual([['a', 0, ['l1'], ['r2']]]);
  });

  test('a window join gives every pair, at the last millisecond of its window', async () => {
    const script = [left('a', 1), right('a', 2), left('a', 3), right('a', 4), left('b', 5), right('a', 10)];
    const { out } = await run('join', script);
    expect(out.map((pair) => pair.left.id + pair.right.id)).toEqual(['l1r2', 'l1r4', 'l3r2', 'l3r4']);
    for (const pair of out) expect(pair).toMatchObject({ key: 'a', start: 0, end: 10, time: 9 });
  });

  test('changing one pair of a window join does not change another', async () => {
    expect((await run('changedPairs', [left('a', 1), right('a', 2), right('a', 3)])).out).toEqual(['l1r2', 'l1r3']);
  });

  test('an interval join includes both bounds, and its pairs can be windowed', async () => {
    const script = [right('a', 7), right('a', 8), left('a', 10), right('b', 10), right('a', 15), right('a', 16)];
    const outcome = await run('intervalJoin', [...script, ...both(12), left('a', 11), right('a', 9)]);
    expect(outcome).toMatchObject({
      out: [
        [10, 8, 10],
        [10, 15, 15],
      ],
      counted: [{ start: 10, count: 2 }],
      lateLeft: [{ time: 11, watermark: 12 }],
      lateRight: [{ time: 9, watermark: 12 }],
      stats: { read: 8, late: 2 },
    });
  });

  test('a process function has a state for each key, emits copies, and has side outputs', async () => {
    const script = [record('a', 1), record('b', 2), record('a', 3), record('a', 14), record('a', 15)];
    const { out, side, unused } = await run('state', script);
    expect(out).toEqual([['i1'], ['i2'], ['i1', 'i3'], ['i1', 'i3', 'i14'], ['i15']]);
    expect(side).toEqual([{ start: 10, end: 20, count: 1 }]);
    expect(unused).toEqual([]);
  });

  test.each([
    ['event', (time) => ['in', time], [10, 20]],
    ['processing', (clock) => ({ clock }), [Number.NaN, Number.NaN]],
  ])('%s timers run once each and by time, unless deleted', async (domain, advance, times) => {
    const set = (key, timer) => record(key, 0, { set: timer, domain });
    const script = [set('a', 20), set('b', 10), set('b', 10), set('c', 15), record('c', 0, { unset: 15, domain })];
    const { out, side, counts, stats } = await run('timers', [...script, advance(9), advance(25)]);
    expect(counts.slice(-2)).toEqual([0, 4]);
    expect(out).toMatchObject([
      { key: 'b', timer: 10, domain, time: times[0] },
      { key: 'a', timer: 20, domain, time: times[1] },
    ]);
    expect(side).toEqual([
      ['b', 10],
      ['a', 20],
    ]);
    expect(stats.operators[0]).toMatchObject({ stateSize: 0 });
  });

  test('results are on time in the next windows, but a late firing can be late there', async () => {
    const script = [record('a1', 1), record('a2', 19), ['in', 9], record('a1', 2), ['in', 19], record('a2', 18)];
    const { out, late, top, stats } = await run('windowsOfWindows', [...script, record('b1', 39)]);
    expect(out).toEqual([
      { key: 'a', start: 0, end: 20, total: 4 },
      { key: 'b', start: 20, end: 40, total: 1 },
    ]);
    expect(late).toEqual([{ record: { key: 'a2', start: 10, end: 20, count: 2 }, time: 19, watermark: 19 }]);
    expect(top).toEqual([{ start: 0, end: 40, total: 5 }]);
    expect(stats).toMatchObject({ late: 0, operators: [{ late: 0 }, { late: 1 }, { late: 0 }] });
  });

  test('the end of input fires processing-time windows through both stages', async () => {
    const script = [record('a', 0), record('b', 0), { clock: 50 }, { clock: 120 }, record('c', 0)];
    expect((await run('clockWindowsOfWindows', script)).out).toEqual([
      { start: 0, end: 100, total: 2 },
      { start: 100, end: 200, total: 1 },
    ]);
  });

  test('late records can be windowed themselves', async () => {
    const { out } = await run('lateIntoWindows', [['in', 9], record('a', 1), record('a', 10), record('b', 2)]);
    expect(out).toEqual([{ start: 0, end: 100, count: 2 }]);
  });

  test("print puts the worker's number before each line, unless there is only one", async () => {
    const args = ['run', 'test/jobs/printing.job.ts', '--parallelism', `${parallelism}`];
    const { status, stdout, stderr } = await cli(args, { stdin: 'key,at\na,1\na,2\na,3\na,4\n' });
    expect(status, stderr).toBe(0);
    const result = '{"key":"a","start":0,"end":10,"count":4}';
    const lines = stdout.trimEnd().split('\n');
    const isResult = (line) => line.startsWith('counts');
    const isAlone = parallelism === 1;
    expect(lines.filter((line) => !isResult(line))).toEqual(isAlone ? [...'aaaa'] : ['1> a', '2> a', '3> a', '1> a']);
    // Flink puts "a" in key group 81 of 128.
    expect(lines.filter(isResult)).toEqual([`counts${isAlone ? '' : ':2'}> ${result}`]);
  });

  test('the command line runs a job in TypeScript, and keeps its late records', async () => {
    const folder = scratch({ 'rows.csv': 'key,at,bytes\na,1,5\nA,2,6\nb,10,7\na,3,8\n' });
    const args = ['run', resolve('test/jobs/totals.job.ts'), '--parallelism', `${parallelism}`, '--late', 'late.jsonl'];
    const { status, stdout, stderr } = await cli(args, { cwd: folder.path });
    expect(status, stderr).toBe(0);
    expect(parseLines(stdout)).toEqual([
      { key: 'A', start: 0, end: 10, bytes: 11 },
      { key: 'B', start: 10, end: 20, bytes: 7 },
    ]);
    expect(folder.lines('late.jsonl')).toEqual([{ record: { key: 'a', at: '3', bytes: 8 }, time: 3, watermark: 9 }]);
  });
});
