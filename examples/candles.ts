import { defineJob, earliest, input, latest, max, min, tumbling, WatermarkStrategy } from 'tidemark';

interface Trade {
  symbol: string;
  at: number;
  price: number;
}

const job = defineJob(() => {
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<Trade>('5s').withTimestampAssigner('at');
  return {
    candles: input('trades', { watermarks })
      .keyBy('symbol')
      .window(tumbling('1m'))
      .fillGaps()
      .aggregate({ open: earliest('price'), high: max('price'), low: min('price'), close: latest('price') }),
  };
});

const run = await job.start({ parallelism: 2 });
await run.input<Trade>('trades').writeAll([
  { symbol: 'ABC', at: 2_000, price: 12 },
  { symbol: 'ABC', at: 1_000, price: 10 }, // the opening price, though it came second
  { symbol: 'ABC', at: 50_000, price: 11 },
  { symbol: 'ABC', at: 130_000, price: 14 },
]);
await run.end();
for await (const { start, open, high, low, close } of run.outputs.candles)
  console.log({ start, open, high, low, close });
