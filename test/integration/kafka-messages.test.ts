// What is in a message: its boundaries, checksum, key and headers, and the formats of a Schema Registry.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as client from '@platformatic/kafka';
import avsc from 'avsc';
import protobuf from 'protobufjs';
import { defineJob, read } from 'tidemark';
import { ManualClock } from 'tidemark/testing';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { FetchSession, NEWEST_FETCH_VERSION } from '../../build/src/connectors/kafka/fetch-protocol.js';
import priceOrders from '../jobs/kafka-table.mjs';
import { type Broker, startBroker } from '../support/broker.js';
import { cli, cliWithOnly, parseLines, scratch } from '../support/cli.js';
import { consumeWithJava, produceWithJava } from '../support/java-client.js';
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
import { framed, startRegistry } from '../support/schema-registry.js';
import { Topic } from '../support/topics.js';

let broker: Broker;
beforeAll(async () => {
  broker = await startBroker();
});
afterAll(() => broker?.stop());

const topicOf = (partitions?: number, settings?: Record<string, string>) =>
  Topic.create(broker.address, partitions, settings);

async function topicWith(values: readonly unknown[]): Promise<Topic> {
  const topic = await topicOf();
  await topic.send(values.map((value) => ({ time: T0, value })));
  return topic;
}

/** The records and the rejections of a topic, up to its end. */
async function readAll({ location }: Topic, { kafka = {}, ...options } = {}) {
  const job = defineJob(() => ({ all: read(location, { ...options, kafka: { stopAtEnd: true, ...kafka } }) }));
  const run = await job.start({ parallelism: 2 });
  const [records, rejected] = await Promise.all([run.outputs.all.toArray(), run.rejected.toArray(), run.finished]);
  return { records, rejected };
}

describe('one message is one record', () => {
  const columns = ['user', 'n'];
  const values = ['a,1', '"b,2', 'c,3', 'd",4', 'e,5\nf,6', '"g\r\ng",7\r\n', '\nh,8', '"i\n,9', 'j,10'];
  const records = [
    ['a', '1'],
    ['c', '3'],
    ['d"', '4'],
    ['g\r\ng', '7'],
    ['h', '8'],
    ['j', '10'],
  ].map(([user, n]) => ({ user, n }));

  test('of a table, in a backlog', async () => {
    expect(await readAll(await topicWith(values), { columns })).toMatchObject({
      records,
      rejected: [
        { line: 1, text: '"b,2', reason: 'a quote is opened and never closed' },
        { line: 4, text: 'e,5\nf,6', reason: 'the message has several rows, but must be one' },
        { line: 7, text: '"i\n,9' },
      ],
    });
  });

  test('of a table, when read live', async () => {
    const topic = await topicOf();
    const run = await defineJob(() => ({ all: read(topic.location, { columns }) })).start({ parallelism: 2 });
    const all = run.outputs.all.toArray();
    for (const [index, value] of values.entries()) {
      await topic.send([{ time: T0, value }]);
      await hasRead(run, index + 1);
    }
    expect([(await run.end()).rejected, await all]).toEqual([3, records]);
  });

  test.each([
    ['a table without quotes', { columns: ['line'], quotes: false }, 'x', 'y\nz', [{ line: 'x' }, { line: 'x' }]],
    ['JSON', {}, '{"a":1}', '{"a":2}\n{"a":3}', [{ a: 1 }, { a: 1 }]],
    ['lines', { format: 'lines' }, 'x', 'y\nz', [{ line: 'x' }, { line: 'y z' }, { line: 'x' }]],
  ])('of %s', async (_, options, plain, ofTwoLines, expected) => {
    const { records, rejected } = await readAll(await topicWith([plain, ofTwoLines, plain]), options);
    expect([records, rejected.length]).toEqual([expected, 3 - expected.length]);
  });
});

