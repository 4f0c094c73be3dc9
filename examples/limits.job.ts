import { defineJob, input } from 'tidemark';

export interface Reading {
  sensor: string;
  value: number;
}

export default defineJob(import.meta.url, () => {
  const limits = input<Reading>('limits').broadcast({
    create: () => new Map<string, number>(),
    add: (all, { sensor, value }) => all.set(sensor, value),
  });
  const alarms = input<Reading>('readings').connect<Map<string, number>, string>(limits, {
    onRecord({ sensor, value }, context) {
      const limit = context.broadcast.get(sensor) ?? 100;
      if (value > limit) context.emit(`${sensor} is at ${value}, above ${limit}`);
    },
  });
  return { alarms };
});
