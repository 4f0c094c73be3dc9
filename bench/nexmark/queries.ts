// Nexmark's queries, each with the SQL that DuckDB checks it by. docs/performance.md says where they differ from the originals.
import {
  type Aggregate,
  calendar,
  count,
  defineJob,
  distinct,
  latest,
  max,
  mean,
  min,
  read,
  type Stream,
  session,
  sliding,
  sum,
  tumbling,
  WatermarkStrategy,
} from 'tidemark';
import { type NexmarkEvent, SIDE_KEYS, type SideRow } from './events.js';

type Events = Stream<NexmarkEvent>;
/** In the order of the columns of the query's SQL. */
export type Answer = readonly unknown[];

interface Inputs {
  readonly people: Events;
  readonly auctions: Events;
  readonly bids: Events;
  readonly side: Stream<SideRow>;
}

interface Query {
  readonly build: (inputs: Inputs) => Stream<Answer>;
  readonly sql: string;
  /** For a query whose rows depend on the clock: what is left of them to check. */
  readonly settle?: (rows: readonly Answer[]) => Answer[];
}

export interface NexmarkParams {
  readonly events: string;
  readonly side: string;
  readonly query: string;
}

const DAY = calendar('day', 'UTC');
const DAY_SQL = 'ts // 86400000 * 86400000';
const CHANNEL_IDS = new Map([
  ['apple', '0'],
  ['google', '1'],
  ['facebook', '2'],
  ['baidu', '3'],
]);
const PRICE_BANDS = [
  [0, 10_000],
  [10_000, 1_000_000],
  [1_000_000, Number.MAX_SAFE_INTEGER],
];

/** The highest bid of each auction, when that expires. Of equal ones the earliest wins. */
function winningBids({ auctions, bids }: Inputs): Stream<{ auction: NexmarkEvent; bid: NexmarkEvent }> {
  return auctions
    .keyBy('id')
    .intervalJoin(bids.keyBy('id'), { lower: 0, upper: '1s' })
    .filter(({ left, right }) => right.ts <= left.expires)
    .keyBy('key')
    .window(session(({ left, right }) => left.expires + 1 - right.ts))
    .top(1, ({ right }) => right.price)
    .map(({ record }) => ({ auction: record.left, bid: record.right }));
}

const WINNING_SQL = `select a.id, a.person seller, a.category, a.expires, b.person bidder, b.price, b.ts from auctions a join bids b
  on b.id = a.id and b.ts between a.ts and a.expires qualify row_number() over (partition by a.id order by b.price desc, b.arrival) = 1`;

/** For each band of prices, the aggregate over what `pick` gives for the bids in that band. */
function byBand(
  name: string,
  aggregate: (pick: (bid: NexmarkEvent) => number | null) => Aggregate<NexmarkEvent, number | null>,
  pick: (bid: NexmarkEvent) => number,
): Record<string, Aggregate<NexmarkEvent, number | null>> {
  return Object.fromEntries(
    PRICE_BANDS.map(([low, high]) => [
      `${name} from ${low}`,
      aggregate((bid) => (bid.price >= low && bid.price < high ? pick(bid) : null)),
    ]),
  );
}

const byBandSql = (aggregate: string): string =>
  PRICE_BANDS.map(([low, high]) => `${aggregate} filter (price >= ${low} and price < ${high})`).join();

const BID_COUNTS = { bids: count(), ...byBand('bids', sum, () => 1) };
const BID_COUNTS_SQL = `count(*), ${byBandSql('sum(1)')}`;
const BID_STATISTICS = {
  ...BID_COUNTS,
  bidders: distinct<NexmarkEvent>('person'),
  ...byBand('bidders', distinct, (bid) => bid.person),
  auctions: distinct<NexmarkEvent>('id'),
  ...byBand('auctions', distinct, (bid) => bid.id),
};
const BID_STATISTICS_SQL = `${BID_COUNTS_SQL}, count(distinct person), ${byBandSql('count(distinct person)')},
  count(distinct id), ${byBandSql('count(distinct id)')}`;

