/* Checkpoints that earlier versions have written. They are never made again. ./checkpoints.test.ts has one of each plain kind. */

import { cpSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import deployedJob from '../jobs/deployed.mjs';
import keptJob from '../jobs/kept.mjs';
import { scratch } from '../support/cli.ts';
import { branch, rowAt, service } from '../support/deploys.ts';
import { disorderedRows } from '../support/resumable.ts';
import { collect, sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();

function copyOf(fixture) {
  const { path } = scratch();
  cpSync(`test/checkpoints/${fixture}`, path, { recursive: true });
  return path;
}

test.each([1, 2])(
  "format %i gives back typed arrays, the user's aggregates and every kind of window",
  async (format) => {
    // It was taken after the first 100 rows.
    const rows = disorderedRows(8, 200).map((row) => ({ ...row, function: row.key }));
    const write = (part) => (run) => run.input('rows').writeAll(part);
    const options = { threads, parallelism: 2 };
    const before = await collect(keptJob, { ...options, checkpointDir: scratch().path }, (run) =>
      write(rows.slice(0, 100))(run).then(() => run.suspend()),
    );
    const after = await collect(
      keptJob,
      { ...options, checkpointDir: copyOf(`format-${format}/kept`) },
      write(rows.slice(100)),
    );
    const { stats, ...whole } = await collect(keptJob, options, write(rows));
    for (const [name, results] of Object.entries(whole))
      expect([...before[name], ...after[name]], name).toEqual(results);
    expect(after.stats.operators).toEqual(stats.operators);
  },
);

// It has one row at 1 of the job with the aggregates count, sum and last.
test('a job can change as it leaves format 1, and one that is refused leaves the old checkpoint alone', async () => {
  const { serve, finish, checkpointDir } = service(threads, copyOf('format-1/deployed'));
  await expect(serve(branch({ window: 'longer' }))).rejects.toThrow('was tumbling(100ms) and is now tumbling(200ms)');
  expect(readdirSync(checkpointDir)).toEqual(['checkpoint-00000001']);
  const changed = branch({ name: 'a', steps: ['filter'], aggregates: ['last', 'max', 'sum'] }, { bound: 5 });
  const { out } = await finish(changed, [rowAt(2, { value: 4 })]);
  expect(out).toEqual([{ key: 'a', start: 0, end: 100, last: 4, max: null, sum: 5 }]);
});

// It has one row at 1, keyed by a function of "key", and the sum of a function of "value".
test('format 2 knows which fields the functions of keys and aggregates read', async () => {
  const { serve, finish } = service(threads, copyOf('format-2/functions'));
  await expect(serve(branch({ key: 'idByFunction' }))).rejects.toThrow('key was a function of "key" and is now');
  const { out } = await finish(branch({ key: 'byFunction', aggregates: ['count', 'total=idsByFunction'] }), [rowAt(2)]);
  expect(out).toEqual([{ key: 'a', start: 0, end: 100, count: 2, total: null }]);
});

// Its first run had the rows at 1 and 250. The second had one at 350, added the sum, allowed more lateness, and was killed.
test('format 2 keeps what was added when, which windows are forgotten, and the results that were not stored', async () => {
  const params = branch({ name: 'a', lateness: 1000, aggregates: ['count', 'sum'] });
  const run = await deployedJob.start({ threads, parallelism: 1, params, checkpointDir: copyOf('format-2/deployed') });
  const batches = [];
  const reading = (async () => {
    for await (const { id, records } of run.outputs.out.committedBatches(0))
      batches.push([id, records.map(({ start, count, sum }) => [start, count, sum])]);
  })();
  await run.input('rows').writeAll([rowAt(2), rowAt(251)]);
  const [{ late }] = await Promise.all([run.end(), reading]);
  expect([late, batches]).toEqual([
    1,
    [
      [1, [[200, 1, null]]],
      [
        3,
        [
          [200, 2, null],
          [300, 1, 1],
        ],
      ],
    ],
  ]);
});
