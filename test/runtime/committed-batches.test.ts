/* Results that are handed over once a checkpoint holds them. test/integration has the same with PostgreSQL and kill -9. */

import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { ManualClock } from 'tidemark/testing';
import { expect, test } from 'vitest';
import job from '../jobs/deployed.mjs';
import { cli, scratch } from '../support/cli.ts';
import { branch, rowAt, service } from '../support/deploys.ts';
import { sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();
const PASSING = branch({ isBare: true });
const rowsBetween = (from, to) => Array.from({ length: to - from }, (_, row) => rowAt(from + row));
const start = (checkpointDir, options) =>
  job.start({ threads, parallelism: 2, params: PASSING, checkpointDir, checkpointInterval: '1h', ...options });

async function readAll(batches, store = []) {
  for await (const batch of batches) store.push(batch);
  return store;
}

/** Leaves a checkpoint with 2,500 results, of which the reader has had the first batch. */
async function crashWhileReading(checkpointDir) {
  await using run = await start(checkpointDir);
  const first = run.outputs.out.committedBatches(0).next();
  await run.input('rows').writeAll(rowsBetween(0, 2500));
  await run.checkpoint();
  return (await first).value;
}

test('nothing comes before a checkpoint holds it, and the run waits for the last batch', async () => {
  const folder = scratch();
  const [run, store] = [await start(folder.path), []];
  void readAll(run.outputs.out.committedBatches(0), store);
  await run.input('rows').writeAll(rowsBetween(0, 3));
  await run.flush();
  await run.explain();
  expect(store).toEqual([]);
  await run.checkpoint();
  await run.input('rows').writeAll(rowsBetween(3, 1503));
  await run.suspend();
  expect(store).toEqual([
    { id: 3, records: rowsBetween(0, 3) },
    { id: 1003, records: rowsBetween(3, 1003) },
    { id: 1503, records: rowsBetween(1003, 1503) },
  ]);
  expect(JSON.parse((await cli(['checkpoint', folder.path, '--json'])).stdout).outputs).toEqual([
    { name: 'out', lastId: 1503, pending: 0 },
  ]);
});

test.each([
  [0, [1000, 2000, 2500, 2501]],
  [1000, [2000, 2500, 2501]],
  [2500, [2501]],
])('after a crash, a store that has come to %i gets the rest under the same ids', async (lastId, ids) => {
  const { path } = scratch();
  expect(await crashWhileReading(path)).toEqual({ id: 1000, records: rowsBetween(0, 1000) });
  // A run whose reader never comes must keep them too.
  await (await start(path)).suspend();
  const run = await start(path, { parallelism: 3 });
  const reading = readAll(run.outputs.out.committedBatches(lastId));
  await run.input('rows').write(rowAt(2500));
  await run.end();
  expect((await reading).map(({ id }) => id)).toEqual(ids);
  expect((await reading).flatMap(({ records }) => records)).toEqual(rowsBetween(lastId, 2501));
});

test('a job that has finished still gives the batches that were not stored', async () => {
  const { path } = scratch();
  const first = await start(path);
  const batches = first.outputs.out.committedBatches(0);
  const leaving = batches.next().then(() => batches.return());
  await first.input('rows').writeAll(rowsBetween(0, 1001));
  await Promise.all([first.end(), leaving]);
  const [second, store] = [await start(path), []];
  const reading = (async () => {
    // The store takes longer than a run that had nothing to wait for would last.
    for await (const batch of second.outputs.out.committedBatches(1000))
      await cli('--version').then(() => store.push(batch));
  })();
  await second.end();
  expect(store).toEqual([{ id: 1001, records: [rowAt(1000)] }]);
  await reading;
  expect((await service(threads, path).finish(PASSING)).out).toEqual([]);
});

test('a checkpoint waits for a slow reader, and is not taken once the reader has left', async () => {
  const { path } = scratch();
  await using run = await start(path);
  const batches = run.outputs.out.committedBatches(0);
  const first = batches.next();
  await run.input('rows').write(rowAt(0));
  await Promise.all([run.checkpoint(), first]);
  await run.input('rows').write(rowAt(1));
  const second = run.checkpoint();
  await run.flush();
  await batches.return();
  await expect(second).rejects.toThrow('nothing is reading the results in "out"');
  await run.abort();
  expect(readdirSync(path)).toEqual(['checkpoint-00000001', expect.stringMatching(/^pieces-/)]);
});

test('a reader that begins after a checkpoint had to be left out gets its results without further input', async () => {
  const clock = new ManualClock();
  await using run = await start(scratch().path, { clock, checkpointInterval: '1s' });
  await run.input('rows').write(rowAt(0));
  await expect(run.checkpoint()).rejects.toThrow('nothing is reading');
  const store = [];
  readAll(run.outputs.out.committedBatches(0), store).catch(() => {});
  const advance = () => clock.advanceTo(clock.now() + 1000);
  await expect.poll(() => advance() ?? store, { timeout: 60_000 }).toEqual([{ id: 1, records: [rowAt(0)] }]);
});

test('the files of stored results go with their checkpoints', async () => {
  const { path } = scratch();
  await using run = await start(path);
  readAll(run.outputs.out.committedBatches(0)).catch(() => {});
  for (let row = 0; row < 8; row++)
    await run
      .input('rows')
      .write(rowAt(row))
      .then(() => run.checkpoint());
  expect(readdirSync(path).filter((name) => name.startsWith('pieces-')).length).toBeLessThanOrEqual(4);
});

test('a store that is ahead of the checkpoint, or behind it, gets an error', async () => {
  const folder = scratch();
  const first = await start(folder.path);
  const reading = readAll(first.outputs.out.committedBatches(0));
  await first.input('rows').writeAll(rowsBetween(0, 5));
  await Promise.all([first.suspend(), reading]);
  await using second = await start(folder.path);
  await expect(readAll(second.outputs.out.committedBatches(9))).rejects.toThrow(
    'up to the id 9, but the checkpoint in',
  );
  await expect(readAll(second.outputs.out.committedBatches(0))).rejects.toThrow(
    'those up to 5 were handed over before',
  );
});

test('a checkpoint whose results are damaged is passed over', async () => {
  const folder = scratch();
  await (await start(folder.path)).suspend();
  await crashWhileReading(folder.path);
  writeFileSync(folder.file(readdirSync(folder.path).find((name) => name.includes('output'))), 'x');
  await using run = await start(folder.path);
  await expect(readAll(run.outputs.out.committedBatches(1000))).rejects.toThrow('has only come to 0');
});

test('an ordinary reader first gets the results that may not have been stored', async () => {
  const { path } = scratch();
  await crashWhileReading(path);
  const { serve } = service(threads, path);
  await expect(serve(branch({ isBare: true, to: 'other' }))).rejects.toThrow('the output "out" has gone, with results');
  expect((await serve(PASSING, [rowAt(2500)])).out).toEqual(rowsBetween(0, 2501));
  expect((await serve(PASSING)).out).toEqual([]);
});

test('the reader hears of a run that fails, or that ended before it came', async () => {
  const failing = await start(scratch().path);
  const reading = readAll(failing.outputs.out.committedBatches(0));
  await Promise.all([failing.abort(new Error('enough')), expect(reading).rejects.toThrow('enough')]);
  const ended = await start(scratch().path);
  await ended.input('rows').write(rowAt(1));
  await ended.end();
  await expect(readAll(ended.outputs.out.committedBatches(0))).rejects.toThrow(
    'ended without a checkpoint of the last results',
  );
});

test('a run whose reader has given up does not end as if all results were stored', async () => {
  const run = await start(scratch().path);
  const batches = run.outputs.out.committedBatches(0);
  const first = batches.next();
  await run.input('rows').write(rowAt(1));
  await Promise.all([run.checkpoint(), first]);
  await batches.return();
  await run.input('rows').write(rowAt(2));
  await expect(run.end()).rejects.toThrow('nothing is reading the results in "out"');
});

test('a folder that cannot take the results fails the run', async () => {
  const folder = scratch();
  const run = await start(folder.file('state'));
  const reading = readAll(run.outputs.out.committedBatches(0));
  rmSync(folder.file('state'), { recursive: true });
  await run.input('rows').write(rowAt(1));
  await Promise.all(
    [reading, run.finished].map((each) => expect(each).rejects.toThrow('Could not write a checkpoint to')),
  );
});

test('rejected records can be read the same way', async () => {
  const run = await start(scratch().path);
  const reading = readAll(run.rejected.committedBatches(0));
  await run.input('rows').write({ ts: 'never' });
  await run.end();
  expect(await reading).toMatchObject([{ id: 1, records: [{ source: 'rows' }] }]);
});

test('it needs checkpoints, a number, and an output that nobody else reads', async () => {
  await using plain = await job.start({ threads, parallelism: 1, params: PASSING });
  expect(() => plain.outputs.out.committedBatches(0)).toThrow('Start the run with a checkpointDir');
  await using run = await start(scratch().path);
  expect(() => run.outputs.out.committedBatches('12')).toThrow(
    'as a number, or 0 if there is none, but it was given "12"',
  );
  run.outputs.out.toArray().catch(() => {});
  await expect(run.outputs.out.committedBatches(0).next()).rejects.toThrow('can be read only once');
});
