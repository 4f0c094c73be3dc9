import { defineJob, read, WatermarkStrategy } from 'tidemark';

type Order = { currency: string; amount: number };
type Rate = { currency: string; isDeleted: boolean; perEuro?: number };

// Pairs each order with the rate that its currency had at the time, if it had one.
export default defineJob(import.meta.url, (topics: { orders: string; rates: string }) => {
  const orders = read(topics.orders, { watermarks: WatermarkStrategy.forBoundedOutOfOrderness<Order>('5s') });
  const rates = read(topics.rates, {
    watermarks: WatermarkStrategy.forBoundedOutOfOrderness<Rate>('5s').withIdleness('10s'),
    kafka: { fields: { currency: 'key', isDeleted: 'tombstone' } },
  });
  const priced = orders
    .keyBy('currency')
    .asOfJoin(rates.keyBy('currency'), { type: 'left', isDeleted: (rate) => rate.isDeleted });
  return { priced };
});
