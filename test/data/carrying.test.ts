/* Values of every kind arrive as JSON.parse or structuredClone gives them, with and without generated code. */

import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { bareJob, spell } from '../jobs/carried.mjs';
import { valuesOf } from '../support/any-records.mjs';
import { askWorkers, checkCarrying, SOURCES } from '../support/carry.mjs';
import { casesOf } from '../support/effort.ts';
import { collect, sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();
const numRuns = casesOf(5);
/** A shape is learnt after 8 sightings, and compiled after 64 uses on one worker. */
const ENOUGH_TO_LEARN = 50;
const ENOUGH_TO_COMPILE = 300;

test('workers can generate code, unless they are forbidden to', async () => {
  expect(await askWorkers(threads)).toEqual([true, true, true]);
});

test.each(Object.keys(SOURCES))('%s records come whole through functions, shuffles and checkpoints', (source) =>
  checkCarrying(source, threads, { seed: 1, numRuns, repeats: ENOUGH_TO_COMPILE }),
);

test('a record need not be an object', async () => {
  const written = valuesOf(3, ENOUGH_TO_LEARN).written.flatMap(({ v, user, bytes }) => [v, user, bytes]);
  const { values } = await collect(bareJob, { threads, parallelism: 2 }, (run) =>
    run.input('values').writeAll(written),
  );
  const expected = written.map((value) => (Buffer.isBuffer(value) ? value : structuredClone(value)));
  expect(values.map((value) => spell(value))).toEqual(expected.map((value) => spell(value)));
});

test('records of every source come whole too where no code can be generated', async () => {
  const args = [
    '--disallow-code-generation-from-strings',
    'test/support/carry.mjs',
    JSON.stringify({ seed: 2, numRuns, repeats: ENOUGH_TO_LEARN }),
  ];
  const running = promisify(execFile)(process.execPath, args);
  onTestFinished(() => void running.child.kill('SIGKILL'));
  expect(JSON.parse((await running).stdout)).toEqual([false, false, false]);
});
