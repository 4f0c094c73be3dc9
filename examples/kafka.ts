import { count, defineJob, read, tumbling, WatermarkStrategy, writeToKafka } from 'tidemark';

const [clicks = 'kafka://localhost:9092/clicks', counts = 'kafka://localhost:9092/counts'] = process.argv.slice(2);

const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<{ user: string }>('5s').withIdleness('30s');
const job = defineJob(() => ({
  counts: read(clicks, { watermarks, kafka: { group: 'clicks-by-user' } })
    .keyBy('user')
    .window(tumbling('1m'))
    .aggregate({ count: count() }),
}));
const run = await job.start({ checkpointDir: 'state' });
process.once('SIGTERM', () => run.suspend());
await writeToKafka(run.outputs.counts, counts, { transactionalId: 'counts-by-user' });