describe('batches', () => {
  test('a changed byte in a segment fails the run, as it does a Java consumer', async () => {
    const topic = await topicOf();
    await produceWithJava(
      topic,
      ['{"n":1000}', '{"n":2000}'].map((value) => ({ time: T0, value })),
    );
    const segment = join(broker.logFolder, `${topic.name}-0`, `${'0'.repeat(20)}.log`);
    const bytes = readFileSync(segment);
    bytes.write('9', bytes.indexOf('1000'));
    writeFileSync(segment, bytes, { flag: 'r+' });
    await expect(consumeWithJava(topic)).rejects.toThrow('is corrupt');
    expect(await cli(`run ${topic.location} --kafka-stop-at-end --window 1s --agg sum:n`)).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining(
        `${topic.location}[0] is damaged: the batch of messages at offset 0 fails its checksum`,
      ),
    });
  });

  test.each(['gzip', 'snappy', 'lz4'])(
    "the Java client's %s is read, also from the middle of a batch",
    async (codec) => {
      const topic = await topicOf(2);
      const sent = [...clicks(0, 20_000, 0, 1), ...clicks(1, 20_000, 0, 1)];
      await produceWithJava(
        topic,
        sent.map((each) => ({ ...each, value: JSON.stringify(each.value) })),
        codec,
      );
      const run = await startCounting(topic.location, { stopAtEnd: true, start: T0 + 1234 });
      expect(linesOf(await run.outputs.counts.toArray())).toEqual(
        modelOf(sent.filter(({ time }) => time >= T0 + 1234)),
      );
    },
  );

  test('a jump is judged by the messages that come later, and none is lost meanwhile', async () => {
    const topic = await topicOf();
    const run = await startCounting(topic.location, {}, IN_ORDER.withFutureGuard({ maxJump: '1m' }));
    const fired = run.outputs.counts.toArray();
    await topic.send([0, 1, 2, 3, 9_000_000, 4].map((ms) => at(ms)));
    await hasRead(run, 4);
    await topic.send([5, 6].map((ms) => at(ms)));
    await hasRead(run, 8);
    expect([(await run.end()).rejected, linesOf(await fired)]).toEqual([1, ['a 0 7']]);
  });

  test('a message that is too long is named', async () => {
    const { location } = await topicWith([{ a: 1 }, { a: 'x'.repeat(100) }]);
    const { status, stderr } = await cli(`run ${location} --kafka-stop-at-end --window 1s --max-record-bytes 100`);
    expect([status, stderr]).toEqual([
      1,
      expect.stringContaining(`${location}[0]: the message at offset 1 has more than 100 bytes`),
    ]);
  });

  test('every version of the request that an older broker may ask for gives the same', async () => {
    const topic = await topicOf(2);
    await (await topic.transactor()([at(0)])).abort();
    await topic.send([at(1), at(2, 1)]);
    const admin = new client.Admin({ clientId: 'test', bootstrapBrokers: [broker.address] });
    onTestFinished(() => admin.close());
    const { id } = (await admin.metadata({ topics: [topic.name] })).topics.get(topic.name);
    const [connection] = (await admin.connectToBrokers()).values();
    const answersOf = async (version: number) => {
      const session = new FetchSession(client, connection, version);
      const limits = { topic: { name: topic.name, id }, waitMs: 0, mostBytes: 1 << 20, mostPartitionBytes: 1 << 20 };
      const fetch = (...partitions) =>
        session.fetch({ ...limits, offsets: new Map(partitions.map((each) => [each, 0])) });
      return [await fetch(0, 1), await fetch(1), await fetch(0)];
    };
    await expect.poll(() => valuesOf(topic.location), PATIENCE).toHaveLength(2);
    const newest = await answersOf(NEWEST_FETCH_VERSION);
    expect(newest).toMatchObject([
      [{ endOffset: 3, aborted: [{ firstOffset: 0 }] }, { endOffset: 1 }],
      [{ partition: 1 }],
      [{ partition: 0 }],
    ]);
    for (let version = 4; version < NEWEST_FETCH_VERSION; version++) expect(await answersOf(version)).toEqual(newest);
  });
});

