// Makes the nested events of a web shop, about 175 bytes each as JSON, which the `json` and `join` jobs read.
import { BOUND_MS, type RowFormat, seededRandom } from '../../src/lab/bench/rows.js';

export interface ShopEvent {
  readonly id: string;
  readonly type: 'view' | 'click' | 'purchase';
  readonly at: number;
  readonly user: { readonly id: string; readonly country: string };
  readonly page: string;
  /** How long the page took to load. */
  readonly ms: number;
  /** The price. Only a purchase has one. */
  readonly cents?: number;
  readonly tags: readonly string[];
}

const FIRST_TIME_MS = 1_700_000_000_000;
const EVENTS_PER_MS = 20;
const USERS = 20_000;
const COUNTRIES = ['DE', 'US', 'BR', 'IN', 'JP', 'FR', 'NG', 'GB'];
const TAGS = [[], ['new'], ['sale', 'mobile'], ['returning', 'mail', 'sale']];

export const EVENT_LINES: RowFormat<ShopEvent> = { header: '', toLine: (event) => `${JSON.stringify(event)}\n` };

/** Of ten events, five are views, four are clicks and one is a purchase. Each is up to 2 s out of order. */
export function* makeShopEvents(count: number): Generator<ShopEvent, void> {
  const below = seededRandom(1);
  const hex = (digits: number): string =>
    below(16 ** digits)
      .toString(16)
      .padStart(digits, '0');
  for (let event = 0; event < count; event++) {
    const [kind, user] = [below(10), below(USERS)];
    yield {
      id: `${hex(8)}-${hex(4)}-${hex(4)}-${hex(4)}-${hex(6)}${hex(6)}`,
      type: kind < 5 ? 'view' : kind < 9 ? 'click' : 'purchase',
      at: FIRST_TIME_MS + Math.floor(event / EVENTS_PER_MS) - below(BOUND_MS),
      user: { id: `u${user}`, country: COUNTRIES[user % COUNTRIES.length] },
      page: `/products/${below(5000)}`,
      ms: below(9000) / 10,
      cents: kind === 9 ? 99 + below(20_000) : undefined,
      tags: TAGS[below(TAGS.length)],
    };
  }
}
