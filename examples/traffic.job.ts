import { count, defineJob, input, sum, tumbling, WatermarkStrategy } from 'tidemark';

export interface Click {
  user: string;
  at: number;
  bytes: number;
}

export default defineJob(import.meta.url, () => {
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<Click>('2s').withTimestampAssigner('at');
  const traffic = input('clicks', { watermarks })
    .filter((click) => click.bytes > 0) // runs on the workers
    .keyBy('user')
    .window(tumbling('10s'))
    .aggregate({ clicks: count(), bytes: sum('bytes') });
  return { traffic, late: traffic.lateRecords };
});
