import { count, defineJob, read, tumbling, WatermarkStrategy } from 'tidemark';
import { shout } from './names.js';

export default defineJob(import.meta.url, () => {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps<{ user: string; at: string }>().withTimestampAssigner(
    'at',
  );
  const visits = read('visits.csv', { watermarks }).keyBy(({ user }) => shout(user));
  return { counts: visits.window(tumbling('1s')).aggregate({ count: count() }) };
});
