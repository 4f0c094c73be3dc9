import job from './prices.job.ts';

await using run = await job.start({ parallelism: 2, params: { currency: 'EUR' }, signal: AbortSignal.timeout(60_000) });

async function report(): Promise<void> {
  for await (const line of run.outputs.priced) console.log(line);
}

const reporting = report();
await run.input<string>('items').writeAll(['tea', 'cake']);
await Promise.all([run.end(), reporting]);
