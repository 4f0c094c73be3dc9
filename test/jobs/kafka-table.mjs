import { defineJob, read, WatermarkStrategy } from 'tidemark';

export default defineJob(import.meta.url, ({ orders, rates, time }) => {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps();
  const table = read(rates, {
    watermarks: time ? watermarks.withTimestampAssigner(time) : watermarks,
    kafka: { stopAtEnd: true, fields: { currency: 'key', isGone: 'tombstone' } },
  });
  const priced = read(orders, { watermarks, kafka: { stopAtEnd: true } })
    .keyBy('currency')
    .asOfJoin(table.keyBy('currency'), { type: 'left', isDeleted: (rate) => rate.isGone });
  return { priced };
});
