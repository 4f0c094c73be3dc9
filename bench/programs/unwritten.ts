// Fires windows as usual, but adds the results up on the workers instead of writing them:  unwritten.js FILE SIZE SLIDE LATENESS
import { isMainThread } from 'node:worker_threads';
import { count, defineJob, read, sliding, sum, WatermarkStrategy } from 'tidemark';

interface Params {
  readonly path: string;
  readonly durationsMs: number[];
  /** Three numbers for each thread, apart from the others' by a cache line. */
  readonly totals: Float64Array;
  readonly nextSlot: Int32Array;
}

const SLOT_LENGTH = 16;

const job = defineJob(
  import.meta.url,
  ({ path, durationsMs: [sizeMs, slideMs, latenessMs], totals, nextSlot }: Params) => {
    const slot = Atomics.add(nextSlot, 0, SLOT_LENGTH);
    const nothing = read(path, {
      watermarks: WatermarkStrategy.forBoundedOutOfOrderness('2s').withTimestampAssigner('ts'),
    })
      .keyBy('key')
      .window(sliding(sizeMs, slideMs))
      .allowedLateness(latenessMs)
      .aggregate({ count: count(), sum: sum('value') })
      .filter((result) => {
        totals[slot]++;
        totals[slot + 1] += result.count;
        totals[slot + 2] += result.sum ?? 0;
        return false;
      });
    return { nothing };
  },
);

if (isMainThread) {
  const [path, ...durations] = process.argv.slice(2);
  const totals = new Float64Array(new SharedArrayBuffer(3 * SLOT_LENGTH * 8));
  const params = {
    path,
    durationsMs: durations.map(Number),
    totals,
    nextSlot: new Int32Array(new SharedArrayBuffer(4)),
  };
  await (await job.start({ parallelism: 2, params })).finished;
  const [results, count, sum] = [0, 1, 2].map((field) => totals[SLOT_LENGTH + field] + totals[2 * SLOT_LENGTH + field]);
  console.log(JSON.stringify({ results, count, sum }));
}
