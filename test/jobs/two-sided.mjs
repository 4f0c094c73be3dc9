import { defineJob, input, tumbling, WatermarkStrategy } from 'tidemark';

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');

export const OPERATORS = {
  intervalJoin: (left, right) => left.intervalJoin(right, { lower: 0, upper: 10 }),
  join: (left, right) => left.join(right, tumbling(10)),
  coGroup: (left, right) => left.coGroup(right, tumbling(10)),
  connect: (left, right) => left.connect(right, { onLeft() {}, onRight() {} }),
};

export default defineJob(import.meta.url, (operator) => ({
  out: OPERATORS[operator](...['left', 'right'].map((name) => input(name, { watermarks }).keyBy('id'))).name('paid'),
}));
