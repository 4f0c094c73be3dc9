// The everyday jobs, as a user writes them:  tidemark run jobs.js --params '{"name":"filter","path":"rows.csv"}'
// Every result has a whole number `n`. The peers must give as many results, with the same sum of `n`.
import {
  count,
  defineJob,
  distinct,
  fold,
  type KeyedStream,
  read,
  type Stream,
  sum,
  tumbling,
  WatermarkStrategy,
} from 'tidemark';
import type { Row } from '../../src/lab/bench/rows.js';
import type { ShopEvent } from './events.js';
import type { EverydayName } from './names.js';

const bounded = WatermarkStrategy.forBoundedOutOfOrderness('2s');

function rows(path: string, time: 'ts' | ((row: Row) => number) = 'ts'): Stream<Row> {
  return read(path, { numbers: ['ts', 'value'], watermarks: bounded.withTimestampAssigner<Row>(time) });
}

function events(path: string): Stream<ShopEvent> {
  return read(path, { watermarks: bounded.withTimestampAssigner<ShopEvent>('at') });
}

const JOBS = {
  filter: (path) =>
    rows(path)
      .filter((row) => row.value >= 100)
      .keyBy('key')
      .window(tumbling('10s'))
      .aggregate({ rows: count(), n: sum('value') }),

  fold: (path) =>
    rows(path, (row) => row.ts)
      .map((row) => ({ user: row.key, amount: row.value }))
      .filter(({ amount }) => amount >= 100)
      .keyBy(({ user }) => user)
      .window(tumbling('10s'))
      .aggregate({
        totals: fold<{ amount: number }, { rows: number; amount: number }>({
          create: () => ({ rows: 0, amount: 0 }),
          add(totals, { amount }) {
            totals.rows++;
            totals.amount += amount;
            return totals;
          },
        }),
      })
      .map(({ key, start, totals }) => ({ key, start, n: totals.amount })),

  distinct: (path) =>
    rows(path)
      .keyBy('key')
      .window(tumbling('10s'))
      .aggregate({ n: distinct('value') }),

  state: (path) =>
    rows(path)
      .keyBy('key')
      .process<{ key: string; largest: number; n: number }, { rows: number; largest: number }>({
        onRecord(row, context) {
          context.state ??= { rows: 0, largest: 0 };
          const seen = context.state;
          seen.largest = Math.max(seen.largest, row.value);
          if (++seen.rows % 100 === 0) context.emit({ key: context.key, largest: seen.largest, n: seen.rows });
        },
      }),

  timers: (path) =>
    rows(path)
      .keyBy('key')
      .process<{ key: string; due: number; n: number | undefined }, Map<number, number>>({
        onRecord(row, context) {
          const due = row.ts - (row.ts % 5000) + 4999;
          context.state ??= new Map();
          const sums = context.state;
          sums.set(due, (sums.get(due) ?? 0) + row.value);
          context.setTimer(due);
        },
        onTimer(due, context) {
          context.emit({ key: context.key, due, n: context.state?.get(due) });
          context.state?.delete(due);
        },
      }),

  json: (path) =>
    events(path)
      .filter((event) => event.type !== 'view')
      .map((event) => ({ user: event.user.id, score: Math.round(event.ms) + event.tags.length + (event.cents ?? 0) }))
      .keyBy('user')
      .window(tumbling('10s'))
      .aggregate({ events: count(), n: sum('score') }),

  join(path) {
    const all = events(path);
    const only = (type: ShopEvent['type']): KeyedStream<ShopEvent, string> =>
      all.filter((event) => event.type === type).keyBy((event) => event.user.id);
    return only('click')
      .intervalJoin(only('purchase'), { lower: 0, upper: '3s' })
      .map(({ key, left, right }) => ({ key, page: left.page, n: right.cents }));
  },
} satisfies Record<EverydayName, (path: string) => unknown>;

export default defineJob(import.meta.url, ({ name, path }: { name: EverydayName; path: string }) => ({
  results: JOBS[name](path),
}));
