// The way that does not work bundled.
import { countVisits } from '../../src/count';
import job from '../../src/visits.job';

export async function POST(): Promise<Response> {
  return Response.json(await countVisits(job).catch(String));
}
