// Fills a new topic, and reads it with the bare client and with a job:  kafka.js HOST:PORT [MESSAGES]

import { count, defineJob, read, sum, tumbling, WatermarkStrategy } from 'tidemark';
import { parseKafkaLocation } from '../../src/connectors/kafka/address.js';
import { clusterOf, describeTopic } from '../../src/connectors/kafka/cluster.js';

const PARTITIONS = 4;
const MESSAGES_IN_A_BATCH = 1000;
const ROUNDS = 3;

const [address, messages = '1000000'] = process.argv.slice(2);
const total = Math.ceil(Number(messages) / MESSAGES_IN_A_BATCH) * MESSAGES_IN_A_BATCH;
const location = parseKafkaLocation(`kafka://${address}/tidemark-bench-${Date.now()}`);
const { topic } = location;
const cluster = await clusterOf(location, {});
const { library, clientOptions } = cluster;
const options = { ...clientOptions(), retries: 20, retryDelay: 250 };

async function fill(): Promise<void> {
  const producer = new library.Producer(options);
  const startMs = Date.now();
  for (let first = 0; first < total; first += MESSAGES_IN_A_BATCH) {
    const batch = Array.from({ length: MESSAGES_IN_A_BATCH }, (_, index) => ({
      topic,
      partition: (first / MESSAGES_IN_A_BATCH) % PARTITIONS,
      timestamp: BigInt(startMs + Math.floor((first + index) / 100)),
      value: Buffer.from(JSON.stringify({ user: `user-${(index * 7919) % 1000}`, path: '/index.html', bytes: index })),
    }));
    await producer.send({ messages: batch });
  }
  await producer.close();
}

/** Only counts the messages. No reader that is built on this client can be faster. */
async function bareFetch(): Promise<number> {
  const consumer = new library.Consumer({ ...options, groupId: topic });
  const { id, partitions } = await describeTopic(consumer, cluster);
  const offsets = partitions.map(() => 0n);
  let seen = 0;
  while (seen < total) {
    const wanted = offsets.map((fetchOffset, partition) => ({
      partition,
      fetchOffset,
      currentLeaderEpoch: -1,
      lastFetchedEpoch: -1,
      partitionMaxBytes: 512 << 10,
    }));
    const topics = [{ topicId: id, partitions: wanted }];
    const { responses } = await consumer.fetch({ node: partitions[0].leader, topics, maxBytes: 1 << 20 });
    for (const { partitionIndex, records } of responses.flatMap((each) => each.partitions)) {
      for (const batch of records ?? []) {
        seen += batch.records.length;
        offsets[partitionIndex] = batch.firstOffset + BigInt(batch.lastOffsetDelta + 1);
      }
    }
  }
  await consumer.close();
  return seen;
}

/** The client's usual way, with each value parsed. */
async function bareStream(): Promise<number> {
  const consumer = new library.Consumer({ ...options, groupId: crypto.randomUUID(), maxWaitTime: 10 });
  let seen = 0;
  for await (const { value } of await consumer.consume({ topics: [topic], mode: 'earliest', autocommit: false })) {
    JSON.parse(value.toString());
    if (++seen === total) break;
  }
  await consumer.close(true);
  return seen;
}

async function windowedJob(): Promise<number> {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps<{ user: string; bytes: number }>();
  const job = defineJob(() => ({
    totals: read(location.name, { watermarks, kafka: { stopAtEnd: true } })
      .keyBy('user')
      .window(tumbling('1s'))
      .aggregate({ count: count(), bytes: sum('bytes') }),
  }));
  const run = await job.start();
  await run.outputs.totals.toArray();
  return (await run.finished).processed;
}

const admin = new library.Admin(options);
await admin.createTopics({ topics: [topic], partitions: PARTITIONS, replicas: 1 });
try {
  await fill();
  for (let round = 0; round < ROUNDS; round++) {
    for (const reader of [bareFetch, bareStream, windowedJob]) {
      const startMs = performance.now();
      const messagesPerSecond = Math.round(((await reader()) * 1000) / (performance.now() - startMs));
      console.log(JSON.stringify({ reader: reader.name, messagesPerSecond }));
    }
  }
} finally {
  await admin.deleteTopics({ topics: [topic] });
  await admin.close();
}
