import job, { type Order, type Rate } from './enrich.job.ts';

const run = await job.start({ parallelism: 2 });
await run.input<Order>('orders').writeAll([
  { currency: 'USD', at: 12_000, amount: 100 },
  { currency: 'USD', at: 9_000, amount: 100 },
  { currency: 'CHF', at: 13_000, amount: 20 }, // has no rate
]);
await run.input<Rate>('rates').writeAll([
  { currency: 'USD', at: 0, euros: 0.9 },
  { currency: 'USD', at: 10_000, euros: 0.95 },
]);
await run.end();
for await (const order of run.outputs.priced) console.log(order);
