import { count, defineJob, input, tumbling, WatermarkStrategy } from 'tidemark';
import { ManualClock } from 'tidemark/testing';

const plain = WatermarkStrategy.forMonotonousTimestamps<{ at: number }>().withTimestampAssigner('at');
const strategies = { plain, idleness: plain.withIdleness('5s'), quietAdvance: plain.withQuietAdvance('5s') };

for (const [name, watermarks] of Object.entries(strategies)) {
  const job = defineJob(() => ({
    counts: input('events', { watermarks, splits: 2 }).windowAll(tumbling('10s')).aggregate({ events: count() }),
  }));
  const clock = new ManualClock();
  const run = await job.start({ parallelism: 2, clock });
  await run.input('events').split(0).write({ at: 1_000 });
  await run.input('events').split(1).write({ at: 12_000 });
  await run.flush();
  clock.advanceTo(30_000); // both splits stay quiet
  await run.flush();
  const { operators, results } = run.stats();
  console.log(name, { watermark: operators[0].watermark, fired: results });
  await run.end();
}
