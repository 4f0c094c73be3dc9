import job from './visits.job.js';

const run = await job.start({ parallelism: 2 });
for await (const result of run.outputs.counts) console.log(JSON.stringify(result));
