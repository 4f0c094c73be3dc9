import { defineJob, read, WatermarkStrategy } from 'tidemark';
import type { Click } from './traffic.job.ts';

// Five seconds after each click, reports how many bytes its user has had so far.
export default defineJob(import.meta.url, ({ path }: { path: string }) => {
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<Click>('2s').withTimestampAssigner('at');
  const totals = read(path, { numbers: ['at', 'bytes'], watermarks })
    .filter((click) => click.bytes > 0)
    .keyBy('user')
    .process<{ user: string; bytes: number }, number>({
      onRecord(click, context) {
        context.state = (context.state ?? 0) + click.bytes;
        context.setTimer(context.time + 5000);
      },
      onTimer: (_time, context) => context.emit({ user: context.key, bytes: context.state ?? 0 }),
    });
  return { totals };
});
