// At 10,000 records a second: from writing the record that closes a window to reading its result, beside a bare
// postMessage round trip at the same pace.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { count, defineJob, input, tumbling, WatermarkStrategy } from 'tidemark';

const RECORDS = 60_000;
const WARM_UP_RECORDS = 20_000;
const RECORDS_PER_MS = 10;
const WINDOW_RECORDS = 100;

/** Calls `send` for each record when it is due. `delays` gets those of the records that `onAnswer` is told of. */
async function pace(
  send: (record: number) => void,
  listen: (onAnswer: (record: number) => void) => void,
): Promise<number[]> {
  const sentMs = new Float64Array(RECORDS);
  const delaysMs: number[] = [];
  listen(
    (record) => record >= WARM_UP_RECORDS && record < RECORDS && delaysMs.push(performance.now() - sentMs[record]),
  );
  for (let record = 0, startMs = performance.now(); record < RECORDS; await nextTurn()) {
    for (; record < Math.min(RECORDS, (performance.now() - startMs) * RECORDS_PER_MS); record++) {
      sentMs[record] = performance.now();
      send(record);
    }
  }
  return delaysMs.sort((left, right) => left - right);
}

const echo = new Worker(
  "const { parentPort } = require('node:worker_threads'); parentPort.on('message', (each) => parentPort.postMessage(each));",
  { eval: true },
);
const roundTrips = await pace(
  (record) => echo.postMessage(record),
  (onAnswer) => echo.on('message', onAnswer),
);
await echo.terminate();

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const job = defineJob(() => ({
  counts: input('events', { watermarks }).keyBy('key').window(tumbling(WINDOW_RECORDS)).aggregate({ count: count() }),
}));
const run = await job.start({ parallelism: 2 });
const events = run.input('events');
const results = await pace(
  (record) => void events.write({ key: `user${record % 10}`, at: record }),
  async (onAnswer) => {
    for await (const { key, end } of run.outputs.counts) if (key === 'user0') onAnswer(end);
  },
);
await run.end();

const percentiles = (sorted: number[]): number[] =>
  [0.5, 0.99].map((share) => sorted[Math.floor(sorted.length * share)] * 1000);
const [[medianUs, p99Us], [bareMedianUs, bareP99Us]] = [results, roundTrips].map(percentiles);
console.log(JSON.stringify({ medianUs, p99Us, bareMedianUs, bareP99Us }));
