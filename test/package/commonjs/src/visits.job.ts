import { count, defineJob, input, tumbling, WatermarkStrategy } from 'tidemark';
import { shout } from './names';

export default defineJob(__filename, () => {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps<{ user: string; at: number }>();
  const visits = input('visits', { watermarks: watermarks.withTimestampAssigner('at') });
  const counts = visits
    .keyBy(({ user }) => shout(user))
    .window(tumbling('1s'))
    .aggregate({ count: count() });
  return { inputs: { visits }, outputs: { counts } };
});
