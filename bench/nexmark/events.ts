import { seededRandom } from '../../src/lab/bench/rows.js';

/** One row of the auction site's log. A person has an `id`; an auction an `id` and a seller; a bid an auction's `id`. */
export interface NexmarkEvent {
  readonly kind: 'person' | 'auction' | 'bid';
  readonly id: number;
  /** The seller or the bidder. */
  readonly person: number;
  readonly price: number;
  readonly ts: number;
}

const EVENTS_PER_MS = 10;
const HOT_STRIDE = 100;

/** Of every 50 events 1 is a person, 3 are auctions and 46 are bids, most of them on or by whatever is hot just then. */
export function* makeEvents(count: number): Generator<NexmarkEvent, void> {
  const below = seededRandom(7);
  const hot = (idCount: number): number => Math.floor((idCount - 1) / HOT_STRIDE) * HOT_STRIDE;
  const recent = (idCount: number, reach: number): number => idCount - 1 - below(Math.min(idCount, reach));
  for (let event = 0, people = 0, auctions = 0; event < count; event++) {
    const ts = 1_700_000_000_000 + Math.floor(event / EVENTS_PER_MS);
    if (event % 50 === 0) yield { kind: 'person', id: people, person: people++, price: 0, ts };
    else if (event % 50 <= 3) yield { kind: 'auction', id: auctions++, person: recent(people, 1000), price: 0, ts };
    else {
      const id = below(2) === 0 ? hot(auctions) : recent(auctions, 100);
      yield {
        kind: 'bid',
        id,
        person: below(4) > 0 ? hot(people) : recent(people, 1000),
        price: 1 + below(1_000_000),
        ts,
      };
    }
  }
}
