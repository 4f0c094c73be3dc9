import { loadJob } from 'tidemark';
import { countVisits } from '../../src/count';
import type visitsJob from '../../src/visits.job';

export async function POST(): Promise<Response> {
  const job = await loadJob<typeof visitsJob>('jobs/visits.job.mjs');
  return Response.json(await countVisits(job));
}
