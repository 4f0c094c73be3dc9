import { count, defineJob, input, sliding, tumbling, WatermarkStrategy } from 'tidemark';
import { ManualClock, parseScenarios, replay } from 'tidemark/testing';
import { describe, expect, test } from 'vitest';
import { MarkKind } from '../../src/time/marks.js';
import { WatermarkBarrier } from '../../src/time/watermark-barrier.js';
import stages from '../jobs/stages.js';
import { scratch } from '../support/cli.js';
import { runScript } from '../support/script.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const NONE = Number.NEGATIVE_INFINITY;
const monotonous = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const byHand = WatermarkStrategy.noWatermarks().withTimestampAssigner('at');

const STEPS = {
  r: (time, channel) => ({ key: 'a', time, value: time, marker: true, channel }),
  w: (watermark, channel) => ({ watermark, channel }),
  c: (clock) => ({ clock }),
  idle: (_, channel) => ({ idle: true, channel }),
  end: (_, channel) => ({ end: true, channel }),
};

/** `r5` is a record at 5, `w9` a watermark, and `c9` the clock. `B:` before a step names its channel. */
async function play(script, settings = {}) {
  const steps = script.split(' ').map((word) => {
    const [, channel, kind, number] = /^(?:([A-C]):)?([a-z]+)(.*)$/.exec(word);
    return STEPS[kind](Number(number), channel && 'ABC'.indexOf(channel));
  });
  const defaults = { parallelism: 2, watermarks: { type: 'none' }, window: { type: 'tumbling', size: 10 } };
  const [scenario] = parseScenarios(JSON.stringify({ ...defaults, ...settings, steps }), 'case.json');
  const outcomes = await replay(scenario, { threads });
  const describeResult = ({ start, end, time, records }) =>
    `${time ?? (start === undefined ? '' : `[${start},${end})`)}{${records.map((step) => steps[step].time)}}`;
  return {
    watermarks: outcomes.map(({ watermark }) => watermark),
    effects: outcomes.map(({ late, results = [] }) => (late ? 'late' : results.map(describeResult).join(' '))),
  };
}

const effectsOf = async (script, settings) => (await play(script, settings)).effects;
const watermarksOf = async (script, settings) => (await play(script, settings)).watermarks;
const staged = (params, script) => runScript(stages, { threads, parallelism: 2, params }, script);
const counting = (watermarks, windows = tumbling(10)) =>
  defineJob(() => ({ out: input('in', { watermarks }).windowAll(windows).aggregate({ count: count() }) }));

describe('generators', () => {
  test('a bounded watermark is 1 ms lower than the legacy one, so it fires a record later', async () => {
    expect(await play('r5 r11 r12', { watermarks: { outOfOrderness: 2 } })).toEqual({
      watermarks: [2, 8, 9],
      effects: ['', '', '[0,10){5}'],
    });
    const legacy = { watermarks: { type: 'legacy', outOfOrderness: 2 } };
    expect(await effectsOf('r5 r11 r12', legacy)).toEqual(['', '[0,10){5}', '']);
  });

  test('nothing is late before the first timed tick, but by default there is a tick after each record', async () => {
    const script = [100, 1].map((at) => ['in', { at }]);
    const timed = await runScript(counting(monotonous.withTicks({ interval: 200 })), { threads }, script);
    expect(timed.watermarks).toEqual([NONE, NONE]);
    expect(timed.out.map(({ start }) => start)).toEqual([0, 100]);
    expect(await effectsOf('r100 r1 end', { watermarks: {} })).toEqual(['', 'late', '[100,110){100}']);
  });

  test('a punctuated watermark follows its own record, and makes an equal one late', async () => {
    expect(await effectsOf('r9 r9', { watermarks: { type: 'punctuated' } })).toEqual(['[0,10){9}', 'late']);
  });
});

