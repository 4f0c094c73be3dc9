import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import job, { MEETINGS } from '../jobs/operators.js';
import * as any from '../support/arbitraries.js';
import { scratch } from '../support/cli.js';
import { casesOf } from '../support/effort.js';
import { interleave } from '../support/model.js';
import { byKey, channelOf, writeFiles } from '../support/model-runs.js';
import { isRight, MODELS } from '../support/operator-models.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const NEED_A_GRID = ['topOfAll', 'topKeys', 'fillGaps'];

const casesFor = (operator) =>
  fc.record({
    operator: fc.constant(operator),
    // With few keys, each has records close together.
    records: fc
      .tuple(any.records, fc.boolean())
      .map(([records, hasFewKeys]) =>
        records.map((record) => (hasFewKeys ? { ...record, key: record.key.length % 2 ? 'odd' : 'even' } : record)),
      ),
    window: any.windows.filter(({ type }) => type !== 'session' || !NEED_A_GRID.includes(operator)),
    lateness: any.lateness,
    bound: fc.oneof(fc.nat(8), fc.nat(50)),
    channels: fc.integer({ min: 1, max: 3 }),
    span: fc.oneof(fc.nat(8), fc.nat(60)),
    count: fc.oneof({ weight: 3, arbitrary: fc.integer({ min: 1, max: 4 }) }, fc.constant(33)),
  });

const asText = (results) => results.map((result) => JSON.stringify(result)).sort();

/** A ranking goes out again when a straggler changes it. */
function lastRankings(results) {
  const rankings = new Map();
  for (const place of results)
    rankings.set(place.start, [...(place.rank === 1 ? [] : rankings.get(place.start)), place]);
  return [...rankings.values()].flat();
}

function expectModel({ results, late = [], stats }, steps, params) {
  const { operator } = params;
  const model = MODELS[operator](steps, params);
  const byStart = (places) => places.toSorted((left, right) => left.start - right.start);
  if (/Join/.test(operator)) expect(asText(results)).toEqual(asText(model.results));
  else if (/topOfAll|topKeys/.test(operator))
    expect(byStart(params.lateness > 0 ? lastRankings(results) : results)).toEqual(byStart(model.results));
  else expect(byKey(results)).toEqual(byKey(model.results));
  if (/deduplicate|running|rolling|asOf/.test(operator))
    expect(results.map(({ time }) => time)).toEqual(model.results.map(({ time }) => time));
  expect(late).toEqual(model.late);
  expect(stats.operators[0].late).toBe(model.late.length);
  // A count window keeps the record that has no partner.
  const freed = operator === 'countInTimeOrder' ? stats.operators.slice(0, 1) : stats.operators;
  expect(freed.filter(({ stateSize, keys }) => stateSize + keys > 0)).toEqual([]);
}

/** A file may leave out the watermarks that bear on no record. An input with a second split, which ends at once, sends all. */
async function expectFileAsWritten(folder, { records, ...settings }, mechanics) {
  const params = { ...settings, channels: 2 };
  const { stats: _, ...written } = await collect(job, { threads, params }, async (run) => {
    run.input('records').split(1).end();
    await run.input('records').split(0).writeAll(records);
  });
  const files = writeFiles(folder, [records], 'jsonl');
  expect(await collect(job, { ...mechanics, threads, params: { ...params, files } })).toMatchObject(written);
  return written;
}

describe.each(Object.keys(MODELS))('%s', (operator) => {
  const options = { seed: operator.length, numRuns: casesOf(25) };
  const twice = fc.tuple(any.mechanics, any.mechanics);

  test('gives the answers of the model for written records, in one order however the job is run', async () => {
    const check = async ({ records, ...params }, runs) => {
      const steps = records.map((record) => ({ ...record, channel: channelOf(record, params.channels) }));
      const feed = async (run) => {
        for (const { channel, ...record } of steps) await run.input('records').split(channel).write(record);
      };
      const outcomes = [];
      for (const mechanics of runs) outcomes.push(await collect(job, { ...mechanics, threads, params }, feed));
      expectModel(outcomes[0], steps, params);
      expect([outcomes[1].results, outcomes[1].late]).toEqual([outcomes[0].results, outcomes[0].late]);
    };
    await fc.assert(fc.asyncProperty(casesFor(operator), twice, check), options);
  });

  test('gives the answers of the model for files', async () => {
    const folder = scratch();
    const check = async ({ records, ...params }, mechanics, format) => {
      const groups = Array.from({ length: params.channels }, (_, channel) =>
        records.filter((record) => channelOf(record, params.channels) === channel),
      );
      const files = writeFiles(folder, groups, format);
      expectModel(
        await collect(job, { ...mechanics, threads, params: { ...params, files } }),
        interleave(groups),
        params,
      );
    };
    await fc.assert(
      fc.asyncProperty(casesFor(operator), any.mechanics, fc.constantFrom('csv', 'jsonl'), check),
      options,
    );
  });

  test('gives windows behind it the same from a file as with every watermark', async () => {
    const folder = scratch();
    const check = async (settings, mechanics) => {
      const written = await expectFileAsWritten(folder, { ...settings, isWindowedAgain: true }, mechanics);
      // Only what is behind the watermark by its nature can be late again.
      if (/deduplicate|running|rolling|asOf|inTimeOrder/.test(operator)) expect(written.lateAgain).toEqual([]);
    };
    await fc.assert(fc.asyncProperty(casesFor(operator), any.mechanics, check), { ...options, numRuns: casesOf(15) });
  });
});

test.each(Object.keys(MEETINGS))('%s gives the same from a file as with every watermark', async (operator) => {
  const folder = scratch();
  const check = async (settings, mechanics) => void (await expectFileAsWritten(folder, settings, mechanics));
  await fc.assert(fc.asyncProperty(casesFor(operator), any.mechanics, check), { seed: 3, numRuns: casesOf(40) });
});

test('an as-of join of two sources of files gives the answers of the model', async () => {
  const folder = scratch();
  const check = async ({ records, ...params }, mechanics) => {
    const lefts = records.filter((record) => !isRight(record));
    const groups = [
      lefts.filter(({ id }) => id % 2 === 0),
      lefts.filter(({ id }) => id % 2 === 1),
      records.filter(isRight),
    ];
    const [first, second, table] = writeFiles(folder, groups, 'csv');
    const outcome = await collect(job, { ...mechanics, threads, params: { ...params, files: [first, second], table } });
    expectModel(outcome, interleave(groups), { ...params, channels: 3 });
  };
  await fc.assert(fc.asyncProperty(casesFor('asOfLeft'), any.mechanics, check), { seed: 1, numRuns: casesOf(100) });
});