export const QUERIES: Readonly<Record<string, Query>> = {
  q0: {
    build: ({ bids }) => bids.map(({ id, person, price, ts }) => [id, person, price, ts]),
    sql: 'select id, person, price, ts from bids',
  },
  q1: {
    build: ({ bids }) => bids.map(({ id, person, price, ts }) => [id, person, 0.908 * price, ts]),
    sql: 'select id, person, 0.908::double * price, ts from bids',
  },
  q2: {
    build: ({ bids }) => bids.filter(({ id }) => id % 123 === 0).map(({ id, price }) => [id, price]),
    sql: 'select id, price from bids where id % 123 = 0',
  },
  q3: {
    build: ({ people, auctions }) =>
      auctions
        .filter(({ category }) => category === 10)
        .keyBy('person')
        .asOfJoin(people.filter(({ state }) => ['OR', 'ID', 'CA'].includes(state)).keyBy('id'))
        .map(({ left, right }) => [right.id, right.state, left.id]),
    sql: `select p.id, p.state, a.id from auctions a join people p on p.id = a.person where a.category = 10 and p.state in ('OR', 'ID', 'CA')`,
  },
  q4: {
    build: (inputs) =>
      winningBids(inputs)
        .keyBy(({ auction }) => auction.category)
        .window(DAY)
        .aggregate({ price: mean(({ bid }) => bid.price) })
        .map(({ key, price }) => [key, price]),
    sql: `select category, sum(price)::double / count(*) from (${WINNING_SQL}) group by category`,
  },
  q5: {
    build: ({ bids }) =>
      bids
        .keyBy('id')
        .window(sliding('10s', '2s'))
        .aggregate({ bids: count() })
        .top(1, 'bids')
        .map(({ start, key, bids }) => [start, key, bids]),
    sql: `select (ts // 2000 - n) * 2000 w, id, count(*) n_bids from bids, range(5) back(n) group by w, id
      qualify row_number() over (partition by w order by n_bids desc, id) = 1`,
  },
  q6: {
    build: (inputs) =>
      winningBids(inputs)
        .keyBy(({ auction }) => auction.person)
        .inTimeOrder()
        .countWindow(10, 1)
        .aggregate({ price: mean(({ bid }) => bid.price) })
        .map(({ key, price }) => [key, price]),
    sql: `select seller, (sum(price) over recent)::double / count(*) over recent from (${WINNING_SQL})
      window recent as (partition by seller order by expires rows 9 preceding)`,
  },
  q7: {
    build: ({ bids }) =>
      bids
        .windowAll(tumbling('10s'))
        .top(1, 'price')
        .map(({ record }) => [record.id, record.person, record.price, record.ts]),
    sql: 'select id, person, price, ts from bids qualify row_number() over (partition by ts // 10000 order by price desc, arrival) = 1',
  },
  q8: {
    build: ({ people, auctions }) =>
      people
        .keyBy('id')
        .coGroup(auctions.keyBy('person'), tumbling('10s'))
        .flatMap(({ key, start, left, right }) => (left.length > 0 && right.length > 0 ? [[key, start]] : [])),
    sql: 'select distinct p.id, p.ts // 10000 * 10000 from people p join auctions a on a.person = p.id and a.ts // 10000 = p.ts // 10000',
  },
  q9: {
    build: (inputs) =>
      winningBids(inputs).map(({ auction, bid }) => [auction.id, auction.person, bid.person, bid.price, bid.ts]),
    sql: `select id, seller, bidder, price, ts from (${WINNING_SQL})`,
  },
  q10: {
    build: ({ bids }) =>
      bids.map(({ id, person, price, ts }) => {
        const time = new Date(ts).toISOString();
        return [id, person, price, ts, time.slice(0, 10), time.slice(11, 16)];
      }),
    sql: `select id, person, price, ts, strftime(epoch_ms(ts), '%Y-%m-%d'), strftime(epoch_ms(ts), '%H:%M') from bids`,
  },
  q11: {
    build: ({ bids }) =>
      bids
        .keyBy('person')
        .window(session('10s'))
        .aggregate({ bids: count() })
        .map(({ key, start, end, bids }) => [key, start, end, bids]),
    sql: `with marked as (select person, ts, (ts - lag(ts, 1, 0) over (partition by person order by ts) > 10000)::int opens from bids),
      numbered as (select *, sum(opens) over (partition by person order by ts) run from marked)
      select person, min(ts), max(ts) + 10000, count(*) from numbered group by person, run`,
  },
  q12: {
    build: ({ bids }) =>
      bids
        .keyBy('person')
        .window(tumbling('10s', { time: 'processing' }))
        .aggregate({ bids: count() })
        .map(({ key, bids }) => [key, bids]),
    settle(rows) {
      const totals = new Map<unknown, number>();
      for (const [person, bids] of rows) totals.set(person, (totals.get(person) ?? 0) + Number(bids));
      return [...totals];
    },
    sql: 'select person, count(*) from bids group by person',
  },
  q13: {
    build: ({ bids, side }) =>
      bids.connect<Map<number, string>, Answer>(
        side.broadcast({ create: () => new Map(), add: (values, { key, value }) => values.set(key, value) }),
        {
          onRecord: ({ id, person, price, ts }, context) =>
            context.emit([id, person, price, ts, context.broadcast.get(id % SIDE_KEYS)]),
        },
      ),
    sql: `select id, person, price, ts, value from bids join side on side.key = id % ${SIDE_KEYS}`,
  },
  q14: {
    build: ({ bids }) =>
      bids
        .filter(({ price }) => 0.908 * price > 1_000_000 && 0.908 * price < 50_000_000)
        .map(({ id, person, price, ts, url }) => {
          const hour = new Date(ts).getUTCHours();
          const partOfDay = hour >= 8 && hour <= 18 ? 'dayTime' : hour <= 6 || hour >= 20 ? 'nightTime' : 'otherTime';
          return [id, person, 0.908 * price, partOfDay, ts, url.split('c').length - 1];
        }),
    sql: `select id, person, 0.908::double * price euros, case when hour(epoch_ms(ts)) between 8 and 18 then 'dayTime'
      when hour(epoch_ms(ts)) not between 7 and 19 then 'nightTime' else 'otherTime' end, ts, length(url) - length(replace(url, 'c', ''))
      from bids where euros > 1000000 and euros < 50000000`,
  },
  q15: {
    build: ({ bids }) =>
      bids
        .windowAll(DAY)
        .aggregate(BID_STATISTICS)
        .map(({ end: _, ...figures }) => Object.values(figures)),
    sql: `select ${DAY_SQL} d, ${BID_STATISTICS_SQL} from bids group by d`,
  },
  q16: {
    build: ({ bids }) =>
      bids
        .keyBy('channel')
        .window(DAY)
        .aggregate({ last: max('ts'), ...BID_STATISTICS })
        .map(({ end: _, ...figures }) => Object.values(figures)),
    sql: `select channel, ${DAY_SQL} d, max(ts), ${BID_STATISTICS_SQL} from bids group by channel, d`,
  },
  q17: {
    build: ({ bids }) =>
      bids
        .keyBy('id')
        .window(DAY)
        .aggregate({ ...BID_COUNTS, least: min('price'), most: max('price'), mean: mean('price'), total: sum('price') })
        .map(({ end: _, ...figures }) => Object.values(figures)),
    sql: `select id, ${DAY_SQL} d, ${BID_COUNTS_SQL}, min(price), max(price), sum(price)::double / count(*), sum(price) from bids group by id, d`,
  },
  q18: {
    build: ({ bids }) =>
      bids
        .keyBy(['person', 'id'])
        .window(DAY)
        .aggregate({ price: latest('price'), ts: max('ts') })
        .map(({ key, price, ts }) => [...key, price, ts]),
    sql: 'select person, id, price, ts from bids qualify row_number() over (partition by person, id order by ts desc, arrival desc) = 1',
  },
  q19: {
    build: ({ bids }) =>
      bids
        .keyBy('id')
        .window(DAY)
        .top(10, 'price')
        .map(({ key, rank, record }) => [key, record.person, record.price, record.ts, rank]),
    sql: 'select id, person, price, ts, row_number() over (partition by id order by price desc, arrival) place from bids qualify place <= 10',
  },
  q20: {
    build: ({ auctions, bids }) =>
      bids
        .keyBy('id')
        .asOfJoin(auctions.filter(({ category }) => category === 10).keyBy('id'))
        .map(({ left, right }) => [left.id, left.person, left.price, left.url, right.person, right.expires]),
    sql: 'select b.id, b.person, b.price, b.url, a.person, a.expires from bids b join auctions a on a.id = b.id where a.category = 10',
  },
  q21: {
    build: ({ bids }) =>
      bids.flatMap(({ id, person, price, channel, url }) => {
        const channelId = CHANNEL_IDS.get(channel.toLowerCase()) ?? /(?:&|^)channel_id=([^&]*)/.exec(url)?.[1];
        return channelId === undefined ? [] : [[id, person, price, channel, channelId]];
      }),
    sql: `select id, person, price, channel, case lower(channel) when 'apple' then '0' when 'google' then '1' when 'facebook' then '2'
      when 'baidu' then '3' else regexp_extract(url, '(&|^)channel_id=([^&]*)', 2) end channel_id from bids where channel_id <> ''`,
  },
  q22: {
    build: ({ bids }) =>
      bids.map(({ id, person, price, channel, url }) => [id, person, price, channel, ...url.split('/').slice(3, 6)]),
    sql: `select id, person, price, channel, split_part(url, '/', 4), split_part(url, '/', 5), split_part(url, '/', 6) from bids`,
  },
};

export default defineJob(import.meta.url, (params: NexmarkParams) => {
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<NexmarkEvent>('4s').withTimestampAssigner('ts');
  const events = read(params.events, { watermarks, numbers: ['id', 'person', 'ts', 'category', 'expires', 'price'] });
  const only = (kind: NexmarkEvent['kind']): Events => events.filter((event) => event.kind === kind);
  const side = read<SideRow>(params.side, { numbers: ['key'] });
  return {
    rows: QUERIES[params.query].build({ people: only('person'), auctions: only('auction'), bids: only('bid'), side }),
  };
});
