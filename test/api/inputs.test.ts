// Inputs that a job lists, and inputs at the end of a stream.
import { PassThrough, Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { defineJob, input, source } from 'tidemark';
import { describe, expect, test } from 'vitest';

const echo = defineJob(() => {
  const numbers = input('numbers');
  return { inputs: { numbers }, outputs: { numbers } };
});
const range = (length) => Array.from({ length }, (_, index) => index);

describe('a job that lists its inputs', () => {
  test.each([
    ['under another name', (a) => ({ inputs: { b: a }, outputs: { a } }), 'lists its input "a" as "b"'],
    ['after a step', (a) => ({ inputs: { a: a.rebalance() }, outputs: { a } }), "List what input('a') returns"],
    ['but not all', (a) => ({ inputs: { a }, outputs: { a, b: input('b') } }), 'but not "b"'],
    ['beside a stray output', (a) => ({ inputs: { a }, outputs: { a }, late: a }), 'must return its outputs'],
  ])('%s is refused', async (_, build, message) => {
    await expect(defineJob(() => build(input('a'))).start()).rejects.toThrow(message);
  });

  test('need not list a source that reads by itself', async () => {
    const own = source('own', { splits: ['only'], read: (_, split) => split.write(1) });
    const run = await defineJob(() => ({ inputs: {}, outputs: { own } })).start({ parallelism: 1 });
    expect(await run.outputs.own.toArray()).toEqual([1]);
  });

  test('differs from one whose outputs are named inputs and outputs', async () => {
    await using run = await defineJob(() => ({ inputs: input('a'), outputs: input('b') })).start({ parallelism: 1 });
    expect(Object.keys(run.outputs)).toEqual(['inputs', 'outputs']);
  });
});

const PIPES = {
  pipeline: (records, target, options) => pipeline(Readable.from(records), target.toWritable(options)),
  pipeTo: (records, target, options) => ReadableStream.from(records).pipeTo(target.toWritableStream(options)),
};

describe.each(Object.entries(PIPES))('an input at the end of %s', (_, pipe) => {
  test('gets all records in order, and ends with them', async () => {
    const run = await echo.start({ parallelism: 2, batchRecords: 50 });
    const [numbers] = await Promise.all([run.outputs.numbers.toArray(), pipe(range(3000), run.input('numbers'))]);
    expect(numbers).toEqual(range(3000));
  });

  test('stays open for other streams if it is asked to, or if the source fails', async () => {
    const run = await echo.start({ parallelism: 1 });
    const numbers = run.input('numbers');
    await Promise.all([pipe([1], numbers, { end: false }), pipe([2], numbers, { end: false })]);
    const broken = { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new Error('reset')) }) };
    await expect(pipe(broken, numbers)).rejects.toThrow('reset');
    await pipe([3], numbers);
    expect((await run.outputs.numbers.toArray()).sort()).toEqual([1, 2, 3]);
  });

  test('fails with a record that cannot cross threads, and the run goes on', async () => {
    await using run = await echo.start({ parallelism: 1 });
    await expect(pipe([1, { callback() {} }], run.input('numbers'))).rejects.toThrow('callback');
    expect(await run.end()).toMatchObject({ read: 2, rejected: 1 });
  });

  test('holds the source back while the job is behind', async () => {
    await using run = await echo.start({ parallelism: 1, maxUnawaitedBytes: 4 << 20 });
    const texts = range(150).map((index) => String(index).padEnd(1 << 20));
    const piping = pipe(texts, run.input('numbers'));
    let count = 0;
    for await (const _ of run.outputs.numbers) count += await nextTurn(1);
    await piping;
    expect(count).toBe(texts.length);
  });
});

test('a pipe from a source that is silent fails when the run does', async () => {
  const run = await echo.start({ parallelism: 1 });
  const numbers = run.input('numbers');
  const pipes = Promise.allSettled([
    pipeline(new PassThrough({ objectMode: true }), numbers.toWritable()),
    new ReadableStream().pipeTo(numbers.toWritableStream()),
  ]);
  const reason = new Error('stop');
  await run.abort(reason);
  expect(await pipes).toEqual([1, 2].map(() => ({ status: 'rejected', reason })));
});

test("with pipeline's own end: false, all records are in the input when it resolves", async () => {
  const run = await echo.start({ parallelism: 1, batchRecords: 7 });
  await pipeline(Readable.from(range(500)), run.input('numbers').toWritable(), { end: false });
  expect(await run.end()).toMatchObject({ read: 500 });
});
