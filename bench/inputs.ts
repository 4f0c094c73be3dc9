// Makes the files that the cases read, all from seeded rows and events.
import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { BOUND_MS, CSV, JSON_LINES, makeRows, type Row, type RowFormat, writeRows } from '../src/lab/bench/rows.js';
import { EVENT_LINES, makeShopEvents } from './everyday/events.js';
import type { EverydayInput } from './everyday/names.js';
import type { OperatorFiles } from './operators/names.js';
import { IDENTIFIED_CSV, makeRates, makeRecords } from './operators/records.js';

const MANY_FILES = 500;
const MANY_KEYS = 1_000_000;
/** The everyday jobs do more for each record, so they read a share of the row count. */
const EVERYDAY_SHARE = { rows: 1 / 2, events: 1 / 5 };
const UNUSED = ['region', 'plan', 'agent', 'status', 'retries', 'ratio', 'path', 'note', 'flag', 'build'];

/** As a database or a spreadsheet would export it. */
const EXPORT: RowFormat = {
  header: `${UNUSED.slice(0, 3)},key,ts,${UNUSED.slice(3, 7)},value,${UNUSED.slice(7)}\r\n`,
  toLine: ({ key, ts, value }, index) =>
    `eu-${index % 7},free,"Fox 1.${index % 9}","${key}",${new Date(ts).toISOString()},200,${index % 3},0.${value},/a/${value},${value},"a, ""b""",true,${index % 9973}\r\n`,
};

function* changed(rows: Iterable<Row>, change: (row: Row, index: number) => Row): Generator<Row, void> {
  let index = 0;
  for (const row of rows) yield change(row, index++);
}

function* take<Item>(items: Iterator<Item, void>, count: number): Generator<Item, void> {
  for (let taken = 0; taken < count; taken++) {
    const { done, value } = items.next();
    if (done) return;
    yield value;
  }
}

/** Makes each input when it is first asked for, and keeps it in the folder for later runs. */
export class Inputs {
  constructor(
    readonly folder: string,
    readonly rowCount: number,
  ) {
    mkdirSync(folder, { recursive: true });
  }

  readonly csv = (): string => this.#file('rows.csv', CSV, makeRows(this.rowCount));
  readonly jsonl = (): string => this.#file('rows.jsonl', JSON_LINES, makeRows(this.rowCount));
  readonly export = (): string => this.#file('export.csv', EXPORT, makeRows(this.rowCount));
  readonly tenRows = (): string => this.#file('ten.csv', CSV, makeRows(10));
  readonly manyKeys = (): string => this.#file('keys.csv', CSV, makeRows(this.rowCount, MANY_KEYS));
  readonly skewed = (): string =>
    this.#file(
      'skewed.csv',
      CSV,
      changed(makeRows(this.rowCount), (row, index) => (index % 2 ? row : { ...row, key: 'hot' })),
    );
  /** Every hundredth row comes after its window has fired. */
  readonly late = (): string =>
    this.#file(
      'late.csv',
      CSV,
      changed(makeRows(this.rowCount), (row, index) =>
        index % 100 === 99 ? { ...row, ts: row.ts - 10_000 - BOUND_MS } : row,
      ),
    );

  /** One stretch of time after another, as rotated logs are. */
  readonly consecutiveFiles = (): string =>
    this.#directory('consecutive', MANY_FILES, (paths) => {
      const rows = makeRows(this.rowCount);
      for (const path of paths) writeRows([path], take(rows, Math.ceil(this.rowCount / MANY_FILES)), CSV);
    });

  /** All covering the same time, as the logs of many machines do. */
  readonly overlappingFiles = (): string =>
    this.#directory('overlapping', MANY_FILES, (paths) => writeRows(paths, makeRows(this.rowCount), CSV));

  /** Flink reads a file on one thread, so it gets one without a header for each. */
  forFlink(format: 'csv' | 'json'): string {
    return this.#directory(`flink-${format}`, 2, (paths) =>
      writeRows(paths, makeRows(this.rowCount), { ...(format === 'csv' ? CSV : JSON_LINES), header: '' }),
    );
  }

  everyday(input: EverydayInput): string {
    const count = this.rowCount * EVERYDAY_SHARE[input];
    return input === 'rows'
      ? this.#file('everyday.csv', CSV, makeRows(count))
      : this.#file('everyday.jsonl', EVENT_LINES, makeShopEvents(count));
  }

  /** The same records as `everyday`, split as in `forFlink`. */
  everydayForFlink(input: EverydayInput): string {
    const count = this.rowCount * EVERYDAY_SHARE[input];
    return this.#directory(`flink-everyday-${input}`, 2, (paths) => {
      if (input === 'rows') writeRows(paths, makeRows(count), { ...CSV, header: '' });
      else writeRows(paths, makeShopEvents(count), EVENT_LINES);
    });
  }

  /** `share` is of the everyday jobs' row count. */
  operators(keyCount: number, share = 1): OperatorFiles {
    const count = this.rowCount * EVERYDAY_SHARE.rows * share;
    return {
      records: this.#file(`records-${keyCount}-${count}.csv`, IDENTIFIED_CSV, makeRecords(count, keyCount)),
      rates: this.#file(`rates-${keyCount}-${count}.csv`, CSV, makeRates(count, keyCount)),
    };
  }

  #file<Item>(name: string, format: RowFormat<Item>, rows: Iterable<Item>): string {
    const path = join(this.folder, name);
    if (!existsSync(path)) writeRows([path], rows, format);
    return path;
  }

  #directory(name: string, fileCount: number, write: (paths: string[]) => void): string {
    const path = join(this.folder, name);
    if (existsSync(path)) return path;
    mkdirSync(`${path}.part`, { recursive: true });
    write(Array.from({ length: fileCount }, (_, file) => join(`${path}.part`, `${String(file).padStart(3, '0')}.csv`)));
    renameSync(`${path}.part`, path);
    return path;
  }
}
