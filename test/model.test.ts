import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import job from './jobs/modelled.js';
import * as any from './support/arbitraries.js';
import { scratch } from './support/cli.js';
import { interleave, runModel } from './support/model.js';
import { collect, sharedThreads } from './support/threads.js';

const threads = sharedThreads();

const cases = fc.record({
  records: any.records,
  window: any.windows,
  lateness: any.lateness,
  bound: fc.nat(8),
  channels: fc.integer({ min: 1, max: 3 }),
  withIds: fc.boolean(),
});
const variants = fc.record({ mechanics: any.mechanics, withFunctions: fc.boolean() });

/** Results that fire together may come in any order of keys. A stable sort keeps each key's own order. */
const byKey = (results) =>
  results.toSorted((left, right) => Number(left.key > right.key) - Number(left.key < right.key));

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

const channelOf = ({ id, value }, channels) => Math.abs(id * 7 + value) % channels;

function writeFiles(folder, groups, format) {
  const toCsv = ({ id, key, time, value }) => `${id},"${key.replaceAll('"', '""')}",${time},${value}\n`;
  return groups.map((records, index) => {
    const path = folder.file(`${index}.${format}`);
    writeFileSync(
      path,
      format === 'csv'
        ? `id,key,time,value\n${records.map(toCsv).join('')}`
        : records.map((each) => `${JSON.stringify(each)}\n`).join(''),
    );
    return path;
  });
}

test('pushed records give the answers of the model, in one order however the job is run', async () => {
  const check = async ({ records, ...params }, runs) => {
    const order = records.map((record) => ({ ...record, channel: channelOf(record, params.channels) }));
    const outcomes = [];
    for (const { mechanics, withFunctions } of runs) {
      const feed = async (run) => {
        for (const { channel, ...record } of order) await run.input('records').split(channel).write(record);
      };
      outcomes.push(await collect(job, { ...mechanics, threads, params: { ...params, withFunctions } }, feed));
    }
    expectModel(outcomes[0], order, params);
    expect([outcomes[1].results, outcomes[1].late]).toEqual([outcomes[0].results, outcomes[0].late]);
  };
  await fc.assert(fc.asyncProperty(cases, fc.tuple(variants, variants), check), { seed: 5, numRuns: 100 });
});

test('files give the answers of the model, read by their watermarks', async () => {
  const folder = scratch();
  const check = async ({ records, ...params }, { mechanics, withFunctions }, format) => {
    const groups = Array.from({ length: params.channels }, (_, channel) =>
      records.filter((record) => channelOf(record, params.channels) === channel),
    );
    const files = writeFiles(folder, groups, format);
    expectModel(
      await collect(job, { ...mechanics, threads, params: { ...params, files, withFunctions } }),
      interleave(groups),
      params,
    );
  };
  await fc.assert(fc.asyncProperty(cases, variants, fc.constantFrom('csv', 'jsonl'), check), { seed: 6, numRuns: 150 });
});

test('after a rebalance each worker has a generator, as in the model', async () => {
  const folder = scratch();
  const check = async ({ records, ...params }, { mechanics, withFunctions }, isFromFile) => {
    const files = isFromFile ? writeFiles(folder, [records], 'csv') : undefined;
    const options = { ...mechanics, threads, params: { ...params, channels: 'rebalance', files, withFunctions } };
    const outcome = await collect(job, options, async (run) => files ?? run.input('records').writeAll(records));
    const channels = mechanics.parallelism;
    expectModel(
      outcome,
      records.map((record) => ({ ...record, channel: record.id % channels })),
      { ...params, channels },
    );
  };
  await fc.assert(fc.asyncProperty(cases, variants, fc.boolean(), check), { seed: 7, numRuns: 80 });
});
