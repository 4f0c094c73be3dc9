import { count, defineJob, input, sum, tumbling, WatermarkStrategy } from 'tidemark';

export interface Click {
  user: string;
  at: number;
  bytes: number;
}

export default defineJob(import.meta.url, () => {
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<Click>('2s').withTimestampAssigner('at');
  const clicks = input('clicks', { watermarks });
  const traffic = clicks
    .filter((click) => click.bytes > 0) // runs on the workers
    .keyBy('user')
    .window(tumbling('10s'))
    .aggregate({ clicks: count(), bytes: sum('bytes') });
  return { inputs: { clicks }, outputs: { traffic, late: traffic.lateRecords } };
});
