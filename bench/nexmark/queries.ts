import {
  type Aggregate,
  count,
  defineJob,
  fold,
  read,
  type Stream,
  session,
  sliding,
  tumbling,
  WatermarkStrategy,
} from 'tidemark';
import type { NexmarkEvent } from './events.js';

type Events = Stream<NexmarkEvent>;
/** Each answer is a row of numbers, in the order of the columns of its SQL. */
type Query = { readonly build: (events: Events) => Stream<number[]>; readonly sql: string };

const only = (events: Events, kind: NexmarkEvent['kind']): Events => events.filter((event) => event.kind === kind);

/** The records with the highest score. */
function highest<T>(scoreOf: (record: T) => number): Aggregate<T, T[]> {
  return fold({
    create: (): T[] => [],
    add(best, record: T) {
      const lead = best.length === 0 ? 1 : scoreOf(record) - scoreOf(best[0]);
      return lead > 0 ? [record] : lead === 0 ? [...best, record] : best;
    },
  });
}

export const QUERIES: Readonly<Record<string, Query>> = {
  q5: {
    build: (events) =>
      only(events, 'bid')
        .keyBy('id')
        .window(sliding('10s', '2s'))
        .aggregate({ bids: count() })
        .windowAll(tumbling('2s'))
        .aggregate({ hottest: highest(({ bids }) => bids) })
        .flatMap(({ hottest }) => hottest.map(({ start, key, bids }) => [start, key, bids])),
    sql: `select (ts // 2000 - n) * 2000 w, id, count(*) bids from events, range(5) back(n) where kind = 'bid' group by w, id
      qualify bids = max(bids) over (partition by w)`,
  },
  q7: {
    // First by auction, so that the work spreads over the workers.
    build: (events) =>
      only(events, 'bid')
        .keyBy('id')
        .window(tumbling('10s'))
        .aggregate({ best: highest(({ price }) => price) })
        .flatMap(({ best }) => best)
        .windowAll(tumbling('10s'))
        .aggregate({ best: highest(({ price }) => price) })
        .flatMap(({ best }) => best.map(({ id, person, price, ts }) => [id, person, price, ts])),
    sql: `select id, person, price, ts from events where kind = 'bid' qualify price = max(price) over (partition by ts // 10000)`,
  },
  q8: {
    build: (events) =>
      only(events, 'person')
        .keyBy('id')
        .coGroup(only(events, 'auction').keyBy('person'), tumbling('10s'))
        .flatMap(({ key, start, left, right }) => (left.length > 0 && right.length > 0 ? [[key, start]] : [])),
    sql: `select distinct p.id, p.ts // 10000 * 10000 from events p join events a on a.person = p.id and a.ts // 10000 = p.ts // 10000
      where p.kind = 'person' and a.kind = 'auction'`,
  },
  q11: {
    build: (events) =>
      only(events, 'bid')
        .keyBy('person')
        .window(session('10s'))
        .aggregate({ bids: count() })
        .map(({ key, start, end, bids }) => [key, start, end, bids]),
    sql: `with marked as (select person, ts, (ts - lag(ts, 1, 0) over (partition by person order by ts) > 10000)::int opens from events where kind = 'bid'),
      numbered as (select *, sum(opens) over (partition by person order by ts) run from marked)
      select person, min(ts), max(ts) + 10000, count(*) from numbered group by person, run`,
  },
};

export default defineJob(import.meta.url, ({ path, query }: { path: string; query: string }) => {
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<NexmarkEvent>('4s').withTimestampAssigner('ts');
  return { rows: QUERIES[query].build(read(path, { watermarks, numbers: ['id', 'person', 'price', 'ts'] })) };
});
