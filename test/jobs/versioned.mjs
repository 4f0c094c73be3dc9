import { defineJob, read, WatermarkStrategy } from 'tidemark';

const watermarks = WatermarkStrategy.forBoundedOutOfOrderness('500ms').withTimestampAssigner('ts');

export default defineJob(import.meta.url, ({ orders, rates, type }) => ({
  results: read(orders, { watermarks })
    .keyBy('k')
    .asOfJoin(read(rates, { watermarks }).keyBy('k'), { type, isDeleted: (rate) => rate.isDeleted }),
}));
