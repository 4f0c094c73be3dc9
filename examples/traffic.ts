import job from './traffic.job.ts';

const run = await job.start({ parallelism: 2 });
await run.input('clicks').writeAll([
  { user: 'ada', at: 1_000, bytes: 200 },
  { user: 'ada', at: 11_000, bytes: 50 },
  { user: 'ada', at: 9_000, bytes: 300 }, // out of order, but within the bound
  { user: 'bob', at: 12_000, bytes: 70 }, // closes [0, 10000)
  { user: 'bob', at: 3_000, bytes: 10 }, // too late
]);
await run.end();
for await (const result of run.outputs.traffic) console.log(result);
for await (const { record } of run.outputs.late) console.log('late:', record);
