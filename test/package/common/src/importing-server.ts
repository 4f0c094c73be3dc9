// The way that does not work bundled: it imports the job, and starts it when a first request comes.
import { isMainThread } from 'node:worker_threads';
import { countVisits } from './count';
import job from './visits.job';

console.log(isMainThread ? 'listening' : 'listening on a worker');
setImmediate(async () => console.log(JSON.stringify(await countVisits(job))));
