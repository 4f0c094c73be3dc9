import { count, fold, sum } from '../../api/aggregates.js';
import { defineJob } from '../../api/job.js';
import { input, read } from '../../api/sources.js';
import type { Stream } from '../../api/stream.js';
import { WatermarkStrategy } from '../../api/watermark-strategy.js';
import { session, sliding, tumbling, type WindowAssigner } from '../../api/windows.js';
import { BOUND_MS, type Row } from './rows.js';

const strategy = WatermarkStrategy.forBoundedOutOfOrderness<Row>(BOUND_MS);
const watermarks = strategy.withTimestampAssigner('ts');
const ASSIGNERS = { tumbling: tumbling('10s'), sliding: sliding('60s', '1s'), session: session('500ms') };

/** About 20 µs of arithmetic on a present-day core. */
const HEAVY_ROUNDS = 5000;

function countAndSum(rows: Stream<Row>, assigner: WindowAssigner): { lines: Stream<Uint8Array> } {
  return {
    lines: rows
      .keyBy('key')
      .window(assigner)
      .aggregate({ count: count(), sum_value: sum('value') })
      .toJsonLines(),
  };
}

export const fileJob = defineJob(({ path, window }: { path: string; window: keyof typeof ASSIGNERS }) =>
  countAndSum(read(path, { watermarks }), ASSIGNERS[window]),
);

/** The time, a map, a filter, the key and the aggregate are all functions. */
export const functionsJob = defineJob(import.meta.url, (path: string) => {
  const totals = fold({
    create: () => ({ count: 0, sum: 0 }),
    add(state, { amount }: { amount: number }) {
      state.count++;
      state.sum += amount;
      return state;
    },
  });
  const lines = read(path, {
    numbers: ['ts', 'value'],
    watermarks: strategy.withTimestampAssigner<Row>((row) => row.ts),
  })
    .map((row) => ({ user: row.key, amount: row.value }))
    .filter(({ amount }) => amount >= 0)
    .keyBy(({ user }) => user)
    .window(ASSIGNERS.tumbling)
    .aggregate({ totals })
    .map(({ key, start, end, totals }) => ({ key, start, end, count: totals.count, sum_value: totals.sum }))
    .toJsonLines();
  return { lines };
});

export const pushJob = defineJob(() => countAndSum(input('rows', { watermarks }), ASSIGNERS.tumbling));

function burn(seed: number): number {
  let state = seed | 1;
  for (let round = 0; round < HEAVY_ROUNDS; round++) {
    state = Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) + round;
    state = Math.imul(state ^ (state >>> 12), 0x297a2d39);
  }
  return state;
}

export const heavyJob = defineJob(import.meta.url, () =>
  countAndSum(
    input('rows', { watermarks }).map<Row>((row) => ({ ...row, checksum: burn(row.value) })),
    ASSIGNERS.tumbling,
  ),
);
