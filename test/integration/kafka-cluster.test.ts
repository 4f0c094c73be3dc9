// Three brokers, of which some die.

import { writeToKafka } from 'tidemark';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { type Broker, startCluster } from '../support/broker.js';
import { scratch, startCli } from '../support/cli.js';
import { consumeWithJava } from '../support/java-client.js';
import {
  at,
  channelsOf,
  clicks,
  countBy,
  hasRead,
  IN_ORDER,
  linesOf,
  modelOf,
  startCounting,
} from '../support/kafka-jobs.js';
import { type Sent, Topic } from '../support/topics.js';

const PATIENCE = { timeout: 180_000, interval: 200 };

let brokers: Broker[];
const dead = new Set<Broker>();
beforeAll(async () => {
  brokers = await startCluster();
});
afterEach(reviveAll);
afterAll(() => Promise.all(brokers?.map((broker) => broker.stop()) ?? []));

const topicOf = (partitions: number, replicas = 3) =>
  Topic.create(
    brokers.map(({ address }) => address).join(),
    partitions,
    { 'min.insync.replicas': `${Math.min(2, replicas)}` },
    replicas,
  );
const leaderOf = async (topic: Topic): Promise<Broker> => brokers[(await topic.leaders())[0].leader - 1];

async function kill(broker: Broker): Promise<void> {
  dead.add(broker);
  await broker.kill();
}

async function reviveAll(): Promise<void> {
  await Promise.all([...dead].map((broker) => broker.restart()));
  dead.clear();
}

test('each broker dies in turn under a running job, and every result arrives once', async () => {
  const [source, sink] = [await topicOf(3), await topicOf(3)];
  const checkpoints = { checkpointDir: scratch().path, checkpointInterval: '50ms' };
  const run = await startCounting(source.location, { group: source.name }, IN_ORDER, checkpoints);
  const writing = writeToKafka(run.outputs.counts, sink.location, { transactionalId: sink.name });
  const sent: Sent[] = [];
  for (const broker of brokers) {
    const round = [0, 1, 2].flatMap((partition) => clicks(partition, 20_005, (sent.length / 3) * 50, 50));
    sent.push(...round);
    // The last messages let most of the round's windows fire, so the broker dies with results on their way.
    await source.send(round);
    await kill(broker);
    await hasRead(run, sent.length);
    await run.checkpoint();
    await run.checkpoint();
    await reviveAll();
    for (const topic of [source, sink])
      await expect.poll(() => topic.leaders(), PATIENCE).toMatchObject(Array(3).fill({ inSync: 3 }));
  }
  await Promise.all([run.end(), writing]);
  const results = (await consumeWithJava(sink)).map(({ value }) => JSON.parse(value));
  expect([linesOf(results), results.length]).toEqual([modelOf(sent), modelOf(sent).length]);
});

test('a job starts just after the leader of its topics has died', async () => {
  const [source, sink] = [await topicOf(3), await topicOf(3)];
  const sent = [0, 1, 2].map((partition) => at(0, partition));
  await source.send(sent);
  await kill(await leaderOf(source));
  const run = await startCounting(source.location, { stopAtEnd: true });
  await writeToKafka(run.outputs.counts, sink.location);
  expect((await consumeWithJava(sink)).map(({ value }) => JSON.parse(value))).toMatchObject([{ count: 3 }]);
});

test('without a leader, a running job and one that starts both say so, wait, and can be stopped', async () => {
  const topic = await topicOf(1, 1);
  await topic.send([at(0)]);
  const run = await startCounting(topic.location);
  await hasRead(run, 1);
  await kill(await leaderOf(topic));
  await expect.poll(() => channelsOf(run), PATIENCE).toMatchObject([{ state: 'unreachable' }]);
  const { text } = await run.explain();
  expect(text).toContain(`is waiting for ${topic.location}[0], which cannot be read. Could not read`);
  expect(text).not.toContain('quiet');

  const starting = startCli(countBy(topic, '--kafka-stop-at-end'));
  expect((await starting.stderrLines().next()).value).toMatch(
    /Warning: Could not read kafka:.* Trying again for up to 5m/,
  );
  await expect(startCounting(topic.location, { maxOutage: '100ms' })).rejects.toThrow('It has failed for 100ms');
  await expect(startCounting(topic.location, {}, IN_ORDER, { signal: AbortSignal.timeout(500) })).rejects.toThrow(
    'timeout',
  );
  await reviveAll();
  expect(await starting.done).toMatchObject({ status: 0, stdout: expect.stringContaining('"count":1') });
  await expect.poll(() => channelsOf(run), PATIENCE).toMatchObject([{ state: 'quiet' }]);
});
