// What the plain loops share: reading lines, tumbling windows, and adding up results.
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { BOUND_MS, type Row } from '../../src/lab/bench/rows.js';

/** A job, which is given each record, and the watermark whenever that rises. */
export interface Loop<Item> {
  onRecord(record: Item): void;
  advance(watermarkMs: number): void;
}

/** Tumbling windows by key. */
export interface Windows {
  add(key: string, timeMs: number, value: number): void;
  advance(watermarkMs: number): void;
}

const totals = { results: 0, sum: 0 };

export function emit(n: number): void {
  totals.results++;
  totals.sum += n;
}

export function emitEach<State>(resultOf: (state: State) => number): (states: Iterable<State>) => void {
  return (states) => {
    for (const state of states) emit(resultOf(state));
  };
}

export function entryOf<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = create();
    map.set(key, value);
  }
  return value;
}

export function windows<State>(
  sizeMs: number,
  create: () => State,
  add: (state: State, value: number) => void,
  fire: (states: Iterable<State>) => void,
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
        fire(keys.values());
        open.delete(startMs);
      }
    },
  };
}

export function sums(sizeMs: number, fire = emitEach<{ sum: number }>((state) => state.sum)): Windows {
  return windows(
    sizeMs,
    () => ({ rows: 0, sum: 0 }),
    (state, value) => {
      state.rows++;
      state.sum += value;
    },
    fire,
  );
}

export async function feed<Item>(
  path: string,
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

export function parseRow(line: string): Row {
  const [key, ts, value] = line.split(',');
  return { key, ts: Number(ts), value: Number(value) };
}

export async function timeAndPrint(job: () => Promise<void>): Promise<void> {
  const startMs = performance.now();
  await job();
  console.log(JSON.stringify({ ...totals, ms: performance.now() - startMs }));
}
