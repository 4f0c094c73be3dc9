import { defineJob, input, WatermarkStrategy } from 'tidemark';

export interface Order {
  id: string;
  at: number;
}

export interface Payment {
  order: string;
  at: number;
}

const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<{ at: number }>('5s').withTimestampAssigner('at');

export default defineJob(import.meta.url, () => {
  const payments = input<Payment>('payments', { watermarks }).keyBy('order');
  const pairs = input<Order>('orders', { watermarks })
    .keyBy('id')
    .deduplicate('10m')
    .keyBy('id')
    .intervalJoin(payments, { lower: 0, upper: '10m', type: 'left' });
  return {
    paid: pairs.flatMap(({ key, left, right }) => (right ? [{ id: key, afterMs: right.at - left.at }] : [])),
    unpaid: pairs.filter(({ right }) => right === null).map(({ left }) => left),
  };
});
