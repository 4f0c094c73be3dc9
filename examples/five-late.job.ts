import { count, customTrigger, defineJob, firing, input, tumbling, WatermarkStrategy } from 'tidemark';

const MOST_LATE_RECORDS = 5;

/** Its state is the number of records that came after the window's end. */
const fiveLate = customTrigger<unknown, number>({
  onRecord(_record, _timeMs, window) {
    if (window.watermark < window.end - 1) {
      window.setTimer(window.end - 1);
      return 'continue';
    }
    window.state = (window.state ?? 0) + 1;
    return window.state <= MOST_LATE_RECORDS ? 'fire' : 'purge';
  },
  onTimer: (timeMs, window) => (timeMs === window.end - 1 ? 'fire' : 'continue'),
});

export default defineJob(import.meta.url, () => {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps<{ at: number }>().withTimestampAssigner('at');
  return {
    counts: input('events', { watermarks })
      .windowAll(tumbling('10s'))
      .allowedLateness('1m')
      .trigger(fiveLate)
      .aggregate({ events: count(), firing: firing() }),
  };
});
