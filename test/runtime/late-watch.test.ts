/* When a run that goes on tells of the late records that it drops. */

import { once } from 'node:events';
import { count, defineJob, input, purgingTrigger, session, sliding, tumbling, WatermarkStrategy } from 'tidemark';
import { ManualClock } from 'tidemark/testing';
import { expect, test } from 'vitest';
import { sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');

async function start(keepsLate) {
  const clock = new ManualClock();
  const job = defineJob(() => {
    const counts = input('in', { watermarks }).windowAll(tumbling(10)).aggregate({ count: count() });
    return keepsLate ? { counts, late: counts.lateRecords } : { counts };
  });
  const run = await job.start({ threads, clock, parallelism: 2 });
  const warnings = [];
  run.on('warning', (each) => warnings.push(each));
  const write = async (...times) => {
    await run.input('in').writeAll(times.map((at) => ({ at })));
    await run.flush();
  };
  await write(...Array.from({ length: 100 }, (_, at) => at), 79);
  return { run, clock, warnings, write };
}

test.each([
  [85, []],
  [
    49,
    [
      expect.stringMatching(
        /^2 records were late and dropped\. forBoundedOutOfOrderness\('50ms'\) would have kept them all\.$/,
      ),
    ],
  ],
])('it does so after five seconds, and again at its end only if the bound has grown (%i)', async (nextMs, later) => {
  const { run, clock, warnings, write } = await start(false);
  const warned = once(run, 'warning');
  clock.advanceTo(5000);
  await warned;
  await write(nextMs);
  await run.end();
  await run.finished;
  expect(warnings).toEqual([
    "So far 1 record was late and dropped. forBoundedOutOfOrderness('20ms') would have kept it.",
    ...later,
  ]);
});

test('a few that the job keeps are not warned of', async () => {
  const { run, clock, warnings } = await start(true);
  clock.advanceTo(5000);
  await run.end();
  expect([(await run.finished).late, warnings]).toEqual([1, []]);
});

test.each([
  ['sliding window', () => sliding(20, 10)],
  ['session', () => session(15)],
])(
  'a record that misses a %s with a trigger is told of, and so is a later one that is dropped',
  async (_, assigner) => {
    const clock = new ManualClock();
    const job = defineJob(() => ({
      counts: input('in', { watermarks }).windowAll(assigner()).trigger(purgingTrigger()).aggregate({ count: count() }),
    }));
    await using run = await job.start({ threads, clock, parallelism: 2 });
    const warningAfter = async (...times) => {
      await run.input('in').writeAll(times.map((at) => ({ at })));
      await run.flush();
      const warned = once(run, 'warning');
      clock.advanceTo(clock.now() + 5000);
      return (await warned)[0];
    };
    expect(await warningAfter(100, 120, 110)).toMatch(
      /its result lacks them\. forBoundedOutOfOrderness\('11ms'\) would/,
    );
    expect(await warningAfter(0)).toMatch(/^So far 25 % of the records were late and dropped/);
  },
);
