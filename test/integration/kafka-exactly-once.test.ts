// The sink in transactions, with Kafka's Java client as the reader.

import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { defineJob, input, read, writeToKafka } from 'tidemark';
import { ManualClock } from 'tidemark/testing';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { type Broker, freePorts, startBroker } from '../support/broker.js';
import { cli, parseLines, scratch, startCli } from '../support/cli.js';
import { consumeWithJava, produceWithJava } from '../support/java-client.js';
import {
  at,
  clicks,
  countBy,
  hasRead,
  IN_ORDER,
  linesOf,
  modelOf,
  PATIENCE,
  startCounting,
  T0,
  valuesOf,
} from '../support/kafka-jobs.js';
import { type Sent, Topic } from '../support/topics.js';

/** Kafka's numbers for the requests of a transaction. */
const Request = { Produce: 0, InitProducerId: 22, AddPartitions: 24, AddOffsets: 25, End: 26, CommitOffset: 28 };

let broker: Broker;
/** A second way in, through the proxy of `interfere`. */
let proxyPort: number;
let proxiedPort: number;
beforeAll(async () => {
  [proxyPort, proxiedPort] = await freePorts(2);
  broker = await startBroker((port, controllerPort) => [
    `listeners=PLAINTEXT://127.0.0.1:${port},PROXIED://127.0.0.1:${proxiedPort},CONTROLLER://127.0.0.1:${controllerPort}`,
    `advertised.listeners=PLAINTEXT://127.0.0.1:${port},PROXIED://127.0.0.1:${proxyPort}`,
    'listener.security.protocol.map=PLAINTEXT:PLAINTEXT,PROXIED:PLAINTEXT,CONTROLLER:PLAINTEXT',
    // Less than the sink asks for at first.
    'transaction.max.timeout.ms=300000',
  ]);
});
afterAll(() => broker?.stop());

const topicOf = (partitions?: number, settings?: Record<string, string>) =>
  Topic.create(broker.address, partitions, settings);
const proxied = ({ name }: Topic): string => `kafka://127.0.0.1:${proxyPort}/${name}`;
const lastIdOf = async (sink: Topic): Promise<number> => (await sink.committed(`${sink.name}-tidemark-sink`))[0] ?? 0;
const resultsIn = async (sink: Topic) => (await consumeWithJava(sink)).map(({ value }) => JSON.parse(value));

async function expectEachOnce(sink: Topic, sent: readonly Sent[]): Promise<void> {
  const results = await resultsIn(sink);
  expect(linesOf(results)).toEqual(modelOf(sent));
  expect(results).toHaveLength(modelOf(sent).length);
}

