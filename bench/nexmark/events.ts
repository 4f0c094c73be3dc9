// Makes the log of Nexmark's auction site, and the table that one query looks its bids up in.
import { type RowFormat, seededRandom } from '../../src/lab/bench/rows.js';

/** One row of the log. A person has an `id`; an auction an `id` and a seller; a bid an auction's `id`. */
export interface NexmarkEvent {
  readonly kind: 'person' | 'auction' | 'bid';
  readonly id: number;
  /** The seller or the bidder. */
  readonly person: number;
  readonly ts: number;
  /** Of a person. */
  readonly state: string;
  /** Of an auction. No two expire in the same millisecond. */
  readonly category: number;
  readonly expires: number;
  /** Of a bid. */
  readonly price: number;
  readonly channel: string;
  readonly url: string;
}

export interface SideRow {
  readonly key: number;
  readonly value: string;
}

export const SIDE_KEYS = 10_000;
const EVENTS_PER_MS = 10;
const HOT_STRIDE = 100;
const AUCTION_MS = 100;
const STATES = ['AZ', 'CA', 'ID', 'OR', 'WA', 'WY'];
const HOT_CHANNELS = ['Apple', 'Google', 'Facebook', 'Baidu'];
const BLANK = { state: '', category: 0, expires: 0, price: 0, channel: '', url: '' };

export const EVENTS_CSV: RowFormat<NexmarkEvent> = {
  header: 'kind,id,person,ts,state,category,expires,price,channel,url\n',
  toLine: ({ kind, id, person, ts, state, category, expires, price, channel, url }) =>
    `${[kind, id, person, ts, state, category, expires, price, channel, url]}\n`,
};
export const SIDE_CSV: RowFormat<SideRow> = { header: 'key,value\n', toLine: ({ key, value }) => `${key},${value}\n` };

export function makeSideRows(): SideRow[] {
  return Array.from({ length: SIDE_KEYS }, (_, key) => ({ key, value: `v${key * 7}` }));
}

/** Of every 50 events 1 is a person, 3 are auctions and 46 are bids, most of them on or by whatever is hot just then. */
export function* makeEvents(count: number): Generator<NexmarkEvent, void> {
  const below = seededRandom(7);
  const hot = (idCount: number): number => Math.floor((idCount - 1) / HOT_STRIDE) * HOT_STRIDE;
  const recent = (idCount: number, reach: number): number => idCount - 1 - below(Math.min(idCount, reach));
  const word = (): string => below(36 ** 3).toString(36);
  for (let event = 0, people = 0, auctions = 0; event < count; event++) {
    const ts = 1_700_000_000_000 + Math.floor(event / EVENTS_PER_MS);
    if (event % 50 === 0)
      yield { ...BLANK, kind: 'person', id: people, person: people++, ts, state: STATES[below(STATES.length)] };
    else if (event % 50 <= 3) {
      const [category, expires] = [10 + below(5), ts + AUCTION_MS + (event % 50)];
      yield { ...BLANK, kind: 'auction', id: auctions++, person: recent(people, 1000), ts, category, expires };
    } else {
      const channel = below(2) === 0 ? HOT_CHANNELS[below(HOT_CHANNELS.length)] : `channel-${below(1000)}`;
      yield {
        ...BLANK,
        kind: 'bid',
        id: below(2) === 0 ? hot(auctions) : recent(auctions, 100),
        person: below(4) > 0 ? hot(people) : recent(people, 1000),
        ts,
        price: Math.round(100 * 10 ** (below(6000) / 1000)),
        channel,
        url: `https://shop.example/${word()}/${word()}/${word()}/item?query=1${below(10) > 0 ? `&channel_id=${below(1000)}` : ''}`,
      };
    }
  }
}
