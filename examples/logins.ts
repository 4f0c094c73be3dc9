import job, { type Login } from './logins.job.ts';

const run = await job.start({ parallelism: 2 });
await run.input<Login>('logins').writeAll([
  { user: 'root', at: 1_000, ok: false },
  { user: 'root', at: 2_000, ok: false },
  { user: 'root', at: 4_000, ok: true },
  { user: 'root', at: 3_000, ok: false }, // the third failure arrives after the success
  { user: 'guest', at: 5_000, ok: true },
]);
await run.end();
for await (const alert of run.outputs.alerts) console.log(alert);