describe('windows', () => {
  test('a record behind the watermark is late only once its window has closed', async () => {
    expect(await effectsOf('w7 r3 w9 r9')).toEqual(['', '', '[0,10){3}', 'late']);
  });

  test('negative times and offsets round down, and an offset must be shorter than the window', async () => {
    expect((await effectsOf('r-1 r-10 r-11 end')).at(-1)).toBe('[-20,-10){-11} [-10,0){-1,-10}');
    for (const offset of [3, -7])
      expect(await effectsOf('r2 end', { window: { type: 'tumbling', size: 10, offset } })).toEqual(['', '[-7,3){2}']);
    expect(() => tumbling(10, { offset: 10 })).toThrow(/offset must be shorter/);
  });

  test('allowed lateness fires again for each record, and forgets the window silently', async () => {
    const effects = await effectsOf('r1 w9 r2 w13 r3 w14 r4', { allowedLateness: 5 });
    expect(effects).toEqual(['', '[0,10){1}', '[0,10){1,2}', '', '[0,10){1,2,3}', '', 'late']);
  });

  test('a record skips its closed sliding windows, and fires the kept ones from the latest back', async () => {
    const window = { type: 'sliding', size: 10, slide: 5 };
    expect(await effectsOf('w9 r7 end', { window })).toEqual(['', '', '[5,15){7}']);
    expect(await effectsOf('w20 r7', { window, allowedLateness: 100 })).toEqual(['', '[5,15){7} [0,10){7}']);
  });

  test('a record between sliding windows counts as processed until the watermark reaches it', async () => {
    const script = [6, { at: 7 }, 7, { at: 7 }].map((event) => ['in', event]);
    const { out, stats } = await runScript(counting(byHand, sliding(5, 10)), { threads }, script);
    expect(out).toEqual([]);
    expect(stats).toMatchObject({ read: 2, processed: 1, late: 1 });
    const window = { type: 'sliding', size: 5, slide: 10 };
    expect(await effectsOf('w6 r7 w7 r7', { window })).toEqual(['', '', '', 'late']);
  });
});

describe('sessions', () => {
  const window = { type: 'session', gap: 10 };

  test.each([
    ['that only touch merge', 'r0 r10 end', ['', '', '[0,20){0,10}']],
    ['1 ms apart do not merge', 'r0 r11 end', ['', '', '[0,10){0} [11,21){11}']],
    ['do not merge with one that is gone', 'r0 w9 r10 end', ['', '[0,10){0}', '', '[10,20){10}']],
    ['are bridged by a record between them', 'r0 r20 r10 end', ['', '', '', '[0,30){0,20,10}']],
    ['take a record that would be late by itself', 'r20 w25 r10 end', ['', '', '', '[10,30){20,10}']],
    ['leave a record late that touches none', 'r20 w25 r9 end', ['', '', 'late', '[20,30){20}']],
    ['can overlap one that has fired', 'r0 w9 r5 w14', ['', '[0,10){0}', '', '[5,15){5}']],
  ])('%s', async (_, script, effects) => {
    expect(await effectsOf(script, { window })).toEqual(effects);
  });

  test('that have fired and then grow wait for their new end', async () => {
    const effects = await effectsOf('r0 w9 r5 w14', { window, allowedLateness: 100 });
    expect(effects).toEqual(['', '[0,10){0}', '', '[0,15){0,5}']);
  });
});

describe('triggers', () => {
  test('a count trigger never emits the records left over', async () => {
    const trigger = { type: 'count', count: 3 };
    const countWindow = { window: { type: 'global' }, trigger: { ...trigger, purge: true } };
    expect((await effectsOf('r1 r2 r3 r4 r5 r6 r7 end', countWindow)).filter(Boolean)).toEqual(['{1,2,3}', '{4,5,6}']);
    expect(await effectsOf('r1 r2 w9 end', { trigger })).toEqual(['', '', '', '']);
  });

  test('a continuous trigger fires for each boundary that a watermark jumps, or once if it purges', async () => {
    const trigger = { type: 'continuous', every: 3 };
    expect(await effectsOf('r1 w9', { trigger })).toEqual(['', '[0,10){1} [0,10){1} [0,10){1}']);
    expect(await effectsOf('r1 w9', { trigger: { ...trigger, purge: true } })).toEqual(['', '[0,10){1}']);
  });
});

