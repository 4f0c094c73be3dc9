/* Early results, empty windows and rankings, stepped by hand. */

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { scratch } from '../support/cli.js';
import { casesOf } from '../support/effort.js';
import { ModelWindows } from '../support/model.js';
import { byKey } from '../support/model-runs.js';
import { at, startOperator } from '../support/stepped-operators.js';
import { sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const brief = (results) =>
  results.map(({ key, sum, firing, rank }) => [key, sum, firing, rank].filter((part) => part !== undefined).join(' '));

describe('early results', () => {
  test.each(['tumbling', 'session', 'processing', 'global'])(
    'of %s windows come by the clock, for what has changed',
    async (kind) => {
      const { write, advanceTo, end } = await startOperator(threads, 'windows', { kind, early: '1s' });
      expect(await write(at(1, 2), at(2, 5, 'b'))).toEqual([]);
      expect(await advanceTo(999)).toEqual([]);
      expect(brief(await advanceTo(1000)).sort()).toEqual(['a 2 early', 'b 5 early']);
      expect(await advanceTo(2500)).toEqual([]);
      await write(at(3, 1));
      expect(await advanceTo(2999)).toEqual([]);
      expect(brief(await advanceTo(3000))).toEqual(['a 3 early']);
      expect(brief(await end()).sort()).toEqual(kind === 'global' ? [] : ['a 3 on-time', 'b 5 on-time']);
    },
  );

  test('of a global window end with its last total', async () => {
    const { write, advanceTo, end } = await startOperator(threads, 'windows', { kind: 'global', early: '1s', top: 1 });
    await write(at(1, 2), at(1, 3, 'b'));
    await advanceTo(1000);
    await write(at(2, 5));
    expect(brief(await end())).toEqual(['a 7 early 1']);
  });

  const SHAPES = {
    tumbling: { size: 100 },
    sliding: { size: 2000, slide: 100 },
    session: { type: 'session', gap: 100 },
  };
  const step = fc.oneof(
    {
      weight: 4,
      arbitrary: fc.record({
        key: fc.constantFrom(...'abcd'),
        step: fc.nat(90),
        delay: fc.oneof(fc.constant(0), fc.nat(400)),
      }),
    },
    fc.constant('tick'),
  );

  test.each([['tumbling'], ['session'], ['sliding'], ['sliding', true]])(
    'of %s windows are those of the model (general operator: %s)',
    async (kind, isGeneral = false) => {
      const check = async (steps, lateness) => {
        const params = { kind, early: '1s', lateness, isGeneral };
        const runs = [
          await startOperator(threads, 'windows', params, { parallelism: 1 }),
          await startOperator(threads, 'windows', params),
        ];
        const model = new ModelWindows(SHAPES[kind], lateness);
        let [nowMs, timeMs] = [0, 0];
        for (const each of steps) {
          timeMs += each.step ?? 0;
          nowMs += each === 'tick' ? 1000 : 0;
          const record = at(timeMs - each.delay, timeMs % 7, each.key);
          if (each === 'tick') model.fireEarly();
          else {
            model.add({ ...record, time: record.at });
            model.advance(record.at - 1);
          }
          const [one, three] = await Promise.all(
            runs.map((run) => (each === 'tick' ? run.advanceTo(nowMs) : run.write(record))),
          );
          expect(three).toEqual(one);
          const expected = model.results.splice(0).map(({ key, start, end, records }) => ({
            key,
            start,
            end,
            sum: records.reduce((sum, { value }) => sum + value, 0),
          }));
          expect(byKey(one)).toMatchObject(byKey(expected));
          expect(one.filter(({ firing }) => (firing === 'early') !== (each === 'tick'))).toEqual([]);
        }
        await Promise.all(runs.map((run) => run.end()));
      };
      const steps = fc.array(step, { minLength: 30, maxLength: 90 });
      await fc.assert(fc.asyncProperty(steps, fc.constantFrom(0, 300), check), { seed: 2, numRuns: casesOf(20) });
    },
  );

  test('leave a straggler all the records that came after them', async () => {
    const { write, advanceTo } = await startOperator(threads, 'windows', {
      kind: 'sliding',
      early: '1s',
      lateness: 500,
    });
    await write(...Array.from({ length: 10 }, (_, index) => at(index * 100)));
    await advanceTo(1000);
    await write(at(1000, 1000), at(2050, 0, 'b'));
    expect((await write(at(1950))).find(({ start }) => start === 0)).toMatchObject({ sum: 1011, firing: 'late' });
  });

  test.each([1, 3])(
    'take in early results of an earlier window at the next tick, on %i workers',
    async (parallelism) => {
      const { write, advanceTo } = await startOperator(threads, 'earlyOfEarly', {}, { parallelism });
      await write(at(1));
      await advanceTo(1000);
      await write(...[...'bcdefg'].map((key) => at(1, 2, key)));
      expect(brief(await advanceTo(2000))).toEqual(['a 1 early']);
      expect(await advanceTo(3000)).toHaveLength(6);
    },
  );

  test("follow what a trigger's timers fire at the same reading, in one order at any parallelism", async () => {
    const firedBy = async (parallelism) => {
      const { write, advanceTo } = await startOperator(threads, 'earlyBesideTimers', {}, { parallelism });
      await write(...[...'abcdefghijkl'].map((key, index) => at(1, index, key)));
      return brief(await advanceTo(1000));
    };
    const one = await firedBy(1);
    expect(one.slice(0, 6).map((line) => line.split(' ')[1] % 2)).toEqual([1, 1, 1, 1, 1, 1]);
    expect(await firedBy(3)).toEqual(one);
  });

  test('can be added to a job, and after a restart every open window goes out', async () => {
    const options = { checkpointDir: scratch().path };
    const first = await startOperator(threads, 'windows', {}, options);
    await first.write(at(1, 2));
    await first.run.suspend();
    const { advanceTo } = await startOperator(threads, 'windows', { early: '1s' }, options);
    expect(brief(await advanceTo(1000))).toEqual(['a 2 early']);
  });
});

describe('a ranking', () => {
  test('goes out whole whenever the clock or a straggler brings a result that is in it, or was', async () => {
    const { write, advanceTo } = await startOperator(threads, 'windows', { early: '1s', top: 2, lateness: 500 });
    await write(at(1, 5, 'a'), at(1, 5, 'b'), at(1, 9, 'c'), at(1, null, 'd'));
    expect(brief(await advanceTo(1000))).toEqual(['c 9 early 1', 'a 5 early 2']);
    await write(at(2, -1, 'b'));
    expect(await advanceTo(2000)).toEqual([]);
    await write(at(3, -6, 'c'));
    expect(brief(await advanceTo(3000))).toEqual(['a 5 early 1', 'b 4 early 2']);
    expect(brief(await write(at(100, 1, 'e')))).toEqual(['a 5 on-time 1', 'b 4 on-time 2']);
    expect(await write(at(4, 1, 'd'))).toEqual([]);
    expect(brief(await write(at(5, 7, 'd')))).toEqual(['d 8 late 1', 'a 5 late 2']);
  });

  test('of records without a key goes out early too', async () => {
    const { write, advanceTo, end } = await startOperator(threads, 'earlyTopOfAll');
    await write(at(1, 4), at(2, 9), at(3, 4), at(4, 1));
    const places = [at(2, 9), at(1, 4)].map((record, index) => ({
      start: 0,
      end: 100,
      firing: 'early',
      rank: index + 1,
      record,
    }));
    expect(await advanceTo(1000)).toEqual(places);
    expect(await end()).toEqual(places.map((place) => ({ ...place, firing: 'on-time' })));
  });

  test('of records without a key leaves every worker its share', async () => {
    const { write, run } = await startOperator(threads, 'earlyTopOfAll');
    await write(...Array.from({ length: 100 }, (_, time) => at(time)));
    expect(run.stats().workers.filter(({ stateSize }) => stateSize === 0)).toEqual([]);
  });

  test('of windows in processing time goes out as they end, and is then forgotten', async () => {
    const { write, advanceTo, run } = await startOperator(threads, 'windows', { kind: 'processing', top: 2 });
    await write(at(1, 1, 'a'), at(1, 3, 'b'), at(1, 2, 'c'));
    expect(brief(await advanceTo(60_000))).toEqual(['b 3 1', 'c 2 2']);
    expect(run.stats().operators.map(({ stateSize }) => stateSize)).toEqual([0, 0]);
  });

  test('by the clock outlasts the many rounds that its final results can take', async () => {
    const params = { kind: 'processing', early: '1s', top: 1 };
    const { test, run, write, advanceTo } = await startOperator(threads, 'windows', params);
    const many = 200_000;
    const records = Array.from({ length: many }, (_, index) => at(1, (index * 7919) % many, `k${index}`));
    await test.step(() => run.input('events').writeAll([...records, at(1, 1e9)]));
    await advanceTo(1000);
    await write(at(1, -1e9));
    expect(await advanceTo(60_000)).toMatchObject([{ sum: many - 1, firing: 'on-time' }]);
  });

  test("with early results ends with the final best, though a key's early result was better", async () => {
    const { write, advanceTo, end } = await startOperator(threads, 'windows', { early: '1s', top: 2 });
    await write(...Array.from({ length: 50 }, (_, key) => at(1, key, key)));
    expect(brief(await advanceTo(1000))).toEqual(['49 49 early 1', '48 48 early 2']);
    await write(at(2, -100, 49));
    expect(brief(await end())).toEqual(['48 48 on-time 1', '47 47 on-time 2']);
  });

  test('takes numeric text that an aggregate has kept as a number', async () => {
    const { write, end } = await startOperator(threads, 'topByLatest');
    await write(at(1, '9.5'), at(1, '10', 'b'));
    expect(await end()).toMatchObject([{ key: 'b', value: '10' }]);
  });

  test('has the keys without a value last, and numbers as keys by their values', async () => {
    const { write, end } = await startOperator(threads, 'windows', { top: 4 });
    await write(at(1, null, 1), at(1, -3, 10), at(1, -3, 9), at(1, -4, 2));
    expect((await end()).map(({ key }) => key)).toEqual([9, 10, 2, 1]);
  });
});

describe('empty windows', () => {
  test('come just before the window that ends their gap, with no value', async () => {
    const { write, end } = await startOperator(threads, 'windows', { gapLimit: 2, isGeneral: true });
    expect(await write(at(0), at(300))).toHaveLength(1);
    expect((await end()).map(({ start, sum, last }) => [start, sum, last])).toEqual([
      [100, null, null],
      [200, null, null],
      [300, 1, at(300)],
    ]);
  });

  test.each([400, 4e15])('are left out beyond the limit, with a warning: a record at %i', async (timeMs) => {
    const { write, end, warnings } = await startOperator(threads, 'windows', { gapLimit: 2 });
    await write(at(0), at(timeMs));
    expect(await end()).toHaveLength(1);
    expect(warnings().join()).toMatch(
      /gap of more than 2 empty windows unfilled, for the key "a".*the limit of fillGaps/,
    );
  });

  test('are named as the cause when a later window finds them late, with advice that works', async () => {
    const warningsWith = async (lateness) => {
      const { write, end, warnings } = await startOperator(threads, 'windowsOfGaps', { lateness });
      await write(at(0), at(900));
      await end();
      return warnings();
    };
    expect((await warningsWith(0)).join()).toMatch(/late and dropped. An empty window of fillGaps.*allowed lateness/);
    expect(await warningsWith(900)).toEqual([]);
  });

  test('keep no key for longer than its gap could be filled', async () => {
    const { write, run } = await startOperator(threads, 'windows', { gapLimit: 2 });
    await write(at(0), at(200, 1, 'b'));
    expect(run.stats().operators[0].keys).toBe(2);
    await write(at(5000, 1, 'c'));
    expect(run.stats().operators[0].keys).toBe(1);
  });
});

test('an event-time window after a global window is refused for the true reason, and the advice works', async () => {
  const refusal = startOperator(threads, 'afterCountWindow');
  await expect(refusal).rejects.toThrow(
    /results of a global window or a count window have none.*assignTimestampsAndWatermarks/,
  );
  const { write, end } = await startOperator(threads, 'afterCountWindow', { isRetimed: true });
  await write(at(1), at(2), at(3), at(4));
  expect(await end()).toEqual([{ start: 0, end: 100, count: 2 }]);
});
