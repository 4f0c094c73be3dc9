/* Reads an input through a small job, for the tests of formats. */

import { defineJob, last, read, sum, tumbling, WatermarkStrategy } from 'tidemark';
import { expect } from 'vitest';
import { scratch } from './cli.js';
import { collect } from './threads.js';

/** A result for each key and millisecond, which must be the same at parallelism 1 and 3. */
export async function readOn(
  threads,
  content,
  { key = 'key', time = 'at', value = 'value', times, keys, chunkBytes = 7, ...options } = {},
) {
  const folder = scratch(content.constructor === Object ? content : { input: content });
  const watermarks = WatermarkStrategy.noWatermarks().withTimestampAssigner(time, { timeUnit: 'ms', ...times });
  const job = defineJob(() => ({
    out: read(folder.path, { ...options, watermarks })
      .keyBy(key, keys)
      .window(tumbling(1))
      .aggregate({ sum: sum(value), last: last(value) }),
  }));
  const outcomes = [];
  for (const mechanics of [{ parallelism: 1 }, { parallelism: 3, chunkBytes }]) {
    const warnings = [];
    const { out, rejected } = await collect(job, { threads, ...mechanics }, (run) =>
      run.on('warning', (each) => warnings.push(each)),
    );
    const rows = out.map((each) => [each.key, each.start, each.sum]);
    outcomes.push({
      rows,
      lasts: out.map((each) => each.last),
      rejected: rejected.map(({ line, reason }) => [line, reason]),
      warnings,
    });
  }
  expect(outcomes[1]).toEqual(outcomes[0]);
  return outcomes[0];
}