describe("a message's other parts as fields", () => {
  const fields = { id: 'key', headers: 'headers', partition: 'partition', offset: 'offset', sentAt: 'timestamp' };
  const long = (value: number) => Buffer.from(value.toString(16).padStart(16, '0'), 'hex');

  test.each([
    ['JSON', {}, '{"n":"1"} '],
    ['a table', { columns: ['n'] }, '1'],
    ['a log', { pattern: 'n=(?<n>.)' }, 'n=1'],
  ])('beside %s', async (_, options, value) => {
    const topic = await topicOf(2);
    const headers = [
      ['trace', 'first'],
      ['trace', 'a"b\n'],
      ['none', null],
      ['raw', long(200)],
    ];
    await produceWithJava(topic, [
      { partition: 1, time: T0, key: 'é "\\', value, headers },
      { partition: 1, time: T0 - 5, value },
      { partition: 1, time: T0, key: 'gone' },
      { partition: 1, time: T0, key: long(42), value },
    ]);
    const common = { n: '1', partition: 1, headers: {}, sentAt: T0 };
    expect(await valuesOf(topic.location, { ...options, kafka: { fields } })).toEqual([
      { ...common, id: 'é "\\', offset: 0, headers: { trace: 'a"b\n', none: null, raw: '0x00000000000000c8' } },
      { ...common, id: null, offset: 1, sentAt: T0 - 5 },
      { ...common, id: '0x000000000000002a', offset: 3 },
    ]);
  });

  test('a job groups by the key or by a header, whatever the value has under that name', async () => {
    const topic = await topicOf();
    const values = ['{}', '{"user":"other"}', '{"user":null,"x":{}}', '{"user":{"a":1}}', '{"x":{"y":1}', '[{}]'];
    await produceWithJava(
      topic,
      values.map((value, index) => ({ time: T0, key: `k${index % 2}`, value, headers: [['tenant', 't']] })),
    );
    const countsOf = async (flags: string) => {
      const { stdout, stderr } = await cli(`run ${topic.location} --window 1s --kafka-stop-at-end ${flags}`);
      expect(stderr).toContain('6 read, 4 processed, 0 late, 2 rejected');
      return linesOf(parseLines(stdout));
    };
    expect(await countsOf('--kafka-field user=key --key user')).toEqual(['k0 0 2', 'k1 0 2']);
    expect(await countsOf('--kafka-field headers --kafka-field offset --key headers.tenant')).toEqual(['t 0 4']);
  });

  test('a rejection has the value as it came, and a missing key brings the advice to take that of the message', async () => {
    const values = ['{"a":1}{"a":2}', '{ }', '{"a":"x"}', '5'];
    const topic = await topicWith(values);
    const { rejected } = await readAll(topic, { numbers: ['offset'], kafka: { fields: { offset: 'headers' } } });
    expect(rejected.map(({ text }) => text)).toEqual(values);
    expect((await cli(countBy(topic, '--kafka-stop-at-end'))).stderr).toContain('--kafka-field NAME=key');
  });

  test.each([
    ['s', T0 / 1000 + 0.5],
    ['ns', BigInt(T0 + 500) * 1_000_000n],
  ])("a tombstone's time lies where the job looks for it, in %s", async (timeUnit, at) => {
    const topic = await topicOf();
    await topic.send([{ time: T0 + 500, key: 'a' }]);
    const watermarks = IN_ORDER.withTimestampAssigner('source.at', { timeUnit });
    expect(await valuesOf(topic.location, { watermarks, kafka: { fields: { isGone: 'tombstone' } } })).toEqual([
      { source: { at }, isGone: true },
    ]);
  });

  test('a tombstone has only those fields, in any format', async () => {
    const topic = await topicOf();
    await topic.send([
      { time: T0, key: 'a', value: '1' },
      { time: T0, key: 'a' },
      { time: T0, key: 'b', value: '' },
    ]);
    const kafka = { fields: { key: 'key', isGone: 'tombstone' } };
    expect(await valuesOf(topic.location, { columns: ['n'], kafka })).toEqual([
      { n: '1', key: 'a', isGone: false },
      { key: 'a', isGone: true },
    ]);
  });

  test.each([[undefined], ['at']])(
    'a compacted topic is the table of an as-of join, with the time field %s',
    async (time) => {
      const [rates, orders] = [await topicOf(2, { 'cleanup.policy': 'compact' }), await topicOf()];
      const rate = (ms: number, key: string, rate?: number) => ({
        time: T0 + ms,
        key,
        value: rate && JSON.stringify({ rate, at: T0 + ms }),
      });
      await produceWithJava(rates, [rate(0, 'EUR', 2), rate(0, 'GBP', 3), rate(10, 'EUR'), rate(20, 'EUR', 4)]);
      await orders.send(
        [
          [5, 'EUR'],
          [15, 'EUR'],
          [15, 'GBP'],
          [25, 'EUR'],
        ].map(([ms, currency]) => ({ time: T0 + ms, value: { currency } })),
      );
      const run = await priceOrders.start({ params: { orders: orders.location, rates: rates.location, time } });
      const pairs = await run.outputs.priced.toArray();
      expect(pairs.map(({ key, right }) => `${key} ${right?.rate}`).sort()).toEqual([
        'EUR 2',
        'EUR 4',
        'EUR undefined',
        'GBP 3',
      ]);
      expect(await run.finished).toMatchObject({ read: 8, rejected: 0, late: 0 });
    },
  );
});

