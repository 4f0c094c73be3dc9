// What a Node user writes without a library:  loop.js FILE
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { Tumbler } from './tumbler.js';

const [path] = process.argv.slice(2);
const windows = new Tumbler();

function addCsv(line: string): void {
  const [key, ts, value] = line.split(',');
  windows.add(key, Number(ts), Number(value));
}

function addJson(line: string): void {
  const { key, ts, value } = JSON.parse(line);
  windows.add(key, ts, value);
}

const startMs = performance.now();
const lines = createInterface({ input: createReadStream(path, { highWaterMark: 1 << 20 }) });
if (path.endsWith('.csv')) lines.once('line', () => lines.on('line', addCsv));
else lines.on('line', addJson);
await once(lines, 'close');
windows.closeUpTo(Number.POSITIVE_INFINITY);
console.log(JSON.stringify({ ...windows.totals, ms: performance.now() - startMs }));
