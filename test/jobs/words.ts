import { count, defineJob, input, tumbling, WatermarkStrategy } from 'tidemark';

export default defineJob(import.meta.url, () => {
  const lines = input('lines', { watermarks: WatermarkStrategy.forMonotonousTimestamps() });
  const words = lines.filter((line) => line !== 'skip').flatMap((line) => line.split(' '));
  const counts = words
    .map((word) => ({ word: word === '?' ? undefined : word }))
    .keyBy('word')
    .window(tumbling(10))
    .aggregate({ count: count() });
  return { words, counts };
});
