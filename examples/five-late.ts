import job from './five-late.job.ts';

const run = await job.start({ parallelism: 2 });
const events = run.input<{ at: number }>('events');
await events.write({ at: 1_000 });
events.emitWatermark(9_999);
for (let late = 1; late <= 6; late++) {
  await events.write({ at: 2_000 });
  await run.flush();
  console.log(`after late record ${late}: ${run.stats().results} results`);
}
await run.end();
for await (const result of run.outputs.counts) console.log(result);
