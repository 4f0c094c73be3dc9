import { defineJob, input, WatermarkStrategy } from 'tidemark';

export interface Order {
  id: string;
  at: number;
}

export interface Payment {
  order: string;
  at: number;
}

const DUE_MS = 600_000;
const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<{ at: number }>('5s').withTimestampAssigner('at');

export default defineJob(import.meta.url, () => {
  const orders = input<Order>('orders', { watermarks }).keyBy('id');
  const payments = input<Payment>('payments', { watermarks }).keyBy('order');
  const paid = orders.intervalJoin(payments, { lower: 0, upper: DUE_MS });

  // A join gives only pairs. An order is unpaid if it has none by the time that its payment is due.
  const unpaid = orders.connect<{ key: string }, string, 'paid'>(paid.keyBy('key'), {
    onLeft: (order, context) => context.setTimer(order.at + DUE_MS),
    onRight(_pair, context) {
      context.state = 'paid';
    },
    onTimer(_timeMs, context) {
      if (context.state !== 'paid') context.emit(context.key);
      context.state = undefined;
    },
  });
  return { paid, unpaid };
});
