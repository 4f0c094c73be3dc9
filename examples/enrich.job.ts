import { defineJob, input, WatermarkStrategy } from 'tidemark';

export interface Order {
  currency: string;
  at: number;
  amount: number;
}

export interface Rate {
  currency: string;
  at: number;
  euros: number;
}

const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<{ at: number }>('5s').withTimestampAssigner('at');

export default defineJob(import.meta.url, () => ({
  priced: input<Order>('orders', { watermarks })
    .keyBy('currency')
    .asOfJoin(input<Rate>('rates', { watermarks }).keyBy('currency'), { type: 'left' })
    .map(({ left: order, right: rate }) => ({ ...order, euros: rate && order.amount * rate.euros })),
}));