describe('timers', () => {
  const setting = (key, set, more) => ['in', { key, at: 0, set, ...more }];

  test('one set in the past waits for a higher watermark, and its output goes ahead of that', async () => {
    const script = [['in', 100], setting('a', 50), ['in', 100], ['in', 101]];
    const { out, counts } = await staged('timers', script);
    expect(counts.slice(0, 3)).toEqual([0, 0, 0]);
    expect(out).toEqual([{ key: 'a', timer: 50, domain: 'event', watermark: 101, time: 50 }]);
    expect((await staged('timersIntoTimers', script)).out).toEqual([['a', 50, 100]]);
  });

  test('equal ones run in one order however they were set, and an earlier one set meanwhile runs next', async () => {
    const orderOf = async (keys, parallelism) => {
      const script = [...[...keys].map((key) => setting(key, 10, { next: 5 })), ['in', 10]];
      return (await runScript(stages, { threads, parallelism, params: 'timersIntoTimers' }, script)).out;
    };
    const order = await orderOf('ABCD', 1);
    const keys = [...new Set(order.map(([key]) => key))];
    expect(keys.toSorted()).toEqual([...'ABCD']);
    expect(order).toEqual(keys.flatMap((key) => [10, 5].map((timer) => [key, timer, NONE])));
    expect(await orderOf('DBCA', 3)).toEqual(order);
  });

  test('the end of input runs event timers and drops processing timers', async () => {
    const { out } = await staged('timers', [setting('a', 50), setting('a', 60, { domain: 'processing' })]);
    expect(out).toMatchObject([{ timer: 50, domain: 'event' }]);
  });

  test("a processing timer's output fails an event-time window", async () => {
    const running = staged('timersIntoWindows', [setting('a', 60, { domain: 'processing' }), { clock: 61 }]);
    await expect(running).rejects.toThrow(/without an event time/);
  });
});

describe('idleness', () => {
  test('is timed from the last record, and must be exceeded', async () => {
    const settings = { channels: 2, watermarks: { idleness: 1000 } };
    expect(await watermarksOf('c50 A:r11 c1000 B:r21 c1050 c1051', settings)).toEqual([null, null, null, 10, 10, 20]);
  });

  test('ends when the watermark rises, and not with a record that leaves it', async () => {
    const settings = { channels: 2, watermarks: {} };
    expect(await watermarksOf('A:r100 B:r100 A:idle A:r50 B:r201', settings)).toEqual([null, 99, 99, 99, 200]);
    expect(await watermarksOf('A:r100 B:r100 A:idle A:r101 B:r201', settings)).toEqual([null, 99, 99, 99, 100]);
  });

  test('of all splits gives their largest watermark, whether they go together or in turn', async () => {
    const settings = { channels: 2, watermarks: { idleness: 5 } };
    expect(await watermarksOf('A:r11 B:r21 c6', settings)).toEqual([null, 10, 20]);
    expect(await watermarksOf('A:r11 c1 B:r21 c6 c7', settings)).toEqual([null, null, 10, 20, 20]);
  });

  test('of all splits is ended by one that is added, which stalls the watermark but never lowers it', () => {
    const watermarks = [];
    const barrier = new WatermarkBarrier(
      2,
      (kind, watermarkMs) => kind === MarkKind.Watermark && watermarks.push(watermarkMs),
    );
    for (const channel of [0, 1]) barrier.accept(channel, MarkKind.Watermark, 10 + channel * 10);
    for (const channel of [0, 1]) barrier.accept(channel, MarkKind.Idle, 0);
    const added = barrier.addChannel();
    barrier.accept(added, MarkKind.Watermark, 5);
    barrier.accept(1, MarkKind.Watermark, 40);
    expect(watermarks).toEqual([10, 20]);
    barrier.accept(added, MarkKind.Watermark, 30);
    expect(watermarks).toEqual([10, 20, 30]);
  });

  test.each([
    ['union', [NONE, 10, 20, 20, 30, 30, 30]],
    ['connect', [NONE, 10, 20, 20, 20, 30, 30]],
  ])('an input that returns behind stalls a two-input operator, but not a union: %s', async (name, watermarks) => {
    const sides = ['left', 'right', 'left', 'left', 'right', 'left', 'right'];
    const script = [10, 20, 'idle', 11, 30, 30, 40].map((event, index) => [sides[index], event]);
    expect((await staged(name, script)).watermarks).toEqual(watermarks);
  });

  test.each(['C:idle B:idle A:idle', 'A:idle A:w11 C:idle B:idle A:idle'])(
    'of all channels gives the same watermark in any order: %s',
    async (script) => {
      expect((await watermarksOf(`A:w10 B:w20 C:w30 ${script}`, { channels: 3 })).at(-1)).toBe(30);
    },
  );

  test('of one channel does not end time when the other finishes, and an idle channel can finish', async () => {
    expect(await play('A:r1 A:idle B:end A:r2 A:end', { channels: 2 })).toEqual({
      watermarks: [null, null, null, null, 'end'],
      effects: ['', '', '', '', '[0,10){1,2}'],
    });
    expect(await effectsOf('r1 idle end')).toEqual(['', '', '[0,10){1}']);
  });
});

