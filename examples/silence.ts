import job from './silence.job.ts';

const run = await job.start({ parallelism: 2 });
const beats = run.input<{ device: string }>('beats');
await beats.write({ device: 'fan' }, 2_000);
await beats.write({ device: 'pump' }, 4_000);
await beats.write({ device: 'pump' }, 1_000); // out of order, so it must not set the pump's timer back
await beats.write({ device: 'fan' }, 60_000);
await run.end();
for await (const alarm of run.outputs.alarms) console.log(alarm);
