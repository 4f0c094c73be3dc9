// Fills a topic with JSON and one with Avro, and reads each with the bare client and with jobs:  kafka.js HOST:PORT [MESSAGES]

import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import avsc from 'avsc';
import {
  count,
  defineJob,
  type KafkaReadOptions,
  read,
  sum,
  tumbling,
  WatermarkStrategy,
  writeToKafka,
} from 'tidemark';
import { parseKafkaLocation } from '../../src/connectors/kafka/address.js';
import { clusterOf, loadLibrary } from '../../src/connectors/kafka/cluster.js';
import { PatientClient } from '../../src/connectors/kafka/patient-client.js';
import { Producer } from '../../src/connectors/kafka/producer.js';

const PARTITIONS = 4;
const MESSAGES_IN_A_BATCH = 1000;
const ROUNDS = 5;
const SCHEMA = JSON.stringify({
  type: 'record',
  name: 'Click',
  fields: [
    { name: 'user', type: 'string' },
    { name: 'path', type: 'string' },
    { name: 'bytes', type: 'long' },
  ],
});
/** Before each Avro value: a zero, and the id of its schema. */
const FRAME = Buffer.of(0, 0, 0, 0, 1);

interface Click {
  readonly user: string;
  readonly path: string;
  readonly bytes: number;
}

const [address, messages = '2000000'] = process.argv.slice(2);
const total = Math.ceil(Number(messages) / MESSAGES_IN_A_BATCH) * MESSAGES_IN_A_BATCH;
const library = await loadLibrary();
const options = { clientId: 'bench', bootstrapBrokers: [address], retries: 20, retryDelay: 250 };
const locationOf = (topic: string): string => `kafka://${address}/${topic}`;
const clickType = avsc.Type.forSchema(JSON.parse(SCHEMA));
const FORMATS = {
  json: {
    encode: (click: Click): Buffer => Buffer.from(JSON.stringify(click)),
    decode: (value: Buffer): unknown => JSON.parse(value.toString()),
  },
  avro: {
    encode: (click: Click): Buffer => Buffer.concat([FRAME, clickType.toBuffer(click)]),
    decode: (value: Buffer): unknown => clickType.decode(value, FRAME.length).value,
  },
};

async function fill(topic: string, encode: (click: Click) => Buffer): Promise<void> {
  const client = new PatientClient(await clusterOf(parseKafkaLocation(locationOf(topic)), {}), console.error);
  const producer = new Producer(client);
  const startMs = Date.now();
  for (let first = 0; first < total; first += MESSAGES_IN_A_BATCH) {
    const batch = Array.from({ length: MESSAGES_IN_A_BATCH }, (_, index) => {
      const user = `user-${(index * 7919) % 1000}`;
      const timeMs = startMs + Math.floor((first + index) / 100);
      return { key: Buffer.from(user), value: encode({ user, path: '/index.html', bytes: index }), timeMs };
    });
    await producer.send([{ partition: (first / MESSAGES_IN_A_BATCH) % PARTITIONS, messages: batch }]);
  }
  await client.disconnect();
}

/** Without `decode` it only counts the messages. */
async function bareFetch(topic: string, decode?: (value: Buffer) => unknown): Promise<number> {
  const consumer = new library.Consumer({ ...options, groupId: topic });
  const described = (await consumer.metadata({ topics: [topic] })).topics.get(topic);
  if (!described) throw new Error(`There is no topic ${topic}.`);
  const offsets = described.partitions.map(() => 0n);
  let seen = 0;
  while (seen < total) {
    const partitions = offsets.map((fetchOffset, partition) => ({
      partition,
      fetchOffset,
      currentLeaderEpoch: -1,
      lastFetchedEpoch: -1,
      partitionMaxBytes: 512 << 10,
    }));
    const topics = [{ topicId: described.id, partitions }];
    const { responses } = await consumer.fetch({ node: described.partitions[0].leader, topics, maxBytes: 1 << 20 });
    for (const { partitionIndex, records } of responses.flatMap((each) => each.partitions)) {
      for (const batch of records ?? []) {
        if (decode) for (const { value } of batch.records) if (value) decode(value);
        seen += batch.records.length;
        offsets[partitionIndex] = batch.firstOffset + BigInt(batch.lastOffsetDelta + 1);
      }
    }
  }
  await consumer.close();
  return seen;
}

async function windowedJob(topic: string, key: string, kafka: KafkaReadOptions): Promise<number> {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps<Record<string, string | number>>();
  const job = defineJob(() => ({
    totals: read(locationOf(topic), { watermarks, kafka: { ...kafka, stopAtEnd: true } })
      .keyBy(key)
      .window(tumbling('1s'))
      .aggregate({ count: count(), bytes: sum('bytes') }),
  }));
  const run = await job.start();
  await run.outputs.totals.toArray();
  return (await run.finished).processed;
}

/** Reads every message, and writes it to another topic. */
async function copyingJob(
  from: string,
  to: string,
  kafka: KafkaReadOptions,
  transactionalId?: string,
): Promise<number> {
  const job = defineJob(() => ({
    all: read(locationOf(from), { kafka: { ...kafka, fields: { key: 'key' }, stopAtEnd: true } }),
  }));
  const checkpointDir = await mkdtemp(join(tmpdir(), 'tidemark-bench-'));
  const run = await job.start({ checkpointDir, checkpointInterval: '1s' });
  await writeToKafka(run.outputs.all, locationOf(to), { transactionalId });
  const { processed } = await run.finished;
  await rm(checkpointDir, { recursive: true });
  return processed;
}

const registry = createServer((_, response) => response.end(JSON.stringify({ schema: SCHEMA }))).listen(0, '127.0.0.1');
await once(registry, 'listening');
const bound = registry.address();
const schemaRegistry = `http://127.0.0.1:${typeof bound === 'object' && bound?.port}`;
const admin = new library.Admin(options);

for (const [format, { encode, decode }] of Object.entries(FORMATS)) {
  const [topic, copy] = [format, 'copy'].map((name) => `tidemark-bench-${name}-${Date.now()}`);
  const kafka = format === 'avro' ? { schemaRegistry } : {};
  const readers: Record<string, () => Promise<number>> = {
    'bare fetch': () => bareFetch(topic),
    'bare fetch, decoded': () => bareFetch(topic, decode),
    'window by a field': () => windowedJob(topic, 'user', kafka),
    "window by the message's key": () => windowedJob(topic, 'sender', { ...kafka, fields: { sender: 'key' } }),
    'copy at least once': () => copyingJob(topic, copy, kafka),
    'copy exactly once': () => copyingJob(topic, copy, kafka, crypto.randomUUID()),
  };
  await admin.createTopics({ topics: [topic, copy], partitions: PARTITIONS, replicas: 1 });
  try {
    await fill(topic, encode);
    const rates = Object.entries(readers).map(([reader, readAll]) => ({ reader, readAll, each: [] as number[] }));
    for (let round = 0; round < ROUNDS; round++) {
      for (const { readAll, each } of rates) {
        const startMs = performance.now();
        each.push(Math.round(((await readAll()) * 1000) / (performance.now() - startMs)));
      }
    }
    for (const { reader, each } of rates) {
      const median = each.toSorted((left, right) => left - right)[ROUNDS >> 1];
      console.log(JSON.stringify({ format, reader, messagesPerSecond: median, rounds: each }));
    }
  } finally {
    await admin.deleteTopics({ topics: [topic, copy] });
  }
}
await admin.close();
registry.close();
