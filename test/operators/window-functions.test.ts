import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import job, { FRACTIONS } from '../jobs/window-functions.js';
import { cli, parseLines } from '../support/cli.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const event = (at, value = at, more = {}) => ({ key: 'a', at, value, ...more });
const at = (...times) => times.map((time) => event(time));
const spans = (results) => results.map(({ start, end, values }) => `[${start},${end}) ${values}`);

describe.each([1, 3])('at parallelism %i', (parallelism) => {
  /** A number among the events is a watermark. */
  async function run(windows, apply, events, more = {}) {
    const { out } = await collect(job, { threads, parallelism, params: { windows, apply, ...more } }, async (run) => {
      const input = run.input('in');
      for (const each of events) await (typeof each === 'number' ? input.emitWatermark(each) : input.write(each));
    });
    return out;
  }

  test('windows without a key take all records in order, and have no key in their results', async () => {
    expect(await run(['all', 10], 'values', [event(3), { at: 1, value: 1 }, event(2, 2, { key: 'b' })])).toStrictEqual([
      { start: 0, end: 10, values: [3, 1, 2] },
    ]);
  });

  test.each([
    [3, undefined, ['1,2,3', '4,5,6']],
    [3, 2, ['1,2', '2,3,4', '4,5,6']],
    [2, 3, ['2,3', '5,6']],
  ])('count windows of %i with slide %s count each key by itself', async (size, slide, expected) => {
    const events = [event(0, 0, { key: 'b' }), ...at(1, 2, 3, 4, 5, 6, 7)];
    expect((await run(['count', size, slide], 'values', events)).map(({ values }) => values.join())).toEqual(expected);
  });

  test.each([{}, { keep: 10 }])('each record can have its own session gap: %o', async (more) => {
    const gaps = [0, 5, 10, 11, 40, 3].map((time, index) => event(time, time, { gap: [2, 1, 1, 4, 1, 20][index] }));
    expect(spans(await run(['session'], 'values', gaps, more))).toEqual(['[0,2) 0', '[3,23) 5,10,11,3', '[40,41) 40']);
  });

  test('a gap of 0 fails the run, and names the record', async () => {
    await expect(run(['session'], 'values', [event(7, 7, { gap: 0 })])).rejects.toThrow(/record at 7 .* gave 0/);
  });

  test('a reduce that changes its first argument leaves the overlapping windows alone', async () => {
    const out = await run(['sliding', 10, 5], 'reduce', at(6, 7, 11, 1));
    expect(out.map(({ start, total }) => `${start}: ${total.value}`)).toEqual(['-5: 1', '0: 14', '5: 24', '10: 11']);
  });

  test.each([{}, { keep: 10 }])('such a reduce leaves the other aggregates alone: %o', async (more) => {
    expect(await run(['all', 10], 'reduceAndList', at(1, 2, 4), more)).toMatchObject([
      { total: event(1, 7), again: event(1, 7), records: at(1, 2, 4) },
    ]);
  });

  test('a reduce merges sessions, and a late record does not change an earlier result', async () => {
    const out = await run(['session', 10], 'reduce', [...at(1, 20, 11), 40, event(5)], { lateness: 100 });
    expect(out.map(({ total }) => total.value)).toEqual([32, 37]);
  });

  test('a fold merges the parts of a window in order of time', async () => {
    const slid = await run(['sliding', 10, 5], 'fold', at(7, 1, 6, 12));
    expect(spans(slid)).toEqual(['[-5,5) 1', '[0,10) 1,7,6', '[5,15) 7,6,12', '[10,20) 12']);
    expect(spans(await run(['session', 10], 'fold', at(20, 0, 10)))).toEqual(['[0,30) 0,20,10']);
  });

  test('a fold without merge sees the order of arrival, and is refused for sessions', async () => {
    const out = await run(['sliding', 10, 5], 'foldWithoutMerge', at(7, 1, 6));
    expect(out.map(({ text }) => text)).toEqual(['1', '716', '76']);
    await expect(run(['session', 10], 'foldWithoutMerge', [])).rejects.toThrow(/"text" needs a merge function/);
  });

  test('a whole window says whether it fired early, on time or late', async () => {
    const out = await run(['sliding', 10, 10], 'whole', [event(1), 5, event(7), 9, event(2)], {
      lateness: 5,
      every: 5,
    });
    const window = { key: 'a', start: 0, end: 10, time: 9 };
    expect(out).toEqual([
      { ...window, firing: 'early', values: [1] },
      { ...window, firing: 'on-time', values: [1, 7] },
      { ...window, firing: 'late', values: [1, 7, 2] },
    ]);
  });

  test('changing the records of one firing does not change those of another', async () => {
    expect(await run(['sliding', 10, 5], 'doubling', at(6))).toEqual([[12], [12]]);
    expect(await run(['all', 10], 'doubling', [event(1), 9, event(2)], { lateness: 5 })).toEqual([[2], [2, 4]]);
  });

  test('one firing can have very many results', async () => {
    expect(await run(['all', 10], 'many', [event(1, 300_000)])).toHaveLength(300_000);
  });

  test.each([[['all', 30]], [['sliding', 30, 10]], [['session', 10]]])(
    'first and last go by arrival, and distinct by value and type, without missing values: %j',
    async (windows) => {
      const values = [null, 'x', 1, '1', { id: 1 }, { id: 1 }, 'x', 2, null];
      const events = [20, 21, 0, 1, 22, 2, 23, 3, 12].map((time, index) => event(time, values[index]));
      const out = await run(windows, 'picks', [...events, event(100, null)]);
      expect(out.find(({ start }) => start === 0)).toMatchObject({ first: 'x', last: 2, distinct: 5, count: 9 });
      expect(out.at(-1)).toMatchObject({ first: null, last: null, distinct: 0, count: 1 });
    },
  );

  test.each([[['all', 500]], [['sliding', 700, 200]], [['session', 3]]])(
    'quantiles are values that were seen, within half a percent of the true ones: %j',
    async (windows) => {
      const parts = fc.tuple(fc.nat(1000), fc.integer({ min: -5000, max: 20_000 }));
      const events = fc
        .sample(fc.noBias(parts), { seed: 1, numRuns: 2000 })
        .map(([time, size]) => event(time, Math.sign(size) * 1.001 ** Math.abs(size / 4)));
      const out = await run(windows, 'quantiles', events);
      expect(out.length).toBeGreaterThan(1);
      for (const result of out) {
        const inside = events.filter((each) => each.at >= result.start && each.at < result.end);
        const values = inside.map(({ value }) => value).sort((left, right) => left - right);
        for (const fraction of FRACTIONS) {
          const exact = values[Math.max(0, Math.ceil((Math.round(fraction * 100) * values.length) / 100) - 1)];
          expect(values).toContain(result[`at${fraction}`]);
          expect(Math.abs(result[`at${fraction}`] - exact)).toBeLessThanOrEqual(Math.abs(exact) * 0.005);
        }
      }
    },
  );

  test.each([
    [7, 3, 0],
    [10, 4, -3],
    [3, 7, 2],
    [13, 1, 0],
    [12, 11, 10],
  ])('sliding windows of %i every %i, offset by %i, hold just their records', async (size, slide, offset) => {
    const times = fc.sample(fc.integer({ min: -60, max: 60 }), { seed: size, numRuns: 30 });
    const expected = Array.from({ length: 200 }, (_, index) => (index - 100) * slide + offset)
      .map((start) => ({
        start,
        end: start + size,
        values: times.filter((time) => time >= start && time < start + size),
      }))
      .filter(({ values }) => values.length > 0);
    expect(spans(await run(['sliding', size, slide, offset], 'values', at(...times)))).toEqual(spans(expected));
  });

  test.each([
    [['sliding', 1, 1], {}, 3],
    [['sliding', 3, 1], {}, 9],
    [['sliding', 3, 1], { lateness: 4e15 }, 9],
    [['sliding', 3, 1], { keep: 5 }, 9],
    [['sliding', 1, 1], { every: 1 }, 3],
    [['session', 1], {}, 3],
  ])('the empty windows of a huge gap are never visited: %j %o', async (windows, more, resultCount) => {
    const events = [event(-1e15), event(0), 5e14, event(1e15)];
    expect(await run(windows, 'values', events, more)).toHaveLength(resultCount);
  });

  test.each([
    ['csv', 'key,at,size\na,5,30\na,1,\na,2,10\na,3,30\na,4,20\na,12,\n'],
    [
      'jsonl',
      [[5, 30], [1], [2, 10], [3, 30], [4, 20], [12, null]]
        .map(([time, size]) => `${JSON.stringify({ key: 'a', at: time, size })}\n`)
        .join(''),
    ],
  ])('the command line has every aggregate: %s', async (format, stdin) => {
    const names = ['sum', 'min', 'max', 'mean', 'first', 'last', 'list', 'distinct', 'p50', 'p99.9'];
    const flags = `--format ${format} --key key --time at --window 10ms --parallelism ${parallelism} --agg count`;
    const { status, stdout, stderr } = await cli(
      `run ${flags} ${names.map((name) => `--agg ${name}:size`).join(' ')}`,
      {
        stdin,
      },
    );
    expect(status, stderr).toBe(0);
    const fields = (values) => Object.fromEntries(names.map((name, index) => [`${name}_size`, values[index]]));
    const full = [90, 10, 30, 22.5, 30, 20, [30, 10, 30, 20], 3, 20, 30];
    const empty = [null, null, null, null, null, null, [], 0, null, null];
    expect(parseLines(stdout)).toEqual([
      { key: 'a', start: 0, end: 10, count: 5, ...fields(full) },
      { key: 'a', start: 10, end: 20, count: 1, ...fields(empty) },
    ]);
  });
});
