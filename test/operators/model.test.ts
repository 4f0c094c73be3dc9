import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../../build/src/lab/bench/rows.js';
import job from '../jobs/modelled.js';
import * as any from '../support/arbitraries.js';
import { scratch } from '../support/cli.js';
import { casesOf } from '../support/effort.js';
import { interleave, ModelWindows, runModel } from '../support/model.js';
import { byKey, channelOf, writeFiles } from '../support/model-runs.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();

const cases = fc.record({
  records: any.records,
  window: any.windows,
  lateness: any.lateness,
  bound: fc.nat(8),
  channels: fc.integer({ min: 1, max: 3 }),
  withIds: fc.boolean(),
});
const variants = fc.record({ mechanics: any.mechanics, withFunctions: fc.boolean(), withTrigger: fc.boolean() });

function expectModel(outcome, order, { withIds, ...settings }) {
  const model = runModel(order, settings);
  const results = model.results.map(({ records, ...result }) => {
    const values = records.map(({ value }) => value);
    const sum = values.reduce((total, value) => total + value);
    return {
      ...result,
      count: records.length,
      sum,
      max: Math.max(...values),
      ...(withIds && { ids: records.map(({ id }) => id) }),
    };
  });
  expect(byKey(outcome.results)).toEqual(byKey(results));
  expect(outcome.results.map(({ end }) => end)).toEqual(results.map(({ end }) => end));
  expect(outcome.late).toEqual(model.late);
  const read = order.filter(({ ends }) => !ends).length;
  expect(outcome.stats).toMatchObject({ read, late: model.late.length, rejected: 0, results: results.length });
  expect(outcome.stats.operators).toMatchObject([{ stateSize: 0, keys: 0 }]);
}

test('pushed records give the answers of the model, in one order however the job is run', async () => {
  const check = async ({ records, ...params }, runs) => {
    const order = records.map((record) => ({ ...record, channel: channelOf(record, params.channels) }));
    const outcomes = [];
    for (const { mechanics, ...style } of runs) {
      const feed = async (run) => {
        for (const { channel, ...record } of order) await run.input('records').split(channel).write(record);
      };
      outcomes.push(await collect(job, { ...mechanics, threads, params: { ...params, ...style } }, feed));
    }
    expectModel(outcomes[0], order, params);
    expect([outcomes[1].results, outcomes[1].late]).toEqual([outcomes[0].results, outcomes[0].late]);
  };
  await fc.assert(fc.asyncProperty(cases, fc.tuple(variants, variants), check), { seed: 5, numRuns: casesOf(100) });
});

test('files give the answers of the model, read by their watermarks', async () => {
  const folder = scratch();
  const check = async ({ records, ...params }, { mechanics, ...style }, format) => {
    const groups = Array.from({ length: params.channels }, (_, channel) =>
      records.filter((record) => channelOf(record, params.channels) === channel),
    );
    const files = writeFiles(folder, groups, format);
    expectModel(
      await collect(job, { ...mechanics, threads, params: { ...params, files, ...style } }),
      interleave(groups),
      params,
    );
  };
  await fc.assert(fc.asyncProperty(cases, variants, fc.constantFrom('csv', 'jsonl'), check), {
    seed: 6,
    numRuns: casesOf(150),
  });
});

test('after a rebalance each worker has a generator, as in the model', async () => {
  const folder = scratch();
  const check = async ({ records, ...params }, { mechanics, ...style }, isFromFile) => {
    const files = isFromFile ? writeFiles(folder, [records], 'csv') : undefined;
    const options = { ...mechanics, threads, params: { ...params, channels: 'rebalance', files, ...style } };
    const outcome = await collect(job, options, async (run) => files ?? run.input('records').writeAll(records));
    const channels = mechanics.parallelism;
    expectModel(
      outcome,
      records.map((record) => ({ ...record, channel: record.id % channels })),
      { ...params, channels },
    );
  };
  await fc.assert(fc.asyncProperty(cases, variants, fc.boolean(), check), { seed: 7, numRuns: casesOf(80) });
});

