import { calendar, count, defineJob, input, list, read, WatermarkStrategy } from 'tidemark';
import { shout } from '@/names';

export const echo = defineJob(__filename, () => {
  const records = input<{ user: string; at: Date; extra?: unknown }>('records', {
    watermarks: WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at'),
  });
  const loud = records.map((record) => ({ ...record, user: shout(record.user) }));
  const days = loud.keyBy('user').window(calendar('day', 'Europe/Oslo'));
  return { inputs: { records }, outputs: { loud, days: days.aggregate({ count: count(), extras: list('extra') }) } };
});

export const lines = defineJob(__filename, (path: string) => ({ users: read(path).map(({ user }) => user) }));
