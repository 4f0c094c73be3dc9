import { loadJob } from 'tidemark';
import { countVisits } from './count';
import type visitsJob from './visits.job'; // only its type, so the job stays out of this bundle

async function main(): Promise<void> {
  const job = await loadJob<typeof visitsJob>('out/visits.job.js');
  console.log(JSON.stringify(await countVisits(job)));
}

void main();
