// The everyday jobs as a Node user writes them without a library, on one thread:  everyday-loop.js JOB FILE
import type { Row } from '../../src/lab/bench/rows.js';
import type { ShopEvent } from '../everyday/events.js';
import { EVERYDAY_NAMES, type EverydayName } from '../everyday/names.js';
import {
  emit,
  emitEach,
  entryOf,
  feed,
  type Loop,
  parseRow,
  sums,
  timeAndPrint,
  type Windows,
  windows,
} from './loop-parts.js';

const JOIN_REACH_MS = 3000;
const SWEEP_EVERY_MS = 1000;

const [name, path] = process.argv.slice(2);

function distinctCounts(sizeMs: number): Windows {
  return windows(
    sizeMs,
    () => new Set<number>(),
    (seen, value) => seen.add(value),
    emitEach((seen) => seen.size),
  );
}

function everyRow({ add, advance }: Windows): Loop<Row> {
  return { onRecord: (row) => add(row.key, row.ts, row.value), advance };
}

function largeRows({ add, advance }: Windows): Loop<Row> {
  return {
    onRecord(row) {
      if (row.value >= 100) add(row.key, row.ts, row.value);
    },
    advance,
  };
}

function everyHundredth(): Loop<Row> {
  const keys = new Map<string, { rows: number; largest: number }>();
  return {
    onRecord(row) {
      const seen = entryOf(keys, row.key, () => ({ rows: 0, largest: 0 }));
      seen.largest = Math.max(seen.largest, row.value);
      if (++seen.rows % 100 === 0) emit(seen.rows);
    },
    advance() {},
  };
}

function scores({ add, advance }: Windows): Loop<ShopEvent> {
  return {
    onRecord(event) {
      if (event.type === 'view') return;
      add(event.user.id, event.at, Math.round(event.ms) + event.tags.length + (event.cents ?? 0));
    },
    advance,
  };
}

function clicksWithPurchases(): Loop<ShopEvent> {
  const users = new Map<string, Record<'click' | 'purchase', ShopEvent[]>>();
  let sweptMs = Number.NEGATIVE_INFINITY;
  const pair = (click: ShopEvent, purchase: ShopEvent): void => {
    if (purchase.at >= click.at && purchase.at <= click.at + JOIN_REACH_MS) emit(purchase.cents ?? 0);
  };
  return {
    onRecord(event) {
      if (event.type === 'view') return;
      const user = entryOf(users, event.user.id, () => ({ click: [], purchase: [] }));
      if (event.type === 'click') for (const purchase of user.purchase) pair(event, purchase);
      else for (const click of user.click) pair(click, event);
      user[event.type].push(event);
    },
    advance(watermarkMs) {
      if (watermarkMs < sweptMs + SWEEP_EVERY_MS) return;
      sweptMs = watermarkMs;
      for (const user of users.values()) {
        user.click = user.click.filter(({ at }) => at + JOIN_REACH_MS >= watermarkMs);
        user.purchase = user.purchase.filter(({ at }) => at >= watermarkMs);
      }
    },
  };
}

const feedRows = (loop: Loop<Row>): Promise<void> => feed(path, loop, parseRow, (row) => row.ts, true);
const feedEvents = (loop: Loop<ShopEvent>): Promise<void> => feed(path, loop, JSON.parse, (event) => event.at, false);

const JOBS: Readonly<Record<EverydayName, () => Promise<void>>> = {
  filter: () => feedRows(largeRows(sums(10_000))),
  // Without a library every step is the user's own code anyway, so this is the same loop.
  fold: () => feedRows(largeRows(sums(10_000))),
  distinct: () => feedRows(everyRow(distinctCounts(10_000))),
  state: () => feedRows(everyHundredth()),
  timers: () => feedRows(everyRow(sums(5000))),
  json: () => feedEvents(scores(sums(10_000))),
  join: () => feedEvents(clicksWithPurchases()),
};

const job = EVERYDAY_NAMES.find((each) => each === name);
if (!job) throw new Error(`There is no job "${name}". The jobs are ${EVERYDAY_NAMES.join(', ')}.`);
await timeAndPrint(JOBS[job]);