/** Passes every request on to the broker. Where `losesAnswer` says so, the answer does not come back. */
async function interfere(losesAnswer: (request: number, lastBytes: Buffer) => boolean): Promise<void> {
  const server = createServer((client) => {
    const upstream = connect(proxiedPort, '127.0.0.1');
    const hangUp = (): void => void [client.destroy(), upstream.destroy()];
    let [request, unseenBytes] = [-1, 0];
    let lastBytes: Buffer;
    client.on('data', (bytes) => {
      lastBytes = bytes;
      if (unseenBytes === 0) [request, unseenBytes] = [bytes.readInt16BE(4), bytes.readInt32BE(0) + 4];
      unseenBytes -= bytes.length;
      upstream.write(bytes);
    });
    upstream.on('data', (bytes) => (losesAnswer(request, lastBytes) ? hangUp() : client.write(bytes)));
    for (const socket of [client, upstream]) socket.on('error', hangUp).on('close', hangUp);
  });
  await once(server.listen(proxyPort, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
}

test('after ten kills, each at another step of a transaction, a consumer sees every result once', async () => {
  const [source, sink] = [await topicOf(2), await topicOf(3)];
  const flags = `--output ${proxied(sink)} --kafka-transactional-id ${sink.name} --checkpoint-dir ${scratch().path} --checkpoint-interval 50ms`;
  const sent: Sent[] = [];
  let onRequest = (_request: number): boolean => false;
  await interfere((request) => onRequest(request));
  const { Produce, AddPartitions, AddOffsets, CommitOffset, End, InitProducerId } = Request;
  // The step, and how many times it passes before the kill. Each round has more results than one batch takes.
  const kills = [
    [Produce, 0],
    [End, 0],
    [CommitOffset, 0],
    [Produce, 1],
    [InitProducerId, 0],
    [AddOffsets, 0],
    [End, 0],
    [AddPartitions, 0],
    [CommitOffset, 0],
    [End, 0],
  ];
  for (const [step, passes] of kills) {
    const round = [0, 1].flatMap((partition) => clicks(partition, 5005, sent.length * 50, 100));
    sent.push(...round);
    await source.send(round);
    const { child, done } = startCli(countBy(source, flags));
    let left = passes;
    onRequest = (request) => request === step && left-- === 0 && child.kill('SIGKILL');
    expect(await done).toMatchObject({ signal: 'SIGKILL' });
  }
  onRequest = () => false;
  expect(await cli(countBy(source, `${flags} --kafka-stop-at-end`))).toMatchObject({ status: 0 });
  await expectEachOnce(sink, sent);
  expect(await lastIdOf(sink)).toBeGreaterThan(0);
});

test('a lost answer to any request repeats nothing', async () => {
  const [source, sink] = [await topicOf(), await topicOf(3, { 'max.message.bytes': '10000' })];
  const sent = clicks(0, 10_000, 0, 100);
  await source.send(sent);
  const counts = new Map(Object.values(Request).map((request) => [request, 0]));
  await interfere(
    (request) => counts.has(request) && counts.set(request, counts.get(request) + 1).get(request) % 3 === 1,
  );
  const run = await startCounting(source.location, { stopAtEnd: true }, IN_ORDER, { checkpointDir: scratch().path });
  await writeToKafka(run.outputs.counts, proxied(sink), { transactionalId: sink.name });
  expect(Math.min(...counts.values())).toBeGreaterThan(1);
  await expectEachOnce(sink, sent);
});

test('a commit that was given up, and arrives after all, is refused', async () => {
  const [source, sink] = [await topicOf(), await topicOf()];
  await source.send([at(0), at(1000)]);
  let stray: Buffer | undefined;
  await interfere((request, bytes) => {
    const isLost = request === Request.End && stray === undefined;
    if (isLost) stray = bytes;
    return isLost;
  });
  const run = await startCounting(source.location, { stopAtEnd: true }, IN_ORDER, { checkpointDir: scratch().path });
  await writeToKafka(run.outputs.counts, proxied(sink), { transactionalId: sink.name });
  const socket = connect(proxiedPort, '127.0.0.1', () => socket.write(stray));
  const [answer] = await once(socket, 'data');
  socket.destroy();
  const PRODUCER_FENCED = 90;
  expect(answer.readInt16BE(answer.length - 3)).toBe(PRODUCER_FENCED);
  await expectEachOnce(sink, [at(0), at(1000)]);
});

test('if Kafka forgets the id after a crash, even the first results are not sent again on a guess', async () => {
  const [source, sink] = [await topicOf(), await topicOf()];
  await source.send([at(0), at(1000)]);
  const checkpoints = { checkpointDir: scratch().path };
  const run = await startCounting(source.location, {}, IN_ORDER, checkpoints);
  const writing = writeToKafka(run.outputs.counts, sink.location, { transactionalId: sink.name }).catch(() => {});
  await hasRead(run, 2);
  await run.checkpoint();
  await expect.poll(() => lastIdOf(sink), PATIENCE).toBe(1);
  await Promise.all([run.abort(), writing]);
  await sink.forgetGroup(`${sink.name}-tidemark-sink`);
  const resumed = await startCounting(source.location, {}, IN_ORDER, checkpoints);
  await expect(writeToKafka(resumed.outputs.counts, sink.location, { transactionalId: sink.name })).rejects.toThrow(
    'nobody can tell',
  );
});

test('a date as a key is its text', async () => {
  const sink = await topicOf();
  const run = await defineJob(() => ({ all: input('all') })).start();
  await Promise.all([
    run.input('all').write({ key: new Date(0) }),
    run.end(),
    writeToKafka(run.outputs.all, sink.location),
  ]);
  expect(await consumeWithJava(sink)).toMatchObject([{ key: '1970-01-01T00:00:00.000Z' }]);
});

test('a second run with the same id fences the first, and one that is refused its folder does not', async () => {
  const [source, sink] = [await topicOf(), await topicOf()];
  const [folder, copy] = [scratch().path, scratch().path];
  const commandIn = (path: string): string =>
    countBy(
      source,
      `--output ${sink.location} --kafka-transactional-id ${sink.name} --checkpoint-dir ${path} --checkpoint-interval 50ms`,
    );
  const sent = [at(0), at(1000), at(2000), at(3000)];
  const first = startCli(commandIn(folder));
  await source.send(sent.slice(0, 2));
  await expect.poll(() => lastIdOf(sink), PATIENCE).toBe(1);
  expect(await cli(commandIn(folder))).toMatchObject({ status: 2, stderr: expect.stringContaining('in use') });
  await source.send([sent[2]]);
  await expect.poll(() => lastIdOf(sink), PATIENCE).toBe(2);

  // As a machine that is thought dead, while its folder moves to another.
  first.child.kill('SIGSTOP');
  cpSync(folder, copy, { recursive: true, filter: (path) => !path.includes('lock') });
  await source.send([sent[3]]);
  expect(await cli(`${commandIn(copy)} --kafka-stop-at-end`)).toMatchObject({ status: 0 });
  first.child.kill('SIGCONT');
  expect(await first.done).toMatchObject({ status: 1, stderr: expect.stringContaining('Kafka has fenced this run') });
  await expectEachOnce(sink, sent);

  for (const behind of [folder, scratch().path])
    expect(await cli(commandIn(behind))).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('Kafka has more results under'),
    });
  await expectEachOnce(sink, sent);
});

