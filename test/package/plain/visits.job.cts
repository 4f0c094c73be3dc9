import tidemark = require('tidemark');

const { count, defineJob, read, tumbling } = tidemark;

export = defineJob(__filename, () => {
  const strategy = tidemark.WatermarkStrategy.forMonotonousTimestamps<{ user: string; at: string }>();
  const visits = read('visits.csv', { watermarks: strategy.withTimestampAssigner('at') }).keyBy(({ user }) =>
    user.toUpperCase(),
  );
  return { counts: visits.window(tumbling('1s')).aggregate({ count: count() }) };
});
