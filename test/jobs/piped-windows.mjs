// Windows over standard input. Its params name the aggregates.
import { count, defineJob, max, read, tumbling, WatermarkStrategy } from 'tidemark';

const AGGREGATES = { count: count(), max: max('ts') };

export default defineJob(import.meta.url, (names) => ({
  out: read('-', {
    format: 'jsonl',
    watermarks: WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts'),
  })
    .keyBy('key')
    .window(tumbling('1s'))
    .aggregate(Object.fromEntries(names.map((name) => [name, AGGREGATES[name]]))),
}));
