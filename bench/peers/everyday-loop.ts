// The everyday jobs as a Node user writes them without a library, on one thread:  everyday-loop.js JOB FILE
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { BOUND_MS, type Row } from '../../src/lab/bench/rows.js';
import type { ShopEvent } from '../everyday/events.js';
import { EVERYDAY_NAMES, type EverydayName } from '../everyday/names.js';

/** A job, which is given each record, and the watermark whenever that rises. */
interface Loop<Item> {
  onRecord(record: Item): void;
  advance(watermarkMs: number): void;
}

/** Tumbling windows by key. */
interface Windows {
  add(key: string, timeMs: number, value: number): void;
  advance(watermarkMs: number): void;
}

const JOIN_REACH_MS = 3000;
const SWEEP_EVERY_MS = 1000;

const [name, path] = process.argv.slice(2);
const totals = { results: 0, sum: 0 };

function emit(n: number): void {
  totals.results++;
  totals.sum += n;
}

function entryOf<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = create();
    map.set(key, value);
  }
  return value;
}

function windows<State>(
  sizeMs: number,
  create: () => State,
  add: (state: State, value: number) => void,
  resultOf: (state: State) => number,
): Windows {
  const open = new Map<number, Map<string, State>>();
  const createKeys = (): Map<string, State> => new Map();
  return {
    add(key, timeMs, value) {
      add(entryOf(entryOf(open, timeMs - (timeMs % sizeMs), createKeys), key, create), value);
    },
    advance(watermarkMs) {
      for (const [startMs, keys] of open) {
        if (startMs + sizeMs > watermarkMs) continue;
        for (const state of keys.values()) emit(resultOf(state));
        open.delete(startMs);
      }
    },
  };
}

function sums(sizeMs: number): Windows {
  return windows(
    sizeMs,
    () => ({ rows: 0, sum: 0 }),
    (state, value) => {
      state.rows++;
      state.sum += value;
    },
    (state) => state.sum,
  );
}

function distinctCounts(sizeMs: number): Windows {
  return windows(
    sizeMs,
    () => new Set<number>(),
    (seen, value) => seen.add(value),
    (seen) => seen.size,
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

async function feed<Item>(
  loop: Loop<Item>,
  parse: (line: string) => Item,
  timeOf: (record: Item) => number,
  hasHeader: boolean,
): Promise<void> {
  let latestMs = Number.NEGATIVE_INFINITY;
  const take = (line: string): void => {
    const record = parse(line);
    loop.onRecord(record);
    if (timeOf(record) <= latestMs) return;
    latestMs = timeOf(record);
    loop.advance(latestMs - BOUND_MS);
  };
  const lines = createInterface({ input: createReadStream(path, { highWaterMark: 1 << 20 }) });
  if (hasHeader) lines.once('line', () => lines.on('line', take));
  else lines.on('line', take);
  await once(lines, 'close');
  loop.advance(Number.POSITIVE_INFINITY);
}

function parseRow(line: string): Row {
  const [key, ts, value] = line.split(',');
  return { key, ts: Number(ts), value: Number(value) };
}

const feedRows = (loop: Loop<Row>): Promise<void> => feed(loop, parseRow, (row) => row.ts, true);
const feedEvents = (loop: Loop<ShopEvent>): Promise<void> => feed(loop, JSON.parse, (event) => event.at, false);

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
const startMs = performance.now();
await JOBS[job]();
console.log(JSON.stringify({ ...totals, ms: performance.now() - startMs }));
