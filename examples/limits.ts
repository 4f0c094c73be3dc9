import job, { type Reading } from './limits.job.ts';

const run = await job.start({ parallelism: 2 });
await run.input<Reading>('readings').write({ sensor: 'boiler', value: 90 });
await run.input<Reading>('limits').write({ sensor: 'boiler', value: 80 });
await run.input<Reading>('readings').write({ sensor: 'boiler', value: 85 });
await run.end();
for await (const alarm of run.outputs.alarms) console.log(alarm);
