// The jobs of a quiet service. Each result tells the time of the record whose writing it had to wait for.
import { defineJob, input, sum, tumbling, WatermarkStrategy } from 'tidemark';
import { type Click, type TrickleName, WINDOW_MS } from './names.js';

export default defineJob(import.meta.url, (name: TrickleName) => {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps<Click>().withTimestampAssigner('at');
  const clicks = input('clicks', { watermarks });
  const answers =
    name === 'windows'
      ? clicks
          .filter((click) => click.bytes > 0)
          .keyBy('user')
          .window(tumbling(WINDOW_MS))
          .aggregate({ bytes: sum('bytes') })
      : clicks.keyBy('user').process<{ end: number; bytes: number | null }, number>({
          onRecord({ at, bytes }, context) {
            context.state = (context.state ?? 0) + bytes;
            context.emit({ end: at, bytes });
          },
        });
  return { answers };
});
