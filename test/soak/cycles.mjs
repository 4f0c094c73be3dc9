// Starts and stops a job 1,000 times, and prints the memory in use after 200 and after all:  cycles.mjs own|shared
import { setImmediate as nextTurn } from 'node:timers/promises';
import { count, defineJob, input, ThreadPool, tumbling, WatermarkStrategy } from 'tidemark';

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const job = defineJob(() => ({
  out: input('in', { watermarks }).keyBy('key').window(tumbling(10)).aggregate({ count: count() }),
}));
const threads = process.argv[2] === 'shared' ? new ThreadPool() : undefined;
const { signal } = new AbortController();

async function memoryAfter(cycles) {
  for (let cycle = 0; cycle < cycles; cycle++) {
    const run = await job.start({ parallelism: 1, threads, signal });
    await run.input('in').writeAll(Array.from({ length: 100 }, (_, at) => ({ key: `k${at}`, at })));
    await (cycle % 4 === 0 ? run.abort() : run.end());
  }
  for (let pass = 0; pass < 3; pass++) {
    await nextTurn();
    globalThis.gc();
  }
  return process.memoryUsage();
}

console.log(JSON.stringify({ warm: await memoryAfter(200), last: await memoryAfter(800) }));
