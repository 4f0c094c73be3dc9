import job = require('./visits.job.cjs');

job.start({ parallelism: 2 }).then(async (run) => {
  for await (const result of run.outputs.counts) console.log(JSON.stringify(result));
});
