// A small epoch wakes only the workers that it has work for, and no result is different or later for that.
import { syncBuiltinESMExports } from 'node:module';
import timers from 'node:timers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { count, defineJob, input, session, tumbling, WatermarkStrategy } from 'tidemark';
import { ManualClock, startTest } from 'tidemark/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Lull } from '../../build/src/runtime/coordinator/input/lull.js';
import { Roster } from '../../build/src/runtime/flow/roster.js';
import { ownerOf } from '../../build/src/runtime/routing.js';
import modelled from '../jobs/modelled.js';
import quiet from '../jobs/quiet.js';
import * as any from '../support/arbitraries.js';
import { casesOf } from '../support/effort.js';
import { runModel } from '../support/model.js';
import { sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const WORKERS = 6;
const KEYS = Array.from({ length: 12 }, (_, key) => `k${key}`);

describe('a step', () => {
  async function start(name) {
    const run = await startTest(quiet, { threads, parallelism: WORKERS, params: { name, bound: 0 } });
    onTestFinished(() => run.end());
    await run.step(() => {});
    const write = async (record) => {
      const { outputs, watermark } = await run.write('in', record);
      return { out: outputs.out, watermark, woken: run.run.coordinator.collector.lastMembers };
    };
    return { run, write };
  }

  test("wakes only its key's owner, and the stats have the watermark of all", async () => {
    const { run, write } = await start('echo');
    for (const [at, key] of KEYS.entries())
      expect(await write({ key, at })).toEqual({ out: [[key, at]], watermark: at - 1, woken: [ownerOf(key, WORKERS)] });
    expect(run.run.stats().workers.map(({ watermark }) => watermark)).toEqual(new Array(WORKERS).fill(10));
  });

  test('wakes one more worker if a function makes the key', async () => {
    const { write } = await start('mappedEcho');
    for (const [at, key] of KEYS.entries()) {
      const { out, woken } = await write({ key, at });
      expect(out).toEqual([[`${key}!`, at]]);
      expect(woken.filter((worker) => worker !== ownerOf(`${key}!`, WORKERS)).length).toBeLessThanOrEqual(1);
    }
  });

  test('wakes a sleeping worker just when its timer is due', async () => {
    const { write } = await start('timers');
    const [sleeper, busy] = [KEYS[0], KEYS.find((key) => ownerOf(key, WORKERS) !== ownerOf(KEYS[0], WORKERS))];
    await write({ key: sleeper, at: 0, timer: 20 });
    for (let at = 1; at <= 20; at++) expect((await write({ key: busy, at })).woken).toEqual([ownerOf(busy, WORKERS)]);
    expect((await write({ key: busy, at: 21 })).out).toEqual([[sleeper, 20, 20]]);
  });

  test('sends the sleepers nothing, however many there are', async () => {
    const { run, write } = await start('echo');
    const { memory } = run.run.coordinator.lifecycle;
    const ringsToSleepers = memory.flatMap(({ self, incoming }) =>
      self === WORKERS || self === ownerOf('a', WORKERS) ? [] : incoming.filter(Boolean),
    );
    const writtenBytes = () => ringsToSleepers.map((ring) => new Int32Array(ring)[0]);
    const before = writtenBytes();
    for (let at = 0; at < 150; at++) await write({ key: 'a', at });
    expect(writtenBytes()).toEqual(before);
  });

  test('is followed by an explanation in which the sleepers have caught up', async () => {
    const { run, write } = await start('timers');
    for (let at = 0; at < 5; at++) await write({ key: 'a', at, timer: 100 });
    expect((await run.run.explain()).operators).toMatchObject([{ watermark: 3 }]);
  });
});

test('each step has the same effects whether or not workers sleep through it', async () => {
  const steps = fc.array(
    fc.oneof(
      {
        weight: 8,
        arbitrary: fc.record({
          key: fc.constantFrom(...KEYS),
          rise: fc.integer({ min: -4, max: 9 }),
          split: fc.nat(1),
        }),
      },
      { weight: 2, arbitrary: fc.record({ wait: fc.nat(30) }) },
      { weight: 1, arbitrary: fc.record({ offer: fc.nat(9), split: fc.nat(1) }) },
    ),
    { minLength: 20, maxLength: 60 },
  );
  const params = fc.record({
    name: fc.constantFrom('twoShuffles', 'clockTimers', 'selfJoin', 'asyncThenWindows'),
    strategy: fc.constantFrom('plain', 'idleness', 'periodic', 'quietAdvance', 'custom'),
    bound: fc.nat(5),
    splits: fc.constant(2),
  });
  const effectsOf = async (script, params, parallelism) => {
    const clock = new ManualClock();
    const run = await quiet.start({ threads, parallelism, params, clock });
    const effects = [];
    let at = 0;
    await run.flush();
    for (const { key, rise = 0, split, wait, offer } of script) {
      at += rise;
      if (key) void run.input('in').split(split).write({ key, at });
      else if (wait === undefined)
        run
          .input('in')
          .split(split)
          .emitWatermark(at + offer);
      else clock.advanceTo(clock.now() + wait);
      await run.flush();
      const { operators, late, results } = run.stats();
      effects.push({ out: run.outputs.out.takeArrived(), operators, late, results });
    }
    await run.end();
    return [...effects, run.outputs.out.takeArrived()];
  };
  await fc.assert(
    fc.asyncProperty(steps, params, async (script, params) => {
      expect(await effectsOf(script, params, WORKERS)).toEqual(await effectsOf(script, params, 1));
    }),
    { seed: 15, numRuns: casesOf(100), endOnFailure: true },
  );
});

describe('records that wait for a later epoch', () => {
  test('hold up no result or late record: each comes although no timer ever runs', async () => {
    const params = fc.record({
      window: any.windows,
      lateness: any.lateness,
      bound: fc.nat(8),
      channels: fc.integer({ min: 1, max: 3 }),
      withFunctions: fc.boolean(),
    });
    const check = async (records, params) => {
      const order = records.map((record) => ({ ...record, channel: record.id % params.channels }));
      const counts = [];
      runModel(order, params, ({ results, late }) => counts.push(results.length + late.length));
      const run = await modelled.start({ threads, parallelism: 3, params });
      const { collector } = run.coordinator;
      let arrivedCount = 0;
      // The engine's own timers are out of the reach of fake ones.
      vi.spyOn(timers, 'setTimeout').mockReturnValue(undefined);
      vi.spyOn(performance, 'now').mockReturnValue(performance.now());
      syncBuiltinESMExports();
      try {
        for (const [step, { channel, ...record }] of order.entries()) {
          void run.input('records').split(channel).write(record);
          do {
            await nextTurn();
            for (const output of collector.outputs.values()) arrivedCount += output.take().length;
          } while (arrivedCount < counts[step]);
          expect(arrivedCount).toBe(counts[step]);
        }
      } finally {
        vi.restoreAllMocks();
        syncBuiltinESMExports();
        await run.end();
      }
    };
    await fc.assert(fc.asyncProperty(any.records, params, check), {
      seed: 15,
      numRuns: casesOf(100),
      endOnFailure: true,
    });
  });

  test.each([
    ['tumbling', tumbling(100), [100, 200]],
    ['session', session(1000), []],
  ])('are all that cannot close a %s window', async (_, assigner, closing) => {
    const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
    const job = defineJob(() => ({
      out: input('in', { watermarks }).keyBy('key').window(assigner).aggregate({ n: count() }),
    }));
    await using run = await job.start({ threads, parallelism: 2 });
    const { plan, writers, collector, lifecycle } = run.coordinator;
    const lull = new Lull(plan, writers.splits, new Roster(lifecycle.rosterMemory, 2), collector.reports);
    const sent = [];
    for (let at = 0; at < 250; at++) {
      void run.input('in').write({ key: 'a', at });
      lull.note(writers.splits[0], { key: 'a', at }, Number.NaN, 0.001);
      if (lull.holds) continue;
      sent.push(at);
      await run.flush();
      lull.clear();
    }
    expect(sent).toEqual(closing);
  });

  test('reach the stats by themselves', async () => {
    await using run = await modelled.start({
      threads,
      parallelism: 2,
      params: { window: { size: 1000 }, lateness: 0, bound: 0, channels: 1 },
    });
    for (let time = 0; time < 5; time++) {
      void run.input('records').write({ key: 'a', time, value: 1 });
      while (run.stats().read <= time) await nextTurn();
    }
    expect(run.stats()).toMatchObject({ read: 5, results: 0 });
  });
});
