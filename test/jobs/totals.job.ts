import { defineJob, fold, read, tumbling, WatermarkStrategy } from 'tidemark';

interface Row {
  key: string;
  at: string;
  bytes: number;
}

export default defineJob(import.meta.url, () => {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps<Row>().withTimestampAssigner('at');
  const totals = read<Row>('rows.csv', { numbers: ['bytes'], watermarks })
    .keyBy((row) => row.key.toUpperCase())
    .window(tumbling(10))
    .aggregate({ bytes: fold({ create: () => 0, add: (bytes, row: Row) => bytes + row.bytes }) });
  return { totals, late: totals.lateRecords };
});
