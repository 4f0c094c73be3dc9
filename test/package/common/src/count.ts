import type visitsJob from './visits.job';

export async function countVisits(job: typeof visitsJob): Promise<unknown[]> {
  const run = await job.start({ parallelism: 2 });
  await run.input('visits').writeAll([1, 2].map((at) => ({ user: 'ada', at })));
  await run.end();
  return run.outputs.counts.toArray();
}
