import { defineJob, input, WatermarkStrategy } from 'tidemark';

const watermarks = WatermarkStrategy.forBoundedOutOfOrderness('3s');

export default defineJob(import.meta.url, () => ({
  alarms: input<{ device: string }>('beats', { watermarks })
    .keyBy('device')
    .inTimeOrder()
    .process<string, number>({
      onRecord(_beat, context) {
        if (context.state !== undefined) context.deleteTimer(context.state);
        context.state = context.time + 5_000;
        context.setTimer(context.state);
      },
      onTimer(timeMs, context) {
        context.emit(`${context.key} fell silent at ${timeMs}`);
        context.state = undefined;
      },
    }),
}));
