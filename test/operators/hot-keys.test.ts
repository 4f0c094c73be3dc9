/*
 * The structures that keep a hot key fast come into play only with more windows, slices or records than the random cases
 * of model.test.ts have. These cases are large enough, and each stops at a checkpoint halfway.
 */

import { cpSync } from 'node:fs';
import { startTest } from 'tidemark/testing';
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../build/src/lab/bench/rows.js';
import job from '../jobs/hot-keys.mjs';
import { scratch } from '../support/cli.js';
import { exactSumOf } from '../support/exact-sum.ts';
import { runModel } from '../support/model.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();

/** Each is up to `disorder` behind a time that moves on by `step`. One key in three is soon replaced by another. */
function recordsOf(count, step, disorder, makeValue = (below) => below(100) - 30) {
  const below = seededRandom(count + disorder);
  return Array.from({ length: count }, (_, id) => ({
    id,
    key: below(3) === 0 ? `guest ${id >> 6}` : 'hot',
    time: Math.floor(id * step) - below(disorder + 1),
    value: makeValue(below),
    kind: below(60),
  }));
}

async function resultsOf(params, records) {
  const options = { threads, params, parallelism: 1, checkpointDir: scratch().path };
  const half = records.length >> 1;
  const before = await collect(job, options, async (run) => {
    await run.input('records').writeAll(records.slice(0, half));
    await run.suspend();
  });
  const after = await collect(job, options, (run) => run.input('records').writeAll(records.slice(half)));
  if (!params.evictor) expect(after.stats.operators).toMatchObject([{ stateSize: 0, keys: 0 }]);
  return [...before.results, ...after.results];
}

function aggregatesOf(records, withLarge) {
  const [ids, values, kinds] = ['id', 'value', 'kind'].map((field) => records.map((record) => record[field]));
  return {
    count: records.length,
    sum: exactSumOf(values),
    max: Math.max(...values),
    first: ids[0],
    last: ids.at(-1),
    median: kinds.toSorted((left, right) => left - right)[Math.ceil(kinds.length / 2) - 1],
    ...(withLarge && { ids, kinds: new Set(kinds).size }),
  };
}

const byKey = (results) => results.toSorted((left, right) => left.key.localeCompare(right.key));

async function expectModel(params, records) {
  const inOneChannel = records.map((record) => ({ ...record, channel: 0 }));
  const model = runModel(inOneChannel, { ...params, channels: 1 }).results.map(({ records: held, ...window }) => ({
    ...window,
    ...aggregatesOf(held, params.withLarge),
  }));
  expect(byKey(await resultsOf(params, records))).toEqual(byKey(model));
}

describe.each([false, true])('thousands of sessions in any order (with a trigger: %s)', (withTrigger) => {
  test.each([
    ['all stay open', { bound: 100_000 }, recordsOf(3000, 0, 20_000)],
    ['all merge', { bound: 100_000 }, recordsOf(3000, 0, 1500)],
    ['time runs backwards', { bound: 100_000 }, recordsOf(3000, -5, 300)],
    ['they fire, take stragglers and expire', { bound: 800, lateness: 1500 }, recordsOf(3000, 6, 3000)],
  ])('%s', (_name, params, records) =>
    expectModel({ ...params, window: { type: 'session', gap: 5 }, withTrigger, withLarge: true }, records),
  );
});

describe('long sliding windows with stragglers', () => {
  test.each([
    ['just behind the watermark', { window: { size: 300, slide: 1 }, lateness: 3 }, recordsOf(190, 2, 8)],
    ['anywhere in the window', { window: { size: 600, slide: 2 }, lateness: 20 }, recordsOf(190, 5, 500)],
    ['in uneven slices', { window: { size: 203, slide: 5 }, lateness: 60 }, recordsOf(700, 3, 200)],
    [
      'with lists and sets',
      { window: { size: 120, slide: 2 }, lateness: 10, withLarge: true },
      recordsOf(900, 0.5, 100),
    ],
  ])('%s', (_name, params, records) => expectModel({ ...params, bound: 0 }, records));

  const fractions = recordsOf(1500, 1, 60, (below) => 1000 / (1 + below(1000)));
  const window = { size: 200, slide: 2 };

  test('fractions add up on time exactly as if no record had been a straggler', async () => {
    const waited = await resultsOf({ window, bound: 10_000 }, fractions);
    const sums = new Map(waited.map(({ key, start, count, sum }) => [`${key} ${start} ${count}`, sum]));
    // A straggler misses only the first few of its windows, so some windows have all their records.
    const complete = (await resultsOf({ window, bound: 40 }, fractions)).filter(({ key, start, count }) =>
      sums.has(`${key} ${start} ${count}`),
    );
    expect(complete.filter(({ key }) => key === 'hot').length).toBeGreaterThan(20);
    expect(complete.map(({ sum }) => sum)).toEqual(
      complete.map(({ key, start, count }) => sums.get(`${key} ${start} ${count}`)),
    );
  });

  test.each([
    ['fractions', fractions],
    ['numbers whose sum is rounded', recordsOf(1500, 1, 60, (below) => 2 ** 48 + below(1000))],
  ])('%s add up to the nearest double when a window fires again', async (_name, records) => {
    const results = await resultsOf({ window, lateness: 10 }, records);
    // The watermark had passed the window's end before its last record came.
    const again = results.filter(({ last, end }) => records.slice(0, last).some(({ time }) => time >= end));
    expect(again.length).toBeGreaterThan(1000);
    for (const { key, start, end, last, sum } of again) {
      const held = records
        .slice(0, last + 1)
        .filter((each) => each.key === key && each.time >= start && each.time < end);
      expect(sum).toBe(exactSumOf(held.map(({ value }) => value)));
    }
  });
});

