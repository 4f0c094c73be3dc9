import { continuousTrigger, count, defineJob, input, session, sliding, WatermarkStrategy } from 'tidemark';

const OPERATORS = {
  sliding: (keyed) => keyed.window(sliding(20, 10)).allowedLateness(5).aggregate({ count: count() }),
  session: (keyed) => keyed.window(session(10)).aggregate({ count: count() }),
  triggered: (keyed) => keyed.window(sliding(10, 10)).trigger(continuousTrigger(20)).aggregate({ count: count() }),
  join: (keyed) => keyed.intervalJoin(keyed, { lower: -5, upper: 5 }),
  process: (keyed) =>
    keyed.process({
      onRecord(_record, context) {
        context.state = 'seen';
        context.setTimer(context.time + 10);
      },
      onTimer(_time, context) {
        context.state = undefined;
      },
    }),
};

/** One operator of each kind that keeps state by key. */
export default defineJob(import.meta.url, (kind) => {
  const events = input('events', {
    watermarks: WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at'),
  });
  return { nothing: OPERATORS[kind](events.keyBy('key')).filter(() => false) };
});
