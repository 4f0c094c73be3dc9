import { countVisits } from './count';
import job from './visits.job';

void countVisits(job).then((counts) => console.log(JSON.stringify(counts)));
