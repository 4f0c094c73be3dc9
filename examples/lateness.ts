import { count, defineJob, firing, input, tumbling, WatermarkStrategy } from 'tidemark';

const job = defineJob(() => {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps<{ at: number }>().withTimestampAssigner('at');
  const counts = input('events', { watermarks })
    .windowAll(tumbling('10s'))
    .allowedLateness('5s')
    .aggregate({ events: count(), firing: firing() });
  return { counts, late: counts.lateRecords };
});

const run = await job.start({ parallelism: 2 });
await run.input('events').writeAll([
  { at: 1_000 },
  { at: 10_000 }, // fires [0, 10000) at once
  { at: 2_000 }, // fires it again
  { at: 15_000 }, // forgets it
  { at: 3_000 }, // late
]);
const { read, processed, late, rejected } = await run.end();
for await (const result of run.outputs.counts) console.log(result);
for await (const { record } of run.outputs.late) console.log('late:', record);
console.log({ read, processed, late, rejected });
