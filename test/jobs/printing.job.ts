import { count, defineJob, read, tumbling, WatermarkStrategy } from 'tidemark';

/** Prints the rows on standard input as they are, and their counts under a label. */
export default defineJob(import.meta.url, () => {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
  const rows = read('-', { format: 'csv', watermarks });
  rows.map(({ key }) => key).print();
  rows.keyBy('key').window(tumbling(10)).aggregate({ count: count() }).print('counts');
  return {};
});
