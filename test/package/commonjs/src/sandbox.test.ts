// Jest runs the library in a sandbox with classes and timers of its own.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { loadJob, OperatorError, UsageError } from 'tidemark';
import { startTest } from 'tidemark/testing';
import classes, { describeOrder } from './classes.job';
import { countVisits } from './count';
import { echo, lines } from './echo.job';
import type visits from './visits.job';

const extra = [new Date(5), new Set([1]), new Map([['a', 2]]), Buffer.from('b'), new Float64Array([0.5])];
const record = { user: 'ada', at: new Date(1), extra };
const COUNTS = [{ key: 'ADA', start: 0, end: 1000, count: 2 }];

afterEach(() => jest.useRealTimers());

test.each(['real', 'fake'])('values cross threads and checkpoints whole, under %s timers', async (timers) => {
  if (timers === 'fake') jest.useFakeTimers();
  const options = { parallelism: 2, checkpointDir: join(mkdtempSync('run-'), 'state') };
  const first = await echo.start(options);
  const reading = Promise.all([first.outputs.loud.toArray(), first.outputs.days.toArray()]);
  first.input('records').position = extra;
  await first.input('records').write(record);
  await first.suspend();
  expect(await reading).toEqual([[{ ...record, user: 'ADA' }], []]);

  const second = await echo.start(options);
  expect(second.input('records').position).toEqual(extra);
  const [days] = await Promise.all([second.outputs.days.toArray(), second.end()]);
  expect(days).toMatchObject([{ key: 'ADA', count: 1, extras: [extra] }]);
});

test('the test kit works under fake timers, and its errors have their classes', async () => {
  jest.useFakeTimers();
  await using test = await startTest(echo);
  expect((await test.write('records', record)).outputs.loud).toHaveLength(1);
  await expect(test.write('records', JSON.parse('{ "user": 1, "at": 2 }'))).rejects.toThrow(OperatorError);
});

test('classes work on the workers as they do here', async () => {
  await using test = await startTest(classes);
  expect((await test.write('amounts', 5)).outputs.out).toEqual([describeOrder(5)]);
});

test('files are read, and a missing one is a UsageError', async () => {
  const path = join(mkdtempSync('run-'), 'users.csv.gz');
  await expect(lines.start({ params: path })).rejects.toThrow(UsageError);
  writeFileSync(path, gzipSync('user,at\nada,1\n'));
  expect(await (await lines.start({ params: path })).outputs.users.toArray()).toEqual(['ada']);
});

test('a job works after the modules have been reset, and through loadJob', async () => {
  for (let round = 0; round < 2; round++) {
    jest.resetModules();
    expect(await countVisits(require('./visits.job').default)).toEqual(COUNTS);
  }
  expect(await countVisits(await loadJob<typeof visits>('src/visits.job.ts'))).toEqual(COUNTS);
  expect(await countVisits(await loadJob<typeof visits>('out/visits.job.js'))).toEqual(COUNTS);
});
