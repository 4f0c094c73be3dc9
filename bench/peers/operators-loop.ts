// The operators' jobs as a Node user writes them without a library, on one thread:  operators-loop.js JOB RECORDS RATES
// It takes the short cuts that this input allows: it reads all rates first, and knows that a duplicate is an exact copy.
import type { Row } from '../../src/lab/bench/rows.js';
import { OPERATOR_NAMES, type OperatorName } from '../operators/names.js';
import type { Identified } from '../operators/records.js';
import { emit, entryOf, feed, type Loop, parseRow, sums, timeAndPrint, type Windows, windows } from './loop-parts.js';

const WINDOW_MS = 10_000;
const SPAN_MS = 5000;
const [name, recordsPath, ratesPath] = process.argv.slice(2);

function parseRecord(line: string): Identified {
  const [id, key, ts, value] = line.split(',');
  return { id, key, ts: Number(ts), value: Number(value) };
}

const feedRecords = (loop: Loop<Identified>): Promise<void> =>
  feed(recordsPath, loop, parseRecord, (row) => row.ts, true);
const feedWindows = ({ add, advance }: Windows): Promise<void> =>
  feedRecords({ onRecord: (row) => add(row.key, row.ts, row.value), advance });

async function asOf(): Promise<void> {
  const table = new Map<string, Row[]>();
  await feed<Row>(
    ratesPath,
    { onRecord: (rate) => entryOf(table, rate.key, () => []).push(rate), advance() {} },
    parseRow,
    (rate) => rate.ts,
    true,
  );
  for (const rates of table.values()) rates.sort((left, right) => left.ts - right.ts);
  const { add, advance } = sums(WINDOW_MS);
  const onRecord = ({ key, ts, value }: Row): void => {
    const rates = table.get(key) ?? [];
    let low = 0;
    for (let high = rates.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (rates[middle].ts <= ts) low = middle + 1;
      else high = middle;
    }
    if (low > 0) add(key, ts, value * rates[low - 1].value);
  };
  await feedRecords({ onRecord, advance });
}

/** The ids lie in two sets, of which the older is dropped whole. */
function deduplicate(): Promise<void> {
  const totals = sums(WINDOW_MS);
  let [older, newer] = [new Set<string>(), new Set<string>()];
  let swappedMs = Number.NEGATIVE_INFINITY;
  return feedRecords({
    onRecord({ id, key, ts, value }) {
      if (newer.has(id) || older.has(id)) return;
      newer.add(id);
      totals.add(key, ts, value);
    },
    advance(watermarkMs) {
      totals.advance(watermarkMs);
      if (watermarkMs >= swappedMs + SPAN_MS) [older, newer, swappedMs] = [newer, new Set(), watermarkMs];
    },
  });
}

const largestFirst = (left: number, right: number): number => right - left;

function keepBest(best: number[], value: number): void {
  if (best.length === 3 && value <= best[2]) return;
  best.push(value);
  best.sort(largestFirst);
  if (best.length > 3) best.pop();
}

function emitAll(lists: Iterable<number[]>): void {
  for (const best of lists) for (const value of best) emit(value);
}

function emitBestSums(states: Iterable<{ sum: number }>): void {
  emitAll([
    Array.from(states, ({ sum }) => sum)
      .sort(largestFirst)
      .slice(0, 10),
  ]);
}

const JOBS: Readonly<Record<OperatorName, () => Promise<void>>> = {
  'as-of': asOf,
  deduplicate,
  'top records': () => feedWindows(windows(WINDOW_MS, (): number[] => [], keepBest, emitAll)),
  'top keys': () => feedWindows(sums(WINDOW_MS, emitBestSums)),
};

const job = OPERATOR_NAMES.find((each) => each === name);
if (!job) throw new Error(`There is no job "${name}". The jobs are ${OPERATOR_NAMES.join(', ')}.`);
await timeAndPrint(JOBS[job]);
