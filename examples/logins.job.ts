import { defineJob, input, WatermarkStrategy } from 'tidemark';

export interface Login {
  user: string;
  at: number;
  ok: boolean;
}

const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<Login>('5s').withTimestampAssigner('at');

export default defineJob(import.meta.url, () => {
  const logins = input('logins', { watermarks }).keyBy('user').inTimeOrder();
  // The state is the number of failures in a row. It is forgotten after ten minutes without an attempt.
  const alerts = logins.process<string, number>(
    {
      onRecord({ user, at, ok }, context) {
        const failures = context.state ?? 0;
        if (ok && failures >= 3) context.emit(`${user} got in at ${at}, after ${failures} failures`);
        context.state = ok ? undefined : failures + 1;
      },
    },
    { timeToLive: '10m' },
  );
  return { alerts, late: logins.lateRecords };
});