test("a window's results, windowed again, give the answers of the model in one order", async () => {
  const check = async ({ records, ...params }, secondWindow, runs) => {
    const outcomes = [];
    for (const { mechanics, ...style } of runs) {
      const options = { ...mechanics, threads, params: { ...params, channels: 1, secondWindow, ...style } };
      outcomes.push(await collect(job, options, (run) => run.input('records').writeAll(records)));
    }
    expect(outcomes[1].second).toEqual(outcomes[0].second);

    const second = new ModelWindows(secondWindow);
    runModel(
      records.map((record) => ({ ...record, channel: 0 })),
      { ...params, channels: 1 },
      (first) => {
        for (const { key, end, records } of first.results.splice(0)) {
          const sum = records.reduce((total, { value }) => total + value, 0);
          second.add({ key: Math.abs(sum) % 2, time: end - 1, name: `${key} ${end}` });
        }
        second.advance(first.watermark);
      },
    );
    const expected = second.results.map(({ records, ...result }) => ({
      ...result,
      names: records.map(({ name }) => name).sort(),
    }));
    expect(byKey(outcomes[0].second.map((result) => ({ ...result, names: result.names.toSorted() })))).toEqual(
      byKey(expected),
    );
    expect(outcomes[0].stats.operators[1]).toMatchObject({ late: second.late.length, stateSize: 0, keys: 0 });
  };
  await fc.assert(fc.asyncProperty(cases, any.windows, fc.tuple(variants, variants), check), {
    seed: 8,
    numRuns: casesOf(80),
  });
});

test('records that are summed up before the edge give the answers of the model', async () => {
  const folder = scratch();
  const shapes = fc.record({
    seed: fc.nat(),
    strayEvery: fc.constantFrom(40, 700, 1e9),
    stagger: fc.constantFrom(0, 30),
  });
  const check = async (
    { seed, strayEvery, stagger },
    { window, lateness, bound, channels },
    parallelism,
    chunkBytes,
  ) => {
    const below = seededRandom(seed);
    const records = Array.from({ length: 4000 }, (_, id) => {
      const disorder = below(strayEvery) === 0 ? below(25) : below(Math.max(1, bound - 1));
      const value = below(200) - 100;
      const time = Math.floor(id / 100) - disorder + stagger * channelOf({ id, value }, channels);
      return { id, key: `k${below(5)}`, time, value };
    });
    const groups = Array.from({ length: channels }, (_, channel) =>
      records.filter((each) => channelOf(each, channels) === channel),
    );
    const params = { window, lateness, bound, channels, files: writeFiles(folder, groups, 'csv') };
    expectModel(await collect(job, { parallelism, chunkBytes, threads, params }), interleave(groups), params);
  };
  const property = fc.asyncProperty(
    shapes,
    cases,
    fc.integer({ min: 1, max: 3 }),
    fc.constantFrom(6000, 20_000),
    check,
  );
  await fc.assert(property, { seed: 9, numRuns: casesOf(50), endOnFailure: true });
});

// A file sends only the watermarks that bear on some record, and a written input sends them all.
test('windows behind a window or a process function give the same from a file as from a written input', async () => {
  const folder = scratch();
  const check = async ({ records, ...settings }, secondWindow, withProcess, mechanics) => {
    const params = { ...settings, channels: 1, secondWindow, withProcess };
    const written = await collect(job, { threads, params }, (run) => run.input('records').writeAll(records));
    const files = writeFiles(folder, [records], 'jsonl');
    const { results, late, second } = await collect(job, { ...mechanics, threads, params: { ...params, files } });
    expect({ results, late, second }).toEqual({ results: written.results, late: written.late, second: written.second });
  };
  await fc.assert(fc.asyncProperty(cases, any.windows, fc.boolean(), any.mechanics, check), {
    seed: 9,
    numRuns: casesOf(120),
  });
});
