/* Summing up a file's rows behind its functions, before they cross threads, changes no result and no late record. */

import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../build/src/lab/bench/rows.js';
import job, { BOUND_MS, FUNCTIONS } from '../jobs/combined.ts';
import { scratch } from '../support/cli.ts';
import { untilInterrupted } from '../support/interrupted.mjs';
import { interleave, ModelWindows } from '../support/model.ts';
import { jsonLines } from '../support/stepping.ts';
import { collect, sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();
const ROW_COUNT = 12_000;
/** Rows are summed up only if some hundreds of one chunk are left, and few of those are behind the watermark. */
const ROWS_IN_A_CHUNK = 700;

function rowsOf(seed, count) {
  const below = seededRandom(seed);
  // Some lie right at the watermark, or a millisecond to either side.
  const delay = () => [below(700), BOUND_MS + below(3)][below(40)] ?? 0;
  return Array.from({ length: count }, (_, row) => ({
    key: `k${below(4)}`,
    ts: (row >> 2) - delay(),
    value: below(100),
  }));
}

const TEXTS = {
  csv: (rows) => `key,ts,value\n${rows.map((row) => `${Object.values(row)}\n`).join('')}`,
  jsonl: jsonLines,
};

/** A row moves the watermark even if the functions drop it. */
function modelOf(splits, { functions, window, lateness }) {
  const windows = new ModelWindows(window, lateness);
  const largest = splits.map(() => Number.NEGATIVE_INFINITY);
  for (const { channel, ends, time, ...row } of interleave(
    splits.map((rows) => rows.map((row) => ({ ...row, time: row.ts }))),
  )) {
    for (const made of ends ? [] : FUNCTIONS[functions]([row])) windows.add({ ...made, time });
    largest[channel] = ends ? Number.POSITIVE_INFINITY : Math.max(largest[channel], time);
    windows.advance(Math.min(...largest) - BOUND_MS - 1);
  }
  const results = windows.results.map(({ records, ...bounds }) => {
    const values = records.map(({ value }) => value);
    return {
      ...bounds,
      count: values.length,
      sum: values.reduce((sum, value) => sum + value),
      max: Math.max(...values),
    };
  });
  return { results, late: windows.late.map(({ record: { time: _, ...record }, ...rest }) => ({ record, ...rest })) };
}

/** The model leaves the order of keys open. Each window's own firings stay in their order. */
function comparable(...parts) {
  const results = parts.flatMap((part) => part.results);
  const inOrder = (left, right) => left.end - right.end || String(left.key).localeCompare(String(right.key));
  return { results: results.sort(inOrder), late: parts.flatMap((part) => part.late) };
}

describe.each([
  { functions: 'filter', format: 'csv', fileCount: 1, size: 200, slide: 200, lateness: 0 },
  { functions: 'map', format: 'jsonl', fileCount: 2, size: 200, slide: 200, lateness: 100 },
  { functions: 'flatMap', format: 'jsonl', fileCount: 1, size: 300, slide: 100, lateness: 0 },
  { functions: 'chain', format: 'csv', fileCount: 1, size: 250, slide: 100, lateness: 60 },
])('windows behind a $functions', ({ functions, format, fileCount, size, slide, lateness }) => {
  const splits = Array.from({ length: fileCount }, (_, file) => rowsOf(file + 1, ROW_COUNT / fileCount));
  const params = { functions, window: { size, slide }, lateness };
  const expected = comparable(modelOf(splits, params));

  function fileOptions() {
    const texts = splits.map(TEXTS[format]);
    const contents = Object.fromEntries(texts.map((text, file) => [`${file}.${format}`, text]));
    const chunkBytes = Math.round((texts.join('').length / ROW_COUNT) * ROWS_IN_A_CHUNK);
    return { threads, chunkBytes, params: { ...params, files: Object.keys(contents).map(scratch(contents).file) } };
  }

  test.each([1, 3])('are those of the model on %i threads', async (parallelism) => {
    expect(expected.late.length).toBeGreaterThan(20);
    expect(comparable(await collect(job, { ...fileOptions(), parallelism }))).toEqual(expected);
  });

  test.each([
    [1, 3],
    [2, 1],
  ])('are so across a checkpoint, from %i threads to %i', (before, after) =>
    untilInterrupted(async () => {
      const options = { ...fileOptions(), checkpointDir: scratch().path };
      const first = await collect(job, { ...options, parallelism: before }, async (run) => {
        while (run.stats().read === 0) await run.flush();
        await run.suspend();
      });
      expect(comparable(first, await collect(job, { ...options, parallelism: after }))).toEqual(expected);
      return first.stats.read < ROW_COUNT;
    }),
  );

  if (fileCount === 1)
    test('come in the same order from a written input', async () => {
      const written = await collect(job, { threads, parallelism: 3, params }, (run) =>
        run.input('rows').writeAll(splits[0]),
      );
      const { results, late } = await collect(job, { ...fileOptions(), parallelism: 3 });
      expect({ results, late }).toEqual({ results: written.results, late: written.late });
    });
});