test('alignment pauses only a split beyond the drift, which stays active and resumes when the slowest idles', async () => {
  const watermarks = monotonous.withIdleness(1000).withWatermarkAlignment('group', 10);
  const job = defineJob(() => ({
    out: input('in', { watermarks, splits: 3 }).windowAll(tumbling(10)).aggregate({ count: count() }),
  }));
  const clock = new ManualClock();
  await collect(job, { threads, parallelism: 2, clock }, async (run) => {
    const splits = [0, 1, 2].map((index) => run.input('in').split(index));
    const accepted = [];
    const writings = [];
    const writeTo = async (...indexes) => {
      for (const index of indexes) {
        writings[index] = splits[index].write({ at: [101, 111, 112][index] }).then(() => accepted.push(index));
      }
      await run.flush();
      return accepted.splice(0);
    };
    await writeTo(0, 1, 2);
    clock.advanceTo(900);
    expect(await writeTo(0, 1, 2)).toEqual([0, 1]);
    clock.advanceTo(1800);
    expect(await writeTo(1)).toEqual([1]);
    clock.advanceTo(2000);
    await writings[2];
    expect(accepted).toEqual([2]);
    splits[1].emitWatermark(115);
    await run.flush();
    expect(run.stats().operators[0].watermark).toBe(111);
  });
});

test.each([
  ['matches at its upper bound', 'A:r10 B:r15', '15{10,15}'],
  ['takes a record at the watermark, whose partner is gone', 'A:r10 A:w15 B:w15 B:r15', ''],
  ['finds a record late although its partner is kept', 'A:r10 A:w13 B:w13 B:r12', 'late'],
])('an interval join %s', async (_, script, effect) => {
  expect((await effectsOf(script, { window: undefined, join: { lower: 0, upper: 5 } })).at(-1)).toBe(effect);
});

test('a function that changes its record is not seen by the other branches of a fork', async () => {
  expect(await staged('fork', [['in', { id: 'a', at: 0 }]])).toMatchObject({
    first: [['a1', 'old1', 4]],
    second: [['a2', 'old2', 4]],
    untouched: [{ id: 'a', tags: [{ name: 'old' }] }],
  });
});

test('a window that has fired stays closed after a restore, where Flink would open it again', async () => {
  const options = { threads, checkpointDir: scratch().path };
  const first = await collect(counting(byHand), options, async (run) => {
    await run.input('in').write({ at: 1 });
    run.input('in').emitWatermark(9);
    await run.suspend();
  });
  const second = await collect(counting(byHand), options, (run) => {
    expect(run.stats()).toMatchObject({ read: 1, results: 1, operators: [{ watermark: 9 }] });
    return run.input('in').write({ at: 2 });
  });
  expect([first.out, second.out]).toEqual([[{ start: 0, end: 10, count: 1 }], []]);
  expect(second.stats).toMatchObject({ read: 2, processed: 1, late: 1 });
});