test('a quiet run reminds Kafka of its last id, and so also finds out that it is fenced', async () => {
  const [source, sink] = [await topicOf(), await topicOf()];
  await source.send([at(0), at(1000)]);
  const clock = new ManualClock();
  const run = await startCounting(source.location, {}, IN_ORDER, { checkpointDir: scratch().path, clock });
  const writing = writeToKafka(run.outputs.counts, sink.location, { transactionalId: sink.name }).catch(String);
  await hasRead(run, 2);
  await run.checkpoint();
  await expect.poll(() => valuesOf(sink.location), PATIENCE).toHaveLength(1);
  await expect.poll(() => lastIdOf(sink), PATIENCE).toBe(1);
  await sink.forgetGroup(`${sink.name}-tidemark-sink`);
  const anHourLater = <Value>(look: () => Value): Value => {
    clock.advanceTo(clock.now() + 3_600_000);
    return look();
  };
  await expect.poll(() => anHourLater(() => lastIdOf(sink)), PATIENCE).toBe(1);
  await cli(
    countBy(
      source,
      `--output ${sink.location} --kafka-transactional-id ${sink.name} --checkpoint-dir ${scratch().path}`,
    ),
  );
  await expect.poll(() => anHourLater(() => run.stats().state), PATIENCE).toBe('failed');
  expect(await writing).toContain('Kafka has fenced this run');
});