describe('long windows with an evictor', () => {
  const sometimesFractions = (below) => (below(500) === 0 ? 0.1 : below(100));

  function evicted(records, { count, span }) {
    if (count) return records.slice(-count);
    const largestMs = Math.max(...records.map(({ time }) => time));
    return records.filter(({ time }) => time > largestMs - span);
  }

  test.each([
    [{ count: 300 }, 1],
    [{ count: 100 }, 70],
    [{ span: 600 }, 1],
    [{ span: 400 }, 9],
  ])('%o, firing at every %i records', async (evictor, every) => {
    const records = recordsOf(3000, 1, 500, sometimesFractions);
    const windows = new Map();
    const expected = records.flatMap((record) => {
      const { seen = 0, held = [] } = windows.get(record.key) ?? {};
      const fires = (seen + 1) % every === 0;
      const kept = fires ? evicted([...held, record], evictor) : [...held, record];
      windows.set(record.key, { seen: seen + 1, held: kept });
      return fires ? [{ key: record.key, ...aggregatesOf(kept) }] : [];
    });
    expect(await resultsOf({ window: { type: 'global' }, evictor, every }, records)).toMatchObject(expected);
  });

  test('sessions that merge keep their records in the order of arrival', async () => {
    const records = recordsOf(1500, 0, 600).map((record) => ({ ...record, key: 'hot' }));
    const params = { window: { type: 'session', gap: 3 }, bound: 10_000, evictor: { count: 10_000 }, every: 1 };
    const results = await resultsOf(params, records);
    const heldBy = ({ start, end }, id) => records.slice(0, id + 1).filter(({ time }) => time >= start && time < end);
    expect(results).toMatchObject(records.map(({ id }) => aggregatesOf(heldBy(results[id], id))));
  });
});

test.each([
  ['newest first', recordsOf(8000, -0.5, 0), 100_000],
  ['at random, while old records expire', recordsOf(16_000, 0.2, 2000), 2000],
])('an interval join that is fed %s pairs each record in the order of time', async (_name, records, bound) => {
  const expected = records.flatMap((record) => {
    const side = record.id % 2;
    const matches = ({ id, key, time }) => {
      const apartMs = side === 0 ? time - record.time : record.time - time;
      return id < record.id && id % 2 !== side && apartMs >= 0 && apartMs <= 1 && key === record.key;
    };
    const partners = records.filter(matches).sort((left, right) => left.time - right.time);
    return partners.map(({ id }) => (side === 0 ? [record.id, id] : [id, record.id]));
  });
  expect(await resultsOf({ join: { lower: 0, upper: 1 }, bound }, records)).toEqual(expected);
});

describe('a global window that holds nothing keeps no state', () => {
  const pairs = { window: { type: 'count', size: 2 } };
  const recordFor = (key, time = 0) => ({ key, time, id: 0, value: 0, kind: 0 });
  const stateOf = ({ run }) => {
    const [{ stateSize, keys }] = run.stats().operators;
    return { stateSize, keys };
  };

  test('once a count window has fired', async () => {
    await using steps = await startTest(job, { threads, parallelism: 2, params: pairs });
    const everyKey = Array.from({ length: 500 }, (_, key) => recordFor(key));
    await steps.write('records', ...everyKey);
    expect(stateOf(steps)).toEqual({ stateSize: 500, keys: 500 });
    const { outputs } = await steps.write('records', ...everyKey, recordFor(7));
    expect([outputs.results.length, stateOf(steps)]).toEqual([500, { stateSize: 1, keys: 1 }]);
    expect((await steps.write('records', recordFor(7))).outputs.results).toMatchObject([{ key: 7, count: 2 }]);
    expect(stateOf(steps)).toEqual({ stateSize: 0, keys: 0 });
  });

  test("once its last timer has run, unless it has a trigger's state", async () => {
    await using steps = await startTest(job, { threads, parallelism: 1, params: { window: { type: 'timed' } } });
    await steps.write('records', recordFor('plain'), { ...recordFor('marked'), state: 0 });
    expect(stateOf(steps)).toEqual({ stateSize: 4, keys: 2 });
    await steps.step((run) => run.input('records').emitWatermark(10));
    expect(stateOf(steps)).toEqual({ stateSize: 1, keys: 1 });
  });

  test('even if a checkpoint has it', async () => {
    // It has the empty windows of the keys 0 to 9, and one record of the key 10.
    const checkpointDir = scratch().path;
    cpSync('test/checkpoints/empty-count-windows', checkpointDir, { recursive: true });
    await using steps = await startTest(job, { threads, parallelism: 2, params: pairs, checkpointDir });
    await steps.step(() => {});
    expect(stateOf(steps)).toEqual({ stateSize: 1, keys: 1 });
    expect((await steps.write('records', recordFor(10))).outputs.results).toMatchObject([{ key: 10, count: 2 }]);
  });
});
