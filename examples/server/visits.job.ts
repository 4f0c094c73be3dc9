import { count, defineJob, distinct, input, tumbling, WatermarkStrategy } from 'tidemark';
import { enrich, type Visit } from './enrich.js';

export default defineJob(import.meta.url, ({ salt }: { salt: string }) => {
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<Visit>('2s')
    .withTimestampAssigner('at')
    .withQuietAdvance('5s') // so that the last window closes when the visits stop
    .withFutureGuard({ maxAhead: '1m' });
  const pages = input('visits', { watermarks })
    .map((visit) => enrich(visit, salt))
    .keyBy('page')
    .window(tumbling('10s'))
    .aggregate({ visits: count(), visitors: distinct('visitor') });
  return { pages };
});
