import { count, defineJob, input, tumbling, WatermarkStrategy } from 'tidemark';

const watermarks = WatermarkStrategy.forMonotonousTimestamps<{ at: number }>().withTimestampAssigner('at');

for (const place of ['source', 'workers']) {
  const job = defineJob(() => {
    const events =
      place === 'source'
        ? input('events', { watermarks })
        : input<{ at: number }>('events').assignTimestampsAndWatermarks(watermarks);
    return { counts: events.windowAll(tumbling('10s')).aggregate({ events: count() }) };
  });
  const run = await job.start({ parallelism: 8 });
  let written = 0;
  while (run.stats().results === 0) {
    await run.input('events').write({ at: written++ * 10_000 }); // each in a window of its own
    await run.flush();
  }
  console.log(`generators on the ${place}: the first window fires after ${written} records`);
  await run.end();
}
