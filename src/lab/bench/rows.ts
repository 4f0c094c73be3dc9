import { closeSync, fsyncSync, openSync, renameSync, writeFileSync } from 'node:fs';

export interface Row {
  readonly key: string;
  readonly ts: number;
  readonly value: number;
}

const FIRST_TIME_MS = 1_700_000_000_000;
const ROWS_PER_MS = 100;
export const BOUND_MS = 2000;
const ROWS_PER_WRITE = 20_000;

/** Seeded whole numbers below a limit, by SplitMix32. */
export function seededRandom(seed: number): (limit: number) => number {
  let state = seed;
  return (limit) => {
    state = (state + 0x9e3779b9) | 0;
    const once = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    const twice = Math.imul(once ^ (once >>> 15), 0x735a2d97);
    return Math.floor((((twice ^ (twice >>> 15)) >>> 0) / 2 ** 32) * limit);
  };
}

/** The benchmark's input: 100,000 rows for each second of event time, each up to 2 s out of order. */
export function* makeRows(rowCount: number, keyCount = 10_000): Generator<Row, void> {
  const below = seededRandom(1);
  const keys = Array.from({ length: keyCount }, (_, key) => `user${key}`);
  for (let row = 0; row < rowCount; row++) {
    yield {
      key: keys[below(keyCount)],
      ts: FIRST_TIME_MS + Math.floor(row / ROWS_PER_MS) - below(BOUND_MS),
      value: below(1000),
    };
  }
}

export interface RowFormat<Item = Row> {
  readonly header: string;
  toLine(row: Item, index: number): string;
}

export const CSV: RowFormat = { header: 'key,ts,value\n', toLine: ({ key, ts, value }) => `${key},${ts},${value}\n` };
export const JSON_LINES: RowFormat = {
  header: '',
  toLine: ({ key, ts, value }) => `{"key":"${key}","ts":${ts},"value":${value}}\n`,
};

/** Deals the rows to the files in turn. A file has its name only once it is whole. */
export function writeRows<Item>(paths: readonly string[], rows: Iterable<Item>, format: RowFormat<Item>): void {
  const files = paths.map((path) => ({ path, descriptor: openSync(`${path}.part`, 'w'), text: format.header }));
  const flush = (): void => {
    for (const file of files) {
      writeFileSync(file.descriptor, file.text);
      file.text = '';
    }
  };
  let index = 0;
  for (const row of rows) {
    files[index % files.length].text += format.toLine(row, index);
    if (++index % ROWS_PER_WRITE === 0) flush();
  }
  flush();
  for (const { path, descriptor } of files) {
    // Otherwise the system would still be writing it out during the first measurement.
    fsyncSync(descriptor);
    closeSync(descriptor);
    renameSync(`${path}.part`, path);
  }
}
