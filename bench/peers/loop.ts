// What a Node user writes without a library, for the tumbling workloads:  loop.js FILE
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';

const SIZE_MS = 10_000;
const BOUND_MS = 2000;

const [path] = process.argv.slice(2);
const open = new Map<number, Map<string, { count: number; sum: number }>>();
const totals = { results: 0, count: 0, sum: 0 };
let largestMs = Number.NEGATIVE_INFINITY;

function closeWindowsUpTo(timeMs: number): void {
  for (const [startMs, byKey] of open) {
    if (startMs + SIZE_MS > timeMs) continue;
    for (const { count, sum } of byKey.values()) {
      totals.results++;
      totals.count += count;
      totals.sum += sum;
    }
    open.delete(startMs);
  }
}

function add(key: string, timeMs: number, value: number): void {
  const startMs = timeMs - (timeMs % SIZE_MS);
  let byKey = open.get(startMs);
  if (!byKey) {
    byKey = new Map();
    open.set(startMs, byKey);
  }
  const window = byKey.get(key);
  if (window) {
    window.count++;
    window.sum += value;
  } else byKey.set(key, { count: 1, sum: value });
  if (timeMs <= largestMs) return;
  largestMs = timeMs;
  closeWindowsUpTo(timeMs - BOUND_MS);
}

function addCsv(line: string): void {
  const [key, ts, value] = line.split(',');
  add(key, Number(ts), Number(value));
}

function addJson(line: string): void {
  const { key, ts, value } = JSON.parse(line);
  add(key, ts, value);
}

const startMs = performance.now();
const lines = createInterface({ input: createReadStream(path, { highWaterMark: 1 << 20 }) });
if (path.endsWith('.csv')) lines.once('line', () => lines.on('line', addCsv));
else lines.on('line', addJson);
await once(lines, 'close');
closeWindowsUpTo(Number.POSITIVE_INFINITY);
console.log(JSON.stringify({ ...totals, ms: performance.now() - startMs }));
