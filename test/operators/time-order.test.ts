/* De-duplication, rolling aggregates, time order and times to live: when results come, what is freed, and faults. */

import { count, defineJob, firing, input, WatermarkStrategy } from 'tidemark';
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../build/src/lab/bench/rows.js';
import { rankOf } from '../../src/operators/aggregates/quantile.js';
import { tallyMakerOf } from '../../src/operators/over/span-tallies.js';
import { scratch } from '../support/cli.js';
import { at, startOperator } from '../support/stepped-operators.js';
import { sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const stateOf = (run) => run.stats().operators.map(({ stateSize, keys }) => ({ stateSize, keys }))[0];

test.each([
  ['deduplicate', { span: 100 }],
  ['over', { span: 100, names: ['sum', 'values'] }],
  ['counting', { options: { timeToLive: 100 } }],
  ['counting', { options: { timeToLive: 100 }, isOrdered: true }],
])('%s %j frees a key once the watermark has passed its span', async (name, params) => {
  const { write, test, run } = await startOperator(threads, name, params);
  const moveTo = (timeMs) => test.step(() => run.input('events').emitWatermark(timeMs));
  await write(...Array.from({ length: 50 }, (_, key) => at(10, 1, `k${key}`)));
  await moveTo(109);
  expect(stateOf(run)).toEqual({ stateSize: 50, keys: 50 });
  await moveTo(110);
  expect(stateOf(run)).toEqual({ stateSize: 0, keys: 0 });
});

test('a record that waits shows in the explanation', async () => {
  const { write, run } = await startOperator(threads, 'deduplicate', { span: 5 });
  expect(await write(at(61_000))).toEqual([]);
  expect((await run.explain()).text).toBe(
    'The record that is due at 00:01:01 is next, and waits for a record with a time of 00:01:01.001 or later.',
  );
});

test('two streams in time order come merged by time, and each has its late records', async () => {
  const { write, writeTo, test, end } = await startOperator(threads, 'bothInOrder');
  await write(at(2), at(5), at(9));
  expect(await writeTo('others', at(1), at(3), at(6))).toEqual(['right 1', 'left 2', 'right 3', 'left 5']);
  expect((await test.write('others', at(4))).outputs.lateRight).toEqual([{ record: at(4), time: 4, watermark: 5 }]);
  expect(await end()).toEqual(['right 6', 'left 9']);
});

test('a time to live by the clock starts anew with each record, and frees the state without one', async () => {
  const { write, advanceTo, run } = await startOperator(threads, 'counting', {
    options: { timeToLive: '1s', time: 'processing' },
  });
  expect(await write(at(1))).toEqual([1]);
  await advanceTo(999);
  expect(await write(at(2))).toEqual([2]);
  await advanceTo(1998);
  expect(stateOf(run).keys).toBe(1);
  await advanceTo(1999);
  expect(stateOf(run).keys).toBe(0);
  expect(await write(at(3))).toEqual([1]);
});

test.each([
  ['throwingInOrder', {}, [1, 2]],
  ['over', {}, [[1], [3]]],
  ['over', { span: 100, canMerge: true }, [[1], [3]]],
  ['over', { span: 100 }, [[1], [3]]],
])('%s %j rejects a record that has waited, if a function throws on it', async (name, params, results) => {
  const { test, run } = await startOperator(threads, name, params, { onError: 'reject' });
  const { outputs, rejected } = await test.write('events', at(1, 1), at(2, 13), at(3, 2), at(9));
  expect(outputs.out).toEqual(results);
  expect(rejected).toMatchObject([{ reason: expect.stringContaining('unlucky'), text: JSON.stringify(at(2, 13)) }]);
  expect(run.stats()).toMatchObject({ read: 4, rejected: 1 });
});

// So many records make each store drop what it no longer needs, several times over.
test('a long rolling aggregate and a table of changing sizes stay right', async () => {
  const below = seededRandom(3);
  const records = Array.from({ length: 400_000 }, (_, time) => at(time, below(1000), `k${time % 3}`));
  const rolling = await startOperator(threads, 'over', { span: 6, names: ['sum'] }, { parallelism: 1 });
  const sums = rolling.run.outputs.out.toArray();
  await rolling.run.input('events').writeAll(records);
  await rolling.run.end();
  const sumAt = (time) => [0, 3, 6].reduce((sum, back) => sum + (records[time - back]?.value ?? 0), 0);
  expect((await sums).filter(([sum], time) => sum !== sumAt(time))).toEqual([]);

  const { run } = await startOperator(threads, 'asOf', {}, { parallelism: 1 });
  const pairs = run.outputs.out.toArray();
  const textAt = (time) => 'x'.repeat(records[time].value);
  for (let time = 0; time < 30_000; time++) {
    await run.input('table').write(at(time, textAt(time), `k${time % 3}`));
    await run.input('events').write(at(time, 0, `k${(time + 2) % 3}`));
  }
  await run.end();
  expect((await pairs).map(([time, text]) => text === textAt(time - 1))).toEqual(new Array(29_999).fill(true));
});

describe('a changed job', () => {
  async function deploy(name, before, records, after) {
    const options = { checkpointDir: scratch().path };
    const first = await startOperator(threads, name, before, options);
    await first.write(...records);
    await first.run.suspend();
    return startOperator(threads, name, after, { ...options, parallelism: 2 });
  }

  test('de-duplicates with its new span', async () => {
    const { write } = await deploy('deduplicate', { span: 10 }, [at(0), at(5, 1, 'b')], { span: 100 });
    expect((await write(at(50), at(101), at(102, 1, 'b'))).map((record) => record.at)).toEqual([5, 101]);
  });

  test.each([undefined, 100])('over %s can drop and reorder aggregates, and refuses a new one', async (span) => {
    const records = [at(0, 5), at(1, 3)];
    const { end } = await deploy('over', { span, names: ['sum', 'values', 'max'] }, records, {
      span,
      names: ['max', 'sum'],
    });
    expect(await end()).toEqual([[5, 8]]);
    await expect(deploy('over', { span, names: ['sum'] }, records, { span, names: ['sum', 'max'] })).rejects.toThrow(
      'aggregate "max" is new and would lack the earlier records',
    );
  });

  test('can gain time order and a time to live, which starts at the watermark', async () => {
    const after = { isOrdered: true, options: { timeToLive: 100 } };
    const { write, end } = await deploy('counting', {}, [at(0), at(0, 1, 'b'), at(51, 1, 'c')], after);
    expect([...(await write(at(149), at(150, 1, 'b'))), ...(await end())]).toEqual([2, 1]);
  });

  test('cannot lose its time order, since records wait in it', async () => {
    await expect(deploy('counting', { isOrdered: true }, [at(0)], {})).rejects.toThrow(
      'records waited to be in time order',
    );
  });

  test('can stop waiting for its table', async () => {
    const after = { options: { type: 'left', holdsWatermark: false } };
    const { write } = await deploy('asOf', {}, [at(1), at(2)], after);
    expect(await write(at(3))).toEqual([
      [1, null],
      [2, null],
    ]);
  });
});

test.each([
  [(timed) => timed.deduplicate(), 'The span of deduplicate must be a whole number'],
  [(timed) => timed.over('-1s'), 'cannot be negative'],
  [(timed) => timed.over().aggregate({ record: count() }), 'cannot be named "record"'],
  [(timed) => timed.over().aggregate({ how: firing() }), 'over has no windows'],
  [(timed) => timed.inTimeOrder().connect(timed, { onLeft() {}, onRight() {} }), 'Call inTimeOrder on the other too'],
  [(timed) => timed.process({ onRecord() {} }, { ttl: 1 }), 'has no option "ttl"'],
  [() => input('plain').keyBy('key').inTimeOrder(), 'inTimeOrder needs a watermark strategy'],
  [
    () =>
      input('plain')
        .keyBy('key')
        .process({ onRecord() {} }, { timeToLive: 1 }),
    "unless it has { time: 'processing' }",
  ],
])('a wrong call is refused: %s', async (build, message) => {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps();
  const job = defineJob(() => ({ out: build(input('events', { watermarks }).keyBy('key')) }));
  await expect(job.start()).rejects.toThrow(message);
});

test.each([0, 0.3, 1])(
  'the %d quantile of a rolling span is exact while the span grows, drifts and empties',
  (fraction) => {
    const below = seededRandom(4);
    const numbers = Float64Array.from({ length: 9000 }, (_, row) => below(500) + Math.abs(row - 5000));
    const columns = { numbers: [numbers] };
    const tally = tallyMakerOf({ type: 'quantile', number: 0, fraction })();
    const length = 3000;
    for (let end = 1; end <= numbers.length + length; end++) {
      if (end <= numbers.length) tally.add(columns, end - 1);
      if (end > length) tally.remove(columns, end - length - 1);
      if (end % 25 !== 0) continue;
      const span = numbers.slice(Math.max(0, end - length), end).sort();
      expect(tally.result).toBe(span[rankOf(fraction, span.length) - 1] ?? null);
    }
  },
);
