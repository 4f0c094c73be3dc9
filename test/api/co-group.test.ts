import { countEvictor, countTrigger, defineJob, input, session, tumbling, WatermarkStrategy } from 'tidemark';
import { expect, test } from 'vitest';
import { outlineOf } from '../../build/src/runtime/checkpoint/outline.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const side = (name) => input(name, { watermarks }).keyBy('id');
const row = (at) => ({ id: 'a', at });
const write = (lefts, rights) => async (run) => {
  await run.input('left').writeAll(lefts.map(row));
  await run.input('right').writeAll(rights.map(row));
};

const joining = defineJob(() => {
  const pairs = side('left').join(side('right'), tumbling(10));
  return { pairs, lateLeft: pairs.lateLeft, lateRight: pairs.lateRight };
});

test('a join by names needs no module, nor do its late records', async () => {
  const { pairs, lateLeft, lateRight } = await collect(joining, { threads, parallelism: 2 }, async (run) => {
    await write([1, 30], [2, 20])(run);
    await write([3], [4])(run);
  });
  expect(pairs).toEqual([{ key: 'a', start: 0, end: 10, left: row(1), right: row(2) }]);
  expect([lateLeft, lateRight]).toEqual([3, 4].map((time) => [{ record: row(time), time, watermark: 19 }]));
});

test('nor does a co-group with a built-in trigger and an evictor', async () => {
  const options = { trigger: countTrigger(3), evictor: countEvictor(2) };
  const job = defineJob(() => ({ groups: side('left').coGroup(side('right'), tumbling(10), options) }));
  const { groups } = await collect(job, { threads, parallelism: 2 }, write([1, 2], [3]));
  expect(groups).toEqual([{ key: 'a', start: 0, end: 10, left: [row(2)], right: [row(3)] }]);
});

test("a join with a function of the user's still needs its module", async () => {
  const gaps = session(() => 5);
  const job = defineJob(() => ({ pairs: side('left').join(side('right'), gaps) }));
  await expect(job.start({ threads })).rejects.toThrow('This job has functions');
});

test("a join's own functions have the checksums that stored checkpoints know them by", () => {
  expect(outlineOf(joining.plan(undefined)).flatMap(({ code }) => code ?? [])).toEqual([
    2392919423, 2392919423, 724205926, 3380136949, 1355143472, 1355143472,
  ]);
});
