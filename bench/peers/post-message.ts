// The push workload on two threads that are fed by postMessage, in batches and by key:  post-message.js ROWS
import { once } from 'node:events';
import { parentPort, Worker } from 'node:worker_threads';
import { makeRows, type Row } from '../../src/lab/bench/rows.js';
import { Tumbler } from './tumbler.js';

const BATCH_ROWS = 1024;

if (parentPort) {
  const windows = new Tumbler();
  parentPort.on('message', (rows: Row[]) => {
    for (const { key, ts, value } of rows) windows.add(key, ts, value);
    if (rows.length === BATCH_ROWS) return;
    windows.closeUpTo(Number.POSITIVE_INFINITY);
    parentPort?.postMessage(windows.totals);
  });
} else {
  const rows = [...makeRows(Number(process.argv[2]))];
  const startMs = performance.now();
  const workers = [0, 1].map(() => new Worker(new URL(import.meta.url)));
  const batches: Row[][] = [[], []];
  for (const row of rows) {
    const owner = row.key.charCodeAt(row.key.length - 1) & 1;
    if (batches[owner].push(row) === BATCH_ROWS) workers[owner].postMessage(batches[owner].splice(0));
  }
  const answers = workers.map((worker) => once(worker, 'message'));
  for (const [owner, worker] of workers.entries()) worker.postMessage(batches[owner]);
  const [[left], [right]] = await Promise.all(answers);
  const totals = { results: left.results + right.results, count: left.count + right.count, sum: left.sum + right.sum };
  console.log(JSON.stringify({ ...totals, ms: performance.now() - startMs }));
  await Promise.all(workers.map((worker) => worker.terminate()));
}
