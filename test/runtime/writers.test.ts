/* Writers of several splits take turns, and a split is idle only if its writer has nothing to write. */

import { Readable } from 'node:stream';
import { count, defineJob, input, source, tumbling, WatermarkStrategy } from 'tidemark';
import { ManualClock } from 'tidemark/testing';
import { describe, expect, test } from 'vitest';
import { startStepping } from '../support/stepping.ts';
import { collect, sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();
const plain = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const counted = (stream) => ({ windows: stream.keyBy('key').window(tumbling(7)).aggregate({ count: count() }) });
const [RECORD_COUNT, BATCH] = [3000, 200];

async function* asAsync(records) {
  yield* records;
}

const WRITERS = {
  iterable: (writer, records) => writer.writeAll(records),
  'async iterable': (writer, records) => writer.writeAll(asAsync(records)),
  stream: (writer, records) => writer.writeAll(Readable.from(records)),
  'web stream': (writer, records) => writer.writeAll(ReadableStream.from(records)),
  async loop(writer, records) {
    for (const record of records) await writer.write(record);
  },
};

/** The writer of the split `pausing` calls `pause` before its record `pauseAt`. */
async function race(kinds, { watermarks, clock, pause, pausing, pauseAt }) {
  const taken = kinds.map(() => 0);
  let widestGap = 0;
  function* recordsOf(split) {
    for (let at = 0; at < RECORD_COUNT; at++) {
      if (split === pausing && at === pauseAt) pause();
      widestGap = Math.max(widestGap, ++taken[split] - Math.min(...taken));
      yield { key: 'a', at };
    }
  }
  const read = (split, writer) => WRITERS[kinds[split]](writer, recordsOf(Number(split)));
  const job = defineJob(() => counted(source('events', { splits: Object.keys(kinds), watermarks, read })));
  const run = await job.start({ threads, parallelism: 2, clock, batchRecords: BATCH });
  await run.outputs.windows.toArray();
  const { read: readCount, late } = await run.finished;
  expect({ readCount, late }).toEqual({ readCount: kinds.length * RECORD_COUNT, late: 0 });
  return widestGap;
}

const MIXES = [...Object.keys(WRITERS).map((kind) => [kind, kind]), ['loop', 'iterable'], Object.keys(WRITERS)];

describe.each(MIXES.map((kinds) => [kinds.join(', '), kinds]))('%s', (_, kinds) => {
  test('take turns, and none goes idle wherever the clock jumps', async () => {
    for (const pausing of [0, kinds.length - 1]) {
      for (const pauseAt of [0, 50, BATCH - 1, BATCH, 1234]) {
        const clock = new ManualClock();
        const pause = () => clock.advanceTo(5000);
        const gap = await race(kinds, { watermarks: plain.withIdleness('1s'), clock, pause, pausing, pauseAt });
        expect(gap).toBeLessThan(RECORD_COUNT / 2);
      }
    }
  });

  test.each(['withIdleness', 'withQuietAdvance'])("lose nothing %s when the host's thread stalls", async (cure) => {
    const pause = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 80);
    await race(kinds, { watermarks: plain[cure](50), clock: undefined, pause, pausing: 0, pauseAt: 450 });
  });
});

const twoSplits = (idleness) =>
  defineJob(() => counted(input('events', { splits: 2, watermarks: plain.withIdleness(idleness) })));

test('arrays of several inputs take turns', async () => {
  const job = defineJob(() => counted(input('a', { watermarks: plain }).union(input('b', { watermarks: plain }))));
  const order: string[] = [];
  const recordsOf = (key) =>
    Array.from({ length: 4 * BATCH }, (_, at) => ({
      key,
      get at() {
        if (at % BATCH === BATCH / 2 && order.at(-1) !== key) order.push(key);
        return at;
      },
    }));
  await collect(job, { threads, batchRecords: BATCH }, async (run) => {
    await Promise.all(['a', 'b'].map((name) => run.input(name).writeAll(recordsOf(name))));
  });
  expect(order.join('')).toBe('abababab');
});

test('a stream that has run dry goes idle, although its writeAll goes on', async () => {
  const { run, write, advanceTo } = await startStepping(twoSplits('1s'), { threads, parallelism: 2 });
  const dry = new Readable({ objectMode: true, read() {} });
  run
    .input('events')
    .split(1)
    .writeAll(dry)
    .catch(() => {});
  await advanceTo(900);
  expect(await write([{ key: 'a', at: 50 }])).toBe(Number.NEGATIVE_INFINITY);
  expect(await advanceTo(1001)).toBe(49);
});

test('a writer that lets its last chance pass goes idle at that same reading of the clock', async () => {
  const { run, clock, settle } = await startStepping(twoSplits('1s'), { threads, parallelism: 3 });
  const [busy, dry] = [0, 1].map((split) => run.input('events').split(split));
  await dry.write({ key: 'a', at: 1 });
  await busy.write({ key: 'a', at: 2 });
  clock.advanceTo(2000);
  await busy.write({ key: 'a', at: 50 });
  // This sends what has been written, while the other writer may still be about to write.
  busy.emitWatermark(60);
  expect(await settle()).toBe(60);
});

test("a split that has run dry goes idle under the system's clock, while another keeps writing", async () => {
  const run = await twoSplits(20).start({ threads, parallelism: 2 });
  await run.input('events').split(1).write({ key: 'a', at: 0 });
  const reading = run.outputs.windows.toArray();
  function* untilFired() {
    for (let at = 0; run.stats().results === 0; at++) yield { key: 'a', at };
  }
  await run.input('events').split(0).writeAll(untilFired());
  await Promise.all([run.end(), reading]);
});
