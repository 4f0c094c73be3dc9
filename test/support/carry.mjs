/*
 * The property that a job delivers the very values that it was given. It needs no test runner, so that it can also run
 * in a process with other flags: as a program it checks every source, and prints whether its workers can generate code.
 */

import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { ThreadPool } from 'tidemark';
import job, { keyOf, probeJob, STATELESS_ROUTES, spell } from '../jobs/carried.mjs';
import { columnNames, DAY_START_MS, HOSTILE_NAMES, jsonLinesOf, tableOf, valuesOf } from './any-records.mjs';
import { untilInterrupted } from './interrupted.mjs';

const MOST_WORKERS = 3;
const AS_TABLE = { format: 'csv', numbers: ['id'] };

/** Each gives the `records` that should arrive, and either a file's `text` or the values to be `written`. */
export const SOURCES = {
  'JSON Lines'(seed, repeats) {
    const lines = jsonLinesOf(seed, repeats);
    const records = lines.map((line) => JSON.parse(line));
    return { text: `${lines.join('\n')}\n`, records, readOptions: { format: 'jsonl' } };
  },
  'hostile CSV': (seed, repeats) => ({ ...tableOf(seed, repeats, HOSTILE_NAMES), readOptions: AS_TABLE }),
  'wide CSV': (seed, repeats) => ({ ...tableOf(seed, repeats, columnNames(200)), readOptions: AS_TABLE }),
  written: valuesOf,
};

const cases = fc.record({
  seed: fc.nat(),
  parallelism: fc.integer({ min: 1, max: 2 }),
  laterParallelism: fc.integer({ min: 1, max: MOST_WORKERS }),
  batchRecords: fc.constantFrom(100, 5000),
  chunkCount: fc.integer({ min: 30, max: 50 }),
});

async function outputsOf(chosenJob, options, feed) {
  const run = await chosenJob.start(options);
  const outputs = Object.entries({ ...run.outputs, rejected: run.rejected });
  const reading = Promise.all(outputs.map(async ([name, output]) => [name, await output.toArray()]));
  const ending = Promise.resolve(feed(run)).then(() => run.end());
  const [arrived, stats] = await Promise.all([reading, ending]);
  return { ...Object.fromEntries(arrived), stats };
}

function statefulResultsOf(records) {
  const states = new Map();
  const remembered = records.map((record) => {
    const key = keyOf(record);
    const before = states.get(spell(key));
    states.set(spell(key), record);
    return { key, time: DAY_START_MS + record.id, before, id: record.id };
  });
  const half = records.length / 2;
  const joined = records
    .slice(half)
    .map((right) => ({ key: right.pair, time: DAY_START_MS + right.id, left: records[right.id - half], right }));
  const sites = [...new Set(records.map(({ site }) => site))];
  return {
    remembered,
    joined,
    listed: sites.flatMap((key) =>
      listedRows(
        key,
        records.filter(({ site }) => site === key),
      ),
    ),
  };
}

/** A window's list, one row at a time, so that a difference is short enough to read. */
const listedRows = (key, rows) => rows.map((row, place) => ({ key, place, row }));

function assertSame(arrived, expected) {
  assert.deepEqual(arrived.rejected.slice(0, 1), []);
  for (const [route, values] of Object.entries(expected)) {
    const [got, wanted] = [arrived[route], values].map((each) => each.map((value) => spell(value)).sort());
    const at = wanted.findIndex((text, index) => text !== got[index]);
    if (at >= 0) assert.fail(`By the route "${route}" came\n${got[at]}\nin place of\n${wanted[at]}`);
    assert.equal(got.length, wanted.length, `Too much came by the route "${route}".`);
  }
}

async function checkCase(source, folder, threads, { seed, repeats, laterParallelism, chunkCount, ...mechanics }) {
  const { text, readOptions, written, records } = SOURCES[source](seed, repeats);
  const file = text && join(folder, 'records');
  if (file) writeFileSync(file, text);
  const chunkBytes = text && Math.ceil(text.length / chunkCount);
  const options = { ...mechanics, chunkBytes, threads, params: { file, readOptions } };

  const routes = Object.entries(STATELESS_ROUTES);
  const carried = await outputsOf(job, options, (run) =>
    Promise.all(routes.map(([name]) => written && run.input(name).writeAll(written))),
  );
  assertSame(carried, Object.fromEntries(routes.map(([name, route]) => [name, route(records)])));

  await untilInterrupted(async (attempt) => {
    const resumable = {
      ...options,
      params: { ...options.params, isStateful: true },
      checkpointDir: join(folder, `state-${attempt}`),
    };
    const cut = Math.floor(records.length / 3);
    const first = await outputsOf(job, resumable, async (run) => {
      if (written) await run.input('rows').writeAll(written.slice(0, cut));
      while (run.stats().read < cut) await run.flush();
      await run.suspend();
    });
    const second = await outputsOf(job, { ...resumable, parallelism: laterParallelism }, (run) =>
      written ? run.input('rows').writeAll(written.slice(cut)) : undefined,
    );
    const both = (name) => [...first[name], ...second[name]];
    const listed = both('listed').flatMap(({ key, rows }) => listedRows(key, rows));
    assertSame(
      { rejected: both('rejected'), remembered: both('remembered'), joined: both('joined'), listed },
      statefulResultsOf(records),
    );
    return first.stats.read < records.length;
  });
}

export function checkCarrying(source, threads, { seed, numRuns, repeats }) {
  const property = fc.asyncProperty(cases, async (drawn) => {
    const folder = mkdtempSync(join(tmpdir(), 'tidemark-test-'));
    await checkCase(source, folder, threads, { ...drawn, repeats }).finally(() =>
      rmSync(folder, { recursive: true, force: true }),
    );
  });
  // A smaller seed is no simpler a case, so nothing is shrunk.
  return fc.assert(property, { seed, numRuns, unbiased: true, endOnFailure: true, includeErrorInReport: true });
}

/** For each worker, whether it can generate code. */
export async function askWorkers(threads) {
  const probes = new Array(MOST_WORKERS).fill('probe');
  const options = { threads, parallelism: MOST_WORKERS };
  return (await outputsOf(probeJob, options, (run) => run.input('probes').writeAll(probes))).answers;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const threads = new ThreadPool();
  try {
    for (const source of Object.keys(SOURCES)) await checkCarrying(source, threads, JSON.parse(process.argv[2]));
    console.log(JSON.stringify(await askWorkers(threads)));
  } finally {
    await threads.close();
  }
}
