import job, { type Order, type Payment } from './orders.job.ts';

const run = await job.start({ parallelism: 2 });
await run.input<Order>('orders').writeAll([
  { id: 'A', at: 0 },
  { id: 'B', at: 60_000 },
  { id: 'A', at: 100_000 }, // sent again, after it was paid
]);
await run.input<Payment>('payments').writeAll([
  { order: 'A', at: 90_000 },
  { order: 'B', at: 900_000 }, // 14 minutes after its order
]);
await run.end();
for await (const { id, afterMs } of run.outputs.paid) console.log(`${id} was paid after ${afterMs} ms`);
for await (const { id } of run.outputs.unpaid) console.log(`${id} was not paid in time`);
