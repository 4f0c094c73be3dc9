import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Consumer } from '@platformatic/kafka';
import { writeToKafka } from 'tidemark';
import { ManualClock } from 'tidemark/testing';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { freePorts } from '../support/broker.js';
import { CLI, cli, parseLines, scratch, startCli } from '../support/cli.js';
import { commandsIn } from '../support/docs.js';
import { allowScram } from '../support/java-client.js';
import {
  at,
  channelsOf,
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
import { type SecureBroker, startSecureBroker, USER } from '../support/secure-broker.js';
import { type Sent, Topic } from '../support/topics.js';

let broker: SecureBroker;
beforeAll(async () => {
  broker = await startSecureBroker();
});
afterAll(() => broker?.stop());

const topicOf = (partitions?: number, settings?: Record<string, string>) =>
  Topic.create(broker.address, partitions, settings);

describe('watermarks by partition', () => {
  test('skewed partitions make nothing late, and one with a backlog is never idle', async () => {
    const topic = await topicOf(3);
    const parts = [clicks(0, 100_000, 0, 1), clicks(1, 300, 0, 500), clicks(2, 20_000, 90_000, 3)];
    for (const [index, compression] of (['none', 'gzip', 'lz4'] as const).entries())
      await topic.send(parts[index], compression);
    for (const flags of ['', ' --idleness 1ms']) {
      const { status, stdout, stderr } = await cli(
        countBy(topic, `--kafka-stop-at-end --kafka-group ${topic.name}${flags}`),
      );
      expect(stderr).toMatch(/^120,300 read, 120,300 processed, 0 late/);
      expect([status, linesOf(parseLines(stdout))]).toEqual([0, modelOf(parts.flat())]);
    }
    expect(await topic.committed()).toEqual([100_000, 300, 20_000]);
  });

  test('an empty partition stalls the job, is named, and is cured by idleness', async () => {
    const topic = await topicOf(2);
    await topic.send([at(0), at(500), at(2000)]);
    const stalled = await startCounting(topic.location);
    await hasRead(stalled, 3);
    const holders = (await channelsOf(stalled)).filter(({ holds }) => holds);
    expect(holders).toMatchObject([{ name: `${topic.location}[1]`, state: 'silent' }]);
    expect((await stalled.explain()).text).toContain(`${topic.location}[1]`);
    expect(stalled.stats().results).toBe(0);

    const cured = await startCounting(topic.location, {}, IN_ORDER.withIdleness('200ms'));
    expect((await cured.outputs.counts.batches().next()).value).toEqual([
      { key: 'a', start: T0, end: T0 + 1000, count: 2 },
    ]);
  });

  test('a partition with messages behind an open transaction is not idle', async () => {
    const topic = await topicOf(2);
    await topic.send([at(0), at(0, 1), at(5000, 1)]);
    const open = await topic.transactor()([at(1)]);
    await topic.send([at(2), at(5000)]);
    const run = await startCounting(topic.location, {}, IN_ORDER.withIdleness('500ms'));
    await expect.poll(() => channelsOf(run), PATIENCE).toMatchObject([{ holds: true }, { state: 'idle' }]);
    await open.abort();
    await hasRead(run, 5);
    expect(run.stats().late).toBe(0);
  });

  test('a partition whose leader has frozen is not idle', async () => {
    const topic = await topicOf();
    await topic.send([at(0)]);
    const clock = new ManualClock();
    const run = await startCounting(topic.location, {}, IN_ORDER.withIdleness('1s'), { clock });
    await hasRead(run, 1);
    const stateAfterAMinute = async () => {
      clock.advanceTo(clock.now() + 60_000);
      await run.flush();
      return (await channelsOf(run))[0].state;
    };
    const thaw = broker.freeze();
    onTestFinished(thaw);
    // It is real time without an answer that the source goes by.
    await delay(1500);
    expect(await stateAfterAMinute()).toBe('unreachable');
    thaw();
    await expect.poll(stateAfterAMinute, PATIENCE).toBe('idle');
  });

  test('alignment pauses a partition that is ahead', async () => {
    const topic = await topicOf(2);
    await topic.send([at(0, 0), at(60_000, 1)]);
    const run = await startCounting(topic.location, {}, IN_ORDER.withWatermarkAlignment('all', '5s'));
    await expect.poll(async () => (await channelsOf(run))[1].state, PATIENCE).toBe('paused');
    await topic.send([at(61_000, 1)]);
    await topic.send([at(1000, 0)]);
    await hasRead(run, 3);
    await topic.send([at(59_000, 0)]);
    await hasRead(run, 5);
  });

  test('a partition that is added gets a channel, which holds the watermark and is kept in checkpoints', async () => {
    const topic = await topicOf(1);
    await topic.send([at(0)]);
    const checkpoints = { checkpointDir: scratch().path };
    const watermarks = IN_ORDER.withIdleness('1h');
    const run = await startCounting(topic.location, { discoveryInterval: '100ms' }, watermarks, checkpoints);
    const fired = run.outputs.counts.toArray();
    await hasRead(run, 1);
    await topic.growTo(3);
    await expect.poll(async () => (await channelsOf(run)).length, PATIENCE).toBe(3);
    await topic.send([at(9000, 0)]);
    await hasRead(run, 2);
    await topic.send([at(100, 1), at(5000, 1), at(200, 2), at(3000, 2)]);
    await hasRead(run, 6);
    expect((await run.explain()).operators[0].watermark).toBe(T0 + 2999);
    await run.suspend();
    expect(linesOf(await fired)).toEqual(['a 0 3']);

    const resumed = await startCounting(topic.location, {}, watermarks, { ...checkpoints, parallelism: 1 });
    const rest = resumed.outputs.counts.toArray();
    expect((await channelsOf(resumed)).map(({ watermark }) => watermark - T0)).toEqual([8999, 4999, 2999]);
    expect(await resumed.end()).toMatchObject({ read: 6, late: 0 });
    expect(linesOf(await rest)).toEqual(['a 3000 1', 'a 5000 1', 'a 9000 1']);
  });

  test('generators on the workers, and a profile, take the timestamps too', async () => {
    const topic = await topicOf();
    await topic.send([at(0), at(1500), at(900)]);
    const { stdout } = await cli(countBy(topic, '--kafka-stop-at-end --partition hash --parallelism 1'));
    expect(linesOf(parseLines(stdout))).toEqual(['a 0 1', 'a 1000 1']);
    const profile = await cli(`profile ${topic.location} --kafka-stop-at-end --window 1s --bounds 0,1s --json`);
    expect(parseLines(profile.stdout).map(({ late }) => late)).toEqual([1, 0]);
  });
});

describe('messages', () => {
  test('aborted and open transactions stay out', async () => {
    const topic = await topicOf();
    const begin = topic.transactor();
    const one = (n: number): Sent[] => [{ time: T0, value: { n } }];
    await (await begin(one(1))).abort();
    await (await begin(one(2))).commit();
    await (await begin(one(3))).abort();
    await (await begin(one(4))).abort();
    await topic.send(one(5));
    const open = await begin(one(6));
    await topic.send(one(7));
    expect(await valuesOf(topic.location)).toEqual([{ n: 2 }, { n: 5 }]);
    await open.commit();
    const kafka = { group: topic.name };
    await expect.poll(() => valuesOf(topic.location, { kafka }), PATIENCE).toEqual([2, 5, 6, 7].map((n) => ({ n })));
    // Seven messages and five markers, the last of which is at the very end.
    expect(await topic.committed()).toEqual([12]);

    const checkpoints = { checkpointDir: scratch().path, checkpointInterval: '10ms' };
    await startCounting(topic.location, { ...kafka, start: 'latest' }, IN_ORDER, checkpoints);
    await (await begin(one(8))).abort();
    await expect.poll(() => topic.committed(), PATIENCE).toEqual([14]);
  });

  test('tombstones and the gaps of compaction are passed over', async () => {
    const compacted = { 'cleanup.policy': 'compact', 'segment.ms': '1000', 'min.cleanable.dirty.ratio': '0' };
    const topic = await topicOf(1, compacted);
    const set = (key: string, n?: number, time = T0): Sent => ({ time, key, value: n && { n } });
    await topic.send([set('a', 1), set('b', 2), set('c', 3), set('a', 4), set('c')]);
    expect(await valuesOf(topic.location)).toEqual([1, 2, 3, 4].map((n) => ({ n })));
    await topic.send([set('d', 5, T0 + 5000), set('e', undefined, T0 + 5000)]);
    await expect.poll(() => valuesOf(topic.location), PATIENCE).toEqual([2, 4, 5].map((n) => ({ n })));
  });

  test('a value may span lines, and one that cannot be read is rejected with its offset', async () => {
    const topic = await topicOf();
    const values = ['{\r\n "user": "a"\n}\n', undefined, '{"user": ', '{"user":"é"}'];
    await topic.send(values.map((value, index) => ({ time: T0 + 1000 * index, value })));
    const files = scratch();
    const { stdout } = await cli(countBy(topic, `--kafka-stop-at-end --rejected ${files.file('bad')}`));
    expect(linesOf(parseLines(stdout))).toEqual(['a 0 1', 'é 3000 1']);
    expect(files.lines('bad')).toMatchObject([{ source: `${topic.location}[0]`, line: 2, text: '{"user": ' }]);
  });

  test('values may be rows of a table, with a time of their own', async () => {
    const topic = await topicOf();
    await topic.send(
      [`a,${T0}`, `"b\nc",${T0 + 1000}`, '"open,1', `a,${T0 + 2000}\r\n`].map((value) => ({ time: 5, value })),
    );
    const { status, stdout } = await cli(countBy(topic, '--kafka-stop-at-end --columns user,ts --time ts'));
    expect([status, linesOf(parseLines(stdout))]).toEqual([3, ['a 0 1', 'a 2000 1', 'b\nc 1000 1']]);
  });

  test('values can be lines of a log', async () => {
    const topic = await topicOf();
    await topic.send([`a@${T0}`, 'no match', `b@${T0 + 1000}`].map((value) => ({ time: 5, value })));
    const { status, stdout } = await cli(
      countBy(topic, '--kafka-stop-at-end --pattern ^(?<user>.)@(?<ts>.+) --time ts'),
    );
    expect([status, linesOf(parseLines(stdout))]).toEqual([3, ['a 0 1', 'b 1000 1']]);
  });

  test("the broker's own timestamps count where the topic asks for them", async () => {
    const topic = await topicOf(1, { 'message.timestamp.type': 'LogAppendTime' });
    const beforeMs = Date.now();
    await topic.send([at(0)]);
    const [{ end }] = parseLines((await cli(countBy(topic, '--kafka-stop-at-end'))).stdout);
    expect(end).toBeGreaterThan(beforeMs);
  });

  test('a timestamp that jumps can be rejected', async () => {
    const topic = await topicOf();
    await topic.send([0, 1, 9_000_000, 2, 3, 4].map((ms) => at(ms)));
    const { stdout, stderr } = await cli(countBy(topic, '--kafka-stop-at-end --max-jump 1m'));
    expect(linesOf(parseLines(stdout))).toEqual(['a 0 5']);
    expect(stderr).toContain(`Rejected ${topic.location}[0]:2: its time`);
  });
});

describe('offsets', () => {
  test('a run starts from a time or from the latest', async () => {
    const topic = await topicOf(2);
    await topic.send([at(0), at(1000), at(2000), at(500, 1)]);
    const start = new Date(T0 + 1000).toISOString();
    const { stdout } = await cli(countBy(topic, `--kafka-stop-at-end --kafka-start ${start}`));
    expect(linesOf(parseLines(stdout))).toEqual(['a 1000 1', 'a 2000 1']);

    const run = await startCounting(topic.location, { start: 'latest', group: topic.name });
    await topic.send([at(7000, 1)]);
    await hasRead(run, 1);
    await expect.poll(() => topic.committed(), PATIENCE).toEqual([3, 2]);
    await run.end();
    expect(linesOf(await run.outputs.counts.toArray())).toEqual(['a 7000 1']);
  });

  test('offsets that are deleted before they are read fail the run', async () => {
    const topic = await topicOf();
    // An open transaction keeps the job from reading on.
    await topic.send([at(0)]);
    const open = await topic.transactor()([at(1)]);
    await topic.send([at(2), at(3)]);
    const run = await startCounting(topic.location);
    await hasRead(run, 1);
    await topic.deleteBefore(3);
    await expect(run.finished).rejects.toThrow(
      `Offsets 1 to 2 of ${topic.location}[0] were deleted before they were read`,
    );
    await open.abort();
  });

  test('a resumed run reads a new partition whole, and refuses to skip deleted offsets', async () => {
    const topic = await topicOf();
    const files = scratch();
    const flags = `--kafka-start latest --kafka-group ${topic.name} --checkpoint-dir ${files.file('state')} --checkpoint-interval 50ms`;
    const runUntil = async (offsets: number[]): Promise<void> => {
      const { child, done } = startCli(countBy(topic, flags));
      await expect.poll(() => topic.committed(), PATIENCE).toEqual(offsets);
      child.kill('SIGTERM');
      await done;
    };
    await topic.send([at(0)]);
    await runUntil([1]);
    await topic.growTo(2);
    await topic.send([at(1000), at(1100, 1), at(1200, 1)]);
    await runUntil([2, 2]);
    await topic.send([at(1300)]);
    await runUntil([3, 2]);
    const finishing = scratch();
    cpSync(files.file('state'), finishing.path, { recursive: true });
    const { stdout } = await cli(countBy(topic, `--kafka-stop-at-end --checkpoint-dir ${finishing.path}`));
    expect(linesOf(parseLines(stdout))).toEqual(['a 1000 4']);

    await topic.send([at(2000), at(3000)]);
    await topic.deleteBefore(4);
    const { status, stderr } = await cli(countBy(topic, flags));
    expect([status, stderr]).toEqual([
      1,
      expect.stringContaining(`Offsets 3 to 3 of ${topic.location}[0] were deleted`),
    ]);
  });

  test('a resumed run stops where the partitions ended when the job began', async () => {
    const topic = await topicOf(2);
    const sent = [...clicks(0, 3000, 0, 10), ...clicks(1, 3000, 0, 10)];
    await topic.send(sent);
    const checkpoints = { checkpointDir: scratch().path };
    const job = [topic.location, { stopAtEnd: true }, IN_ORDER, checkpoints] as const;
    const first = await startCounting(...job);
    const [fired] = await Promise.all([first.outputs.counts.toArray(), first.suspend()]);
    expect(first.stats()).toMatchObject({ state: 'suspended' });
    await topic.growTo(3);
    await topic.send([at(31_000, 0), at(31_000, 1), at(31_000, 2)]);
    const resumed = await startCounting(...job);
    expect(linesOf([...fired, ...(await resumed.outputs.counts.toArray())])).toEqual(modelOf(sent));
    expect(await resumed.finished).toMatchObject({ read: sent.length, state: 'finished' });
  });

  test('a checkpoint goes on through other brokers, but not with a topic that was made anew', async () => {
    const topic = await topicOf();
    const checkpoints = { checkpointDir: scratch().path };
    const readUpTo = async (location: string, total: number): Promise<void> => {
      const run = await startCounting(location, {}, IN_ORDER, checkpoints);
      await hasRead(run, total);
      await run.suspend();
    };
    await topic.send([at(0), at(1)]);
    await readUpTo(topic.location, 2);
    await topic.send([at(2)]);
    await readUpTo(topic.location.replace('//', `//127.0.0.1:${await freePorts(1)},`), 3);
    await topic.makeAnew();
    await topic.send([at(3), at(4), at(5), at(6)]);
    await expect(startCounting(topic.location, {}, IN_ORDER, checkpoints)).rejects.toThrow('has been made anew');
  });
});

describe('the sink', () => {
  test('sends smaller requests to a topic that takes less', async () => {
    const [source, sink] = [await topicOf(), await topicOf(1, { 'max.message.bytes': '2000' })];
    const sent = clicks(0, 2000, 0, 100);
    await source.send(sent);
    const run = await startCounting(source.location, { stopAtEnd: true });
    await writeToKafka(run.outputs.counts, sink.location);
    expect(linesOf(await valuesOf(sink.location))).toEqual(modelOf(sent));
  });

  test('sends each result under its key', async () => {
    const [source, sink] = [await topicOf(), await topicOf(3)];
    const sent = clicks(0, 2000, 0, 10);
    await source.send(sent);
    const run = await startCounting(source.location, { stopAtEnd: true });
    await writeToKafka(run.outputs.counts, sink.location);
    expect((await cli(countBy(source, `--kafka-stop-at-end --output ${sink.location}`))).stdout).toBe('');

    const consumer = new Consumer({ clientId: 'test', groupId: sink.name, bootstrapBrokers: [broker.address] });
    onTestFinished(() => consumer.close(true));
    const results = [];
    for await (const { key, value } of await consumer.consume({
      topics: [sink.name],
      mode: 'earliest',
      maxWaitTime: 100,
    })) {
      results.push(JSON.parse(String(value)));
      expect(results.at(-1)).toMatchObject({ key: String(key), end: results.at(-1).start + 1000 });
      if (results.length === 2 * modelOf(sent).length) break;
    }
    expect(linesOf(results)).toEqual(modelOf(sent));
  });

  test.each(['command', 'program'])('the %s in the docs counts clicks until it is told to stop', async (kind) => {
    const [source, sink] = [await topicOf(), await topicOf()];
    await source.send([at(0), at(1), at(120_000)]);
    const [command] = commandsIn('docs/kafka.md');
    const locations = [source.location, sink.location];
    const args =
      kind === 'program'
        ? [resolve('build/examples/kafka.js'), ...locations]
        : [CLI, ...command.replace(/kafka:\S+/g, () => locations.shift()).split(' ')];
    const child = spawn(process.execPath, args, { cwd: scratch().path });
    onTestFinished(() => void child.kill('SIGKILL'));
    await expect.poll(() => valuesOf(sink.location), PATIENCE).toMatchObject([{ key: 'a', count: 2 }]);
    child.kill('SIGTERM');
    expect(await once(child, 'exit')).toEqual([0, null]);
  });

  test('a result that the broker refuses fails the run, and no checkpoint passes over it', async () => {
    const [source, tiny, sink] = [await topicOf(), await topicOf(1, { 'max.message.bytes': '70' }), await topicOf()];
    await source.send([at(0), at(1000)]);
    const checkpoints = { checkpointDir: scratch().path, checkpointInterval: '10ms' };
    const failing = await startCounting(source.location, {}, IN_ORDER, checkpoints);
    await expect(writeToKafka(failing.outputs.counts, tiny.location)).rejects.toThrow(
      `Could not write to ${tiny.location}`,
    );
    await expect(failing.finished).rejects.toThrow('Trying again would not help');
    const resumed = await startCounting(source.location, { stopAtEnd: true }, IN_ORDER, checkpoints);
    await writeToKafka(resumed.outputs.counts, sink.location);
    expect(linesOf(await valuesOf(sink.location))).toEqual(['a 0 1', 'a 1000 1']);

    const flags = `--checkpoint-dir ${scratch().path} --checkpoint-interval 10ms --output`;
    expect((await cli(countBy(source, `${flags} ${tiny.location}`))).status).toBe(1);
    const other = await topicOf();
    await cli(countBy(source, `--kafka-stop-at-end ${flags} ${other.location}`));
    expect(linesOf(await valuesOf(other.location))).toEqual(['a 0 1', 'a 1000 1']);
  });
});

describe('connections', () => {
  test('a broker that takes connections and never answers is passed over', async () => {
    const topic = await topicOf();
    await topic.send([at(0)]);
    const silent = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
    onTestFinished(() => void silent.close());
    await once(silent, 'listening');
    const location = topic.location.replace('//', `//127.0.0.1:${silent.address().port},`);
    expect(await valuesOf(location)).toEqual([{ user: 'a' }]);
  });

  test('a frozen broker does not keep a run from ending for the sake of its last commit', async () => {
    const topic = await topicOf();
    await topic.send([at(0)]);
    const run = await startCounting(topic.location, { group: topic.name }, IN_ORDER, {
      checkpointDir: scratch().path,
      checkpointInterval: '1h',
    });
    const warnings = [];
    run.on('warning', (warning) => warnings.push(warning));
    await hasRead(run, 1);
    onTestFinished(broker.freeze());
    await run.suspend();
    await expect.poll(() => warnings).toContainEqual(expect.stringContaining('Could not commit'));
  });

  test('a topic that is not there is a wrong call, and is not made', async () => {
    const { location } = await topicOf();
    const missing = `kafka://${broker.address}/missing`;
    for (const args of [missing, `${location} --output ${missing}`, missing]) {
      const { status, stderr } = await cli(`run ${args} --window 1s`);
      expect([status, stderr]).toEqual([2, expect.stringContaining('there is no topic missing')]);
    }
  });

  test('TLS and SASL pass through, and the password goes nowhere else', async () => {
    const [topic, sink] = [await topicOf(), await topicOf()];
    await topic.send([at(0)]);
    const secure = ({ name }: Topic): string => `kafka://${broker.secureAddress}/${name}`;
    const config = { tls: { caFile: 'ca.pem' }, sasl: { mechanism: 'PLAIN', username: USER.username } };
    const files = scratch({ 'ca.pem': broker.certificate, 'kafka.json': JSON.stringify(config) });
    const runAs = (password: string, flags = '') =>
      cli(`run ${secure(topic)} --key user --window 1s --kafka-stop-at-end --kafka-config-file kafka.json${flags}`, {
        cwd: files.path,
        env: { ...process.env, TIDEMARK_KAFKA_PASSWORD: password },
      });
    const outputs = ` --report run.html --checkpoint-dir state --kafka-group ${topic.name} --output ${secure(sink)}`;
    const { status, stderr } = await runAs(USER.password, outputs);
    expect([status, linesOf(await valuesOf(sink.location)), await topic.committed()]).toEqual([0, ['a 0 1'], [1]]);

    const kafka = { stopAtEnd: true, tls: { ca: broker.certificate }, sasl: { mechanism: 'PLAIN', ...USER } };
    const run = await startCounting(secure(topic), kafka, IN_ORDER, {
      checkpointDir: files.file('library'),
    });
    expect(linesOf(await run.outputs.counts.toArray())).toEqual(['a 0 1']);
    await run.finished;
    const written = readdirSync(files.path, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1'));
    expect([stderr, JSON.stringify(run.coordinator.plan), ...written].join()).not.toContain(USER.password);

    const refused = await runAs('not-the-password');
    expect([refused.status, refused.stderr]).toEqual([1, expect.stringContaining('Check the SASL settings')]);
    expect(refused.stderr).not.toContain('not-the-password');
  });

  test('SCRAM lets a user read and write exactly once, and a wrong password does not', async () => {
    const topic = await topicOf();
    await topic.send([at(0)]);
    const user = { username: 'scrambler', password: 'öffne dich, 4711' };
    await allowScram(broker.address, user);
    const secure = ({ name }: Topic): string => `kafka://${broker.secureAddress}/${name}`;
    for (const mechanism of ['SCRAM-SHA-256', 'SCRAM-SHA-512']) {
      const sink = await topicOf();
      const connection = { tls: { ca: broker.certificate }, sasl: { mechanism, ...user } };
      const run = await startCounting(secure(topic), { ...connection, stopAtEnd: true }, IN_ORDER, {
        checkpointDir: scratch().path,
      });
      await writeToKafka(run.outputs.counts, secure(sink), { ...connection, transactionalId: sink.name });
      await expect.poll(async () => linesOf(await valuesOf(sink.location)), PATIENCE).toEqual(['a 0 1']);
      const wrong = { ...connection, sasl: { ...connection.sasl, password: 'wrong' } };
      await expect(startCounting(secure(topic), wrong)).rejects.toThrow('Check the SASL settings');
    }
  });

  test('nothing is lost when the broker restarts, and the job is killed and resumed', async () => {
    const [topic, sink] = [await topicOf(2), await topicOf(2)];
    const files = scratch();
    const common = (name: string): string =>
      `--checkpoint-dir ${files.file(name)} --checkpoint-interval 100ms --output`;
    const commands = [
      countBy(topic, `--kafka-group ${topic.name} ${common('first')} ${files.file('counts.jsonl')}`),
      countBy(topic, `${common('second')} ${sink.location}`),
    ];
    const sent: Sent[] = [];
    // Rounds end in the middle of a window, so open windows have to come through too.
    const sendRound = (): Promise<void> => {
      const round = [0, 1].flatMap((partition) => clicks(partition, 10_500, sent.length / 2, 1));
      sent.push(...round);
      return topic.send(round);
    };
    const caughtUp = async (): Promise<void> => {
      await expect.poll(() => topic.committed(), PATIENCE).toEqual([sent.length / 2, sent.length / 2]);
      const fired = modelOf(sent.filter(({ time }) => time - T0 < Math.floor((sent.length / 2 - 1) / 1000) * 1000));
      await expect.poll(async () => linesOf(await valuesOf(sink.location)), PATIENCE).toEqual(fired);
    };
    const impatient = await startCounting(topic.location, { maxOutage: '200ms' });
    let jobs = commands.map((command) => startCli(command));
    await sendRound();
    await caughtUp();
    await sendRound();
    await broker.restart();
    await expect(impatient.finished).rejects.toThrow('It has failed for 200ms');
    await sendRound();
    await caughtUp();
    for (let kill = 0; kill < 2; kill++) {
      await sendRound();
      for (const { child } of jobs) child.kill('SIGKILL');
      for (const { done } of jobs) expect(await done).toMatchObject({ signal: 'SIGKILL' });
      await sendRound();
      jobs = commands.map((command) => startCli(kill === 0 ? command : `${command} --kafka-stop-at-end`));
      if (kill === 0) await caughtUp();
    }
    for (const { done } of jobs)
      expect(await done).toMatchObject({ status: 0, stderr: expect.stringContaining(' 0 late') });
    expect(linesOf(files.lines('counts.jsonl'))).toEqual(modelOf(sent));
    expect(files.lines('counts.jsonl')).toHaveLength(modelOf(sent).length);
    expect(linesOf(await valuesOf(sink.location))).toEqual(modelOf(sent));
  });
});