describe('a Schema Registry', () => {
  const record = (name: string, fields: object) => ({
    type: 'record',
    name,
    fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  });
  const avroIn = (registry, schema: object) => {
    const [id, type] = [registry.add({ schema: JSON.stringify(schema) }), avsc.Type.forSchema(schema)];
    return (value: unknown): Buffer => framed(id, type.toBuffer(value));
  };
  const CLICK = record('Click', { user: 'string', n: 'int' });

  test('Avro, Protobuf and JSON are read across versions, in one topic, and each schema is asked for once', async () => {
    const registry = await startRegistry();
    const time = { type: 'long', logicalType: 'timestamp-micros' };
    const first = avroIn(registry, record('Click', { user: 'string', at: 'long', n: 'int' }));
    const second = avroIn(
      registry,
      record('Click', { page: ['null', 'string'], n: 'double', at: time, user: 'string' }),
    );
    const proto = 'syntax = "proto3"; message Other {} message Click { string user = 1; int64 at = 2; int32 n = 3; }';
    const protoId = registry.add({ schemaType: 'PROTOBUF', schema: proto });
    const jsonId = registry.add({ schemaType: 'JSON', schema: '{"type":"object"}' });
    const protoType = protobuf.parse(proto).root.lookupType('Click');
    const encoders = [
      first,
      (value) => second({ ...value, page: null, at: value.at * 1000 + 999 }),
      (value) => framed(protoId, [2, 2], protoType.encode(value).finish()),
      (value) => framed(jsonId, JSON.stringify(value, null, 2)),
      JSON.stringify,
    ];
    const topic = await topicOf(2);
    const sent = [...clicks(0, 10_000, 0, 1), ...clicks(1, 10_000, 0, 1)];
    await produceWithJava(
      topic,
      sent.map(({ partition, time, value }, index) => ({
        partition,
        time: 1,
        value: encoders[index % 5]({ ...value, at: time, n: 1 }),
      })),
    );
    const { status, stdout } = await cli(
      countBy(topic, `--time at --agg sum:n --kafka-stop-at-end --kafka-schema-registry ${registry.url}/`),
    );
    const results = parseLines(stdout).map((result) => ({ ...result, count: result.sum_n }));
    expect([status, linesOf(results), registry.requests.length]).toEqual([0, modelOf(sent), 4]);
  });

  test('schemas that refer to others, and keys with schemas', async () => {
    const registry = await startRegistry();
    const [place, user] = [record('Place', { city: 'string' }), record('User', { home: 'Place' })];
    const refer = (name: string) => ({ name, subject: `a/${name}`, version: 3 });
    registry.add({ schema: JSON.stringify(place) }, 'a/Place', 3);
    registry.add({ schema: JSON.stringify(user), references: [refer('Place')] }, 'a/User', 3);
    const avroId = registry.add({
      schema: JSON.stringify(record('Visit', { by: 'User', to: 'Place' })),
      references: [refer('User'), refer('Place')],
    });
    registry.add(
      { schemaType: 'PROTOBUF', schema: 'syntax = "proto3"; package p; message Place { string city = 1; }' },
      'a/place.proto',
      3,
    );
    const visit = 'syntax = "proto3"; package p; import "place.proto"; message Visit { Place to = 1; }';
    const protoId = registry.add({ schemaType: 'PROTOBUF', schema: visit, references: [refer('place.proto')] });
    const topic = await topicOf();
    await topic.send([
      {
        time: T0,
        key: avroIn(registry, record('Key', { id: 'long' }))({ id: 7 }),
        value: framed(avroId, [2], 'a', [2], 'b'),
      },
      { time: T0, value: framed(protoId, [0, 10, 3, 10, 1], 'c') },
    ]);
    expect(
      await valuesOf(topic.location, { kafka: { schemaRegistry: registry.url, fields: { key: 'decodedKey' } } }),
    ).toEqual([
      { by: { home: { city: 'a' } }, to: { city: 'b' }, key: { id: 7 } },
      { to: { city: 'c' }, key: null },
    ]);
  });

  test('a key that only looks framed stays as it is, and one that was to be decoded and cannot be is rejected', async () => {
    const registry = await startRegistry();
    const id = registry.add({ schemaType: 'JSON', schema: '{}' });
    const topic = await topicOf();
    await topic.send([framed(id, '123'), framed(77, 'abc'), 'text'].map((key) => ({ time: T0, key, value: {} })));
    const readAs = (key: string) => readAll(topic, { kafka: { schemaRegistry: registry.url, fields: { key } } });
    expect((await readAs('key')).records.map(({ key }) => key)).toEqual([
      '0x0000000001313233',
      '0x000000004d616263',
      'text',
    ]);
    expect(registry.requests).toEqual([]);
    expect(await readAs('decodedKey')).toMatchObject({
      records: [{ key: 123 }],
      rejected: [
        { reason: expect.stringContaining('the key names the schema 77') },
        { reason: expect.stringContaining('the key names no schema') },
      ],
    });
  });

  test('without its address, the framing is recognised and the flag is named', async () => {
    const topic = await topicWith([framed(7, '{"user":"a"}')]);
    const { status, stderr } = await cli(countBy(topic, '--kafka-stop-at-end'));
    expect([status, stderr]).toEqual([
      3,
      expect.stringMatching(/the schema 7 of a Schema Registry.* --kafka-schema-registry/),
    ]);
  });

  test('a value that has no schema there, or does not fit it, is rejected whole', async () => {
    const registry = await startRegistry();
    const good = avroIn(registry, CLICK)({ user: 'a', n: 1 });
    const bad = [framed(99, 'x'), good.subarray(0, -1), Buffer.concat([good, good])];
    const { records, rejected } = await readAll(await topicWith([...bad, good]), {
      kafka: { schemaRegistry: registry.url },
    });
    expect(records).toEqual([{ user: 'a', n: 1 }]);
    expect(rejected.map(({ text }) => Buffer.from(text, 'base64'))).toEqual(bad);
    expect(rejected.map(({ reason }) => reason).join()).toMatch(
      /schema 99, which .* does not have.*ends too soon.*bytes left over/,
    );
  });

  test('without avsc, a run asks for it', async () => {
    const registry = await startRegistry();
    const topic = await topicWith([avroIn(registry, CLICK)({ user: 'a', n: 1 })]);
    const command = countBy(topic, `--kafka-schema-registry ${registry.url}`);
    await expect(cliWithOnly(['@platformatic'])(command)).rejects.toMatchObject({
      code: 1,
      stderr: expect.stringContaining('needs the package avsc. Install it beside Tidemark: npm install avsc'),
    });
  });

  test('a schema that cannot be used fails the run, and rejects nothing', async () => {
    const registry = await startRegistry();
    const topic = await topicWith([
      framed(registry.add({ schema: JSON.stringify(record('A', { b: 'Unknown' })) }), 'x'),
    ]);
    await expect(readAll(topic, { kafka: { schemaRegistry: registry.url } })).rejects.toThrow(
      'its schema 1 cannot be used: undefined type name: Unknown',
    );
  });

  test.each([['drop'], [503], [404]])(
    'while it is down (%s) the job waits, is not idle, and says why',
    async (trouble) => {
      const registry = await startRegistry();
      const topic = await topicWith([{ user: 'a' }]);
      const clock = new ManualClock();
      const run = await startCounting(topic.location, { schemaRegistry: registry.url }, IN_ORDER.withIdleness('1s'), {
        clock,
      });
      const warnings = [];
      run.on('warning', (warning) => warnings.push(warning));
      await hasRead(run, 1);
      registry.trouble = trouble;
      await topic.send([{ time: T0, value: avroIn(registry, CLICK)({ user: 'a', n: 1 }) }]);
      await expect
        .poll(() => warnings, PATIENCE)
        .toEqual([expect.stringContaining(`Could not read the Schema Registry at ${registry.url}`)]);
      clock.advanceTo(clock.now() + 60_000);
      await run.flush();
      expect(await channelsOf(run)).toMatchObject([{ state: 'unreachable', holds: true }]);
      expect((await run.explain()).text).toContain('which cannot be read. Could not read the Schema Registry');
      registry.trouble = undefined;
      await hasRead(run, 2);
      expect(await run.end()).toMatchObject({ processed: 2, rejected: 0 });
    },
  );

  test('a run that stops while it is down goes on from the waiting message, and one that waits too long fails', async () => {
    const registry = await startRegistry();
    const topic = await topicWith([avroIn(registry, CLICK)({ user: 'a', n: 1 })]);
    const checkpoints = { checkpointDir: scratch().path };
    const start = (kafka = {}) =>
      startCounting(topic.location, { schemaRegistry: registry.url, ...kafka }, IN_ORDER, checkpoints);
    registry.trouble = 500;
    const waiting = await start();
    await expect.poll(() => registry.requests.length, PATIENCE).toBeGreaterThan(0);
    expect(await waiting.suspend()).toMatchObject({ read: 0 });
    await expect((await start({ maxOutage: '50ms' })).finished).rejects.toThrow('It has failed for 50ms');
    registry.trouble = undefined;
    expect(linesOf(await (await start({ stopAtEnd: true })).outputs.counts.toArray())).toEqual(['a 0 1']);
  });

  test('a login is sent, and one that is refused fails the run without being quoted', async () => {
    const registry = await startRegistry();
    const topic = await topicWith([avroIn(registry, CLICK)({ user: 'a', n: 1 })]);
    await valuesOf(topic.location, { kafka: { schemaRegistry: { url: registry.url, token: async () => 'hush' } } });
    registry.trouble = 401;
    const files = scratch({ 'kafka.json': '{"schemaRegistry": {"username": "me"}}' });
    const flags = `--kafka-schema-registry ${registry.url} --kafka-config-file ${files.file('kafka.json')}`;
    const { status, stderr } = await cli(countBy(topic, flags), {
      env: { ...process.env, TIDEMARK_SCHEMA_REGISTRY_PASSWORD: 'hush' },
    });
    expect(registry.requests.map(({ authorization }) => authorization)).toEqual([
      'Bearer hush',
      `Basic ${btoa('me:hush')}`,
    ]);
    expect([status, stderr]).toEqual([1, expect.stringContaining('with the status 401. Check its username')]);
    expect(stderr).not.toContain('hush');
  });
});