test('a result that is refused leaves no transaction open, and nothing in doubt is sent on a guess', async () => {
  const [source, sink] = [await topicOf(), await topicOf(1, { 'max.message.bytes': '1000' })];
  const checkpointDir = scratch().path;
  const copyTo = async (topic: Topic, options): Promise<void> => {
    const total = (await valuesOf(source.location)).length;
    const run = await defineJob(() => ({ all: read(source.location) })).start({ checkpointDir });
    const copying = writeToKafka(run.outputs.all, topic.location, options);
    await Promise.all([copying, hasRead(run, total).then(() => run.suspend())]).finally(() => run.abort());
  };
  await source.send([at(0)]);
  await copyTo(sink, { transactionalId: sink.name });
  await source.send([at(1), at(2, 0, 'b'.repeat(2000))]);
  await expect(copyTo(sink, { transactionalId: sink.name })).rejects.toThrow('Trying again would not help');
  expect(await resultsIn(sink)).toHaveLength(1);

  const other = await topicOf();
  await expect(copyTo(other, { transactionalId: other.name })).rejects.toThrow(
    'whether it has the last ones of the checkpoint',
  );
  await copyTo(other, {});
  await source.send([at(3)]);
  await copyTo(other, { transactionalId: other.name });
  expect(await resultsIn(other)).toHaveLength(3);
});

test('it needs checkpoints, and an id for each output', async () => {
  const { location } = await topicOf();
  const job = defineJob(() => ({ one: input('one'), other: input('other') }));
  const write = (output) => writeToKafka(output, location, { transactionalId: 'shared' });
  await expect(write((await job.start()).outputs.one)).rejects.toThrow('transactionalId needs checkpointDir');
  const run = await job.start({ checkpointDir: scratch().path });
  await expect(Promise.all(Object.values(run.outputs).map(write))).rejects.toThrow('Give each an id of its own');
  await run.abort();
});

test('a key goes to the partition that the Java client picks', async () => {
  const [ours, theirs] = [await topicOf(7), await topicOf(7)];
  const keys = Array.from({ length: 200 }, (_, index) => `${'ü東x'.repeat(index % 5)}${index}`);
  await produceWithJava(
    theirs,
    keys.map((key) => ({ time: T0, key, value: '{}' })),
  );
  const run = await defineJob(() => ({
    all: read(theirs.location, { kafka: { stopAtEnd: true, fields: { key: 'key' } } }),
  })).start();
  await writeToKafka(run.outputs.all, ours.location);
  const placesIn = async (topic: Topic) =>
    new Map((await consumeWithJava(topic)).map(({ key, partition }) => [key, partition]));
  expect(await placesIn(ours)).toEqual(await placesIn(theirs));
});

test.each(['at least', 'exactly'])(
  'with their event times, results sent %s once can be windowed by a second job',
  async (how) => {
    const [source, sink] = [await topicOf(), await topicOf(2)];
    const sent = clicks(0, 3000, 0, 10);
    await source.send(sent);
    const exactly =
      how === 'exactly' ? ` --kafka-transactional-id ${sink.name} --checkpoint-dir ${scratch().path}` : '';
    await cli(countBy(source, `--kafka-stop-at-end --output ${sink.location} --kafka-event-time${exactly}`));
    const messages = await consumeWithJava(sink);
    expect(messages.map(({ time }) => time)).toEqual(messages.map(({ value }) => JSON.parse(value).end - 1));
    const { stdout } = await cli(`run ${sink.location} --kafka-stop-at-end --window 10s --agg sum:count`);
    expect(parseLines(stdout).map(({ start, sum_count }) => [start - T0, sum_count])).toEqual([
      [0, 1000],
      [10_000, 1000],
      [20_000, 1000],
    ]);
  },
);

test('any record keeps its event time, and one without fails the run', async () => {
  const [source, sink] = [await topicOf(), await topicOf()];
  await source.send([at(5), at(3), at(90_000_000)]);
  const copy = async (options): Promise<void> => {
    const run = await defineJob(() => ({
      all: read(source.location, { ...options, kafka: { stopAtEnd: true } }),
    })).start();
    await writeToKafka(run.outputs.all, sink.location, { eventTime: true });
  };
  await copy({ watermarks: IN_ORDER });
  expect((await consumeWithJava(sink)).map(({ time }) => time - T0)).toEqual([5, 3, 90_000_000]);
  const run = await defineJob(() => ({ all: input('all') })).start();
  const writing = writeToKafka(run.outputs.all, sink.location, { eventTime: true });
  await run.input('all').write({});
  await expect(writing).rejects.toThrow('has no event time');
});
