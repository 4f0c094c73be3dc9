/*
 * An interval join takes a record whose time equals the watermark, but the partners that this watermark has expired are
 * gone. The join puts off expiring, so the answer must not depend on which records happen to travel together.
 */

import fc from 'fast-check';
import { defineJob, input, WatermarkStrategy } from 'tidemark';
import { expect, test } from 'vitest';
import { casesOf } from '../support/effort.ts';
import { collect, sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();

const job = defineJob((bounds) => {
  const watermarks = WatermarkStrategy.noWatermarks().withTimestampAssigner('at');
  const [left, right] = ['left', 'right'].map((name) => input(name, { watermarks }).keyBy('key'));
  const pairs = left.intervalJoin(right, bounds);
  return { pairs, lateLeft: pairs.lateLeft, lateRight: pairs.lateRight };
});

/** A step is a watermark for both sides, or a side and a record's time. A record is known by the number of its step. */
async function join(bounds, steps, { isStepwise, ...options }) {
  const { pairs, lateLeft, lateRight } = await collect(job, { threads, params: bounds, ...options }, async (run) => {
    for (const [id, step] of steps.entries()) {
      if (Array.isArray(step)) void run.input(step[0]).write({ id, key: 'a', at: step[1] });
      else for (const side of ['left', 'right']) run.input(side).emitWatermark(step);
      if (isStepwise) await run.flush();
    }
  });
  return {
    pairs: pairs.map(({ left, right }) => [left.id, right.id]).sort(),
    late: [...lateLeft, ...lateRight].map(({ record }) => record.id).sort(),
  };
}

function modelOf({ lower, upper }, steps) {
  const [pairs, late] = [[], []];
  const keptMs = { left: Math.max(0, upper), right: Math.max(0, -lower) };
  let [waiting, watermark] = [[], Number.NEGATIVE_INFINITY];
  for (const [id, step] of steps.entries()) {
    if (!Array.isArray(step)) {
      if (step > watermark) waiting = waiting.filter(({ side, at }) => at + keptMs[side] > step);
      watermark = Math.max(watermark, step);
    } else if (step[1] < watermark) late.push(id);
    else {
      const own = { id, side: step[0], at: step[1] };
      for (const other of waiting.filter(({ side }) => side !== own.side)) {
        const [left, right] = own.side === 'left' ? [own, other] : [other, own];
        if (right.at - left.at >= lower && right.at - left.at <= upper) pairs.push([left.id, right.id]);
      }
      waiting.push(own);
    }
  }
  return { pairs: pairs.sort(), late: late.sort() };
}

// biome-ignore format: a line for each case
test.each([
  ['misses the partner that has just expired', 0, 5, [['left', 5], ['left', 6], 10, ['right', 10]], [[1, 3]], []],
  ['does so on the left too', -5, 0, [['right', 5], ['right', 6], 10, ['left', 10]], [[3, 1]], []],
  ['is not late, unlike one just behind', -5, 5, [['left', 8], 10, ['right', 9], ['right', 10]], [[0, 3]], [2]],
  ['meets another that came after that watermark', 0, 0, [['left', 10], 10, ['left', 10], ['right', 10]], [[2, 3]], []],
  ['outlasts the same watermark given again', 0, 0, [10, ['left', 10], 10, ['right', 10]], [[1, 3]], []],
])('a record at the watermark %s', async (_name, lower, upper, steps, pairs, late) => {
  for (const isStepwise of [false, true])
    expect(await join({ lower, upper }, steps, { parallelism: 2, isStepwise })).toEqual({ pairs, late });
});

test('records around the watermark are joined as by a model that expires at once', async () => {
  const record = fc.tuple(fc.constantFrom('left', 'right'), fc.constantFrom(-1, 0, 0, 0, 1, 2));
  const scripts = fc.array(fc.oneof(record, record, fc.nat(2)), { minLength: 20, maxLength: 50 }).map((drafts) => {
    let watermark = 0;
    return drafts.map((draft) => {
      if (Array.isArray(draft)) return [draft[0], watermark + draft[1]];
      watermark += draft;
      return watermark;
    });
  });
  const bounds = fc
    .tuple(fc.integer({ min: -3, max: 2 }), fc.nat(3))
    .map(([lower, span]) => ({ lower, upper: lower + span }));
  const options = fc.record({ parallelism: fc.constantFrom(1, 3), batchRecords: fc.constantFrom(1, 3, 1000) });
  await fc.assert(
    fc.asyncProperty(bounds, scripts, options, async (within, steps, mechanics) => {
      expect(await join(within, steps, mechanics)).toEqual(modelOf(within, steps));
    }),
    { seed: 1, numRuns: casesOf(100) },
  );
});
