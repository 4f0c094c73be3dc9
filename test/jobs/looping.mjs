import { count, customTrigger, defineJob, globalWindow, input, tumbling, WatermarkStrategy } from 'tidemark';

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');

const chaining = (onTimer) => (keyed) =>
  keyed.process({ onRecord: ({ at }, context) => context.setTimer(at + 1), onTimer });

const triggered = (assigner, nextOf) => (keyed) => {
  const setNext = (timeMs, window) => {
    window.setTimer(nextOf(timeMs));
    return 'continue';
  };
  const trigger = customTrigger({ onRecord: (_record, timeMs, window) => setNext(timeMs, window), onTimer: setNext });
  return keyed.window(assigner).trigger(trigger).aggregate({ count: count() });
};

const upTo = (lastMs) =>
  chaining((timeMs, context) => (timeMs < lastMs ? context.setTimer(timeMs + 1) : context.emit(timeMs)));

const KINDS = {
  silent: chaining((timeMs, context) => context.setTimer(timeMs + 1)),
  emitting: chaining((timeMs, context) => {
    context.emit(timeMs);
    context.setTimer(timeMs + 1);
  }),
  sameTime: chaining((timeMs, context) => context.setTimer(timeMs)),
  earlier: chaining((timeMs, context) => context.setTimer(timeMs - 1)),
  globalTrigger: triggered(globalWindow(), (timeMs) => timeMs + 1),
  stuckTrigger: triggered(tumbling(10), (timeMs) => timeMs),
  boundedTrigger: triggered(tumbling(300_000), (timeMs) => timeMs + 1),
  cured: chaining((timeMs, context) => {
    if (context.watermark === Number.POSITIVE_INFINITY) context.emit(timeMs);
    else context.setTimer(timeMs + 1);
  }),
  short: upTo(8),
  long: upTo(1_000_000),
};

export default defineJob(import.meta.url, (kind) => ({
  out: KINDS[kind](input('rows', { watermarks }).keyBy('key')).name('ticker'),
}));
