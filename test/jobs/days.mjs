// Counts a file's records by day, and has the times of the late ones as its output "late".
import { count, defineJob, read, tumbling, WatermarkStrategy } from 'tidemark';

export default defineJob(import.meta.url, (path) => {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
  const days = read(path, { watermarks }).windowAll(tumbling('1d')).aggregate({ count: count() });
  return { days, late: days.lateRecords.map(({ time }) => time) };
});
