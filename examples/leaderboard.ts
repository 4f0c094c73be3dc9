import { defineJob, input, sum, tumbling, WatermarkStrategy } from 'tidemark';

interface Score {
  player: string;
  at: number;
  points: number;
}

const job = defineJob(() => {
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<Score>('5s').withTimestampAssigner('at');
  const totals = input('scores', { watermarks })
    .keyBy('player')
    .window(tumbling('1m'))
    .aggregate({ points: sum('points') });
  return { leaders: totals.top(2, 'points') };
});

const run = await job.start({ parallelism: 2 });
await run.input<Score>('scores').writeAll([
  { player: 'red', at: 1_000, points: 30 },
  { player: 'green', at: 2_000, points: 50 },
  { player: 'blue', at: 3_000, points: 50 },
  { player: 'red', at: 4_000, points: 40 },
  { player: 'green', at: 61_000, points: 5 },
]);
await run.end();
for await (const { start, rank, key, points } of run.outputs.leaders)
  console.log(`minute ${start / 60_000}: ${rank}. ${key}, ${points}`);
