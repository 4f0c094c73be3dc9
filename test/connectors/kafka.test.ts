import { read } from 'tidemark';
import { expect, test } from 'vitest';
import { freePorts } from '../support/broker.js';
import { cli, cliWithOnly, scratch } from '../support/cli.js';

// What needs no broker. The rest is in integration/kafka*.test.ts.
const [closedPort] = await freePorts(1);
const TOPIC = `kafka://127.0.0.1:${closedPort}/clicks`;

test.each([
  ['kafka://127.0.0.1/clicks', 'Write kafka://host:port/topic'],
  [`kafka://me:hush@127.0.0.1:${closedPort}/clicks`, 'with no user, password or settings'],
  [`${TOPIC} --output ${TOPIC}?password=hush`, 'with no user, password or settings'],
  [`${TOPIC} ${TOPIC}`, 'is among the inputs twice'],
  [`${TOPIC} --output ${TOPIC}`, 'a topic that is also an input'],
  [`${TOPIC} --output ${TOPIC}2 --output-format csv`, 'leave out --output-format'],
  [`${TOPIC} --kafka-start 2025-03-01T12:00`, 'such as 2025-03-01T12:00:00Z'],
  [`${TOPIC} --format csv`, 'name the columns of its values with --columns'],
  [`${TOPIC} --columns a,b --key user`, 'has no field "user"'],
  [`${TOPIC} --kafka-config-file broken.json`, 'broken.json must be a JSON object'],
  [`${TOPIC} --kafka-config-file partial.json`, 'TIDEMARK_KAFKA_PASSWORD'],
  [
    `${TOPIC} --kafka-field user=value`,
    'must be one of key, decodedKey, headers, partition, offset, timestamp, tombstone',
  ],
  [`${TOPIC} --kafka-field decodedKey`, 'the part decodedKey needs --kafka-schema-registry'],
  [`${TOPIC} --kafka-field at=offset --kafka-field at=timestamp`, 'gives the field "at" twice'],
  [`${TOPIC} --kafka-schema-registry localhost:8081`, 'a URL such as http://localhost:8081'],
  [`${TOPIC} --kafka-schema-registry http://me:hush@127.0.0.1:${closedPort}`, 'with no user, password or settings'],
  [`${TOPIC} --kafka-schema-registry http://127.0.0.1:${closedPort} --columns a,b`, 'cannot go with the format "csv"'],
  [
    `${TOPIC} --kafka-schema-registry http://127.0.0.1:${closedPort} --kafka-config-file login.json`,
    'TIDEMARK_SCHEMA_REGISTRY_PASSWORD',
  ],
  [`${TOPIC} --kafka-config-file address.json`, 'Give its address with --kafka-schema-registry'],
  [`${TOPIC} --kafka-transactional-id one`, 'needs --output kafka://'],
  [`${TOPIC} --kafka-event-time --output out.jsonl`, 'needs --output kafka://'],
  [`${TOPIC} --output ${TOPIC}2 --kafka-transactional-id one`, '--kafka-transactional-id needs --checkpoint-dir'],
  ['rows.csv --time ts --kafka-field key', 'leave out the options for reading Kafka'],
  [`${TOPIC} rows.csv`, 'Say which field has the event time'],
  ['rows.csv --time ts --kafka-stop-at-end', 'leave out the options for reading Kafka'],
])('run %s is a wrong call', async (args, advice) => {
  const files = scratch({
    'rows.csv': 'ts\n1\n',
    'broken.json': '{"sasl": {"password": hush}}',
    'login.json': '{"schemaRegistry": {"username": "me"}}',
    'address.json': '{"schemaRegistry": {"url": "http://me:hush@127.0.0.1"}}',
    'partial.json': '{"sasl": {"mechanism": "PLAIN", "username": "me"}}',
  });
  const { status, stderr } = await cli(`run ${args} --window 1s`, { cwd: files.path });
  expect([status, stderr]).toEqual([2, expect.stringContaining(advice)]);
  expect(stderr).not.toContain('hush');
});

test('a start that is no time is refused', () => {
  expect(() => read(TOPIC, { kafka: { start: new Date('soon') } })).toThrow('"earliest", "latest", or a time');
});

test.each([
  [{ fields: ['key'] }, "must be an object, such as { user: 'key' }"],
  [{ fields: { key: 'user' } }, 'The part of a message for the field "key" is "user"'],
  [{ schemaRegistry: { address: 'http://127.0.0.1' } }, 'schemaRegistry has no option "address"'],
])('the options %j are refused', (kafka, advice) => {
  expect(() => read(TOPIC, { kafka })).toThrow(advice);
});

test('a broker that is not there fails the start', async () => {
  const { status, stderr } = await cli(`run ${TOPIC} --window 1s`);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/Could not connect to kafka:.*ECONNREFUSED/)]);
});

test('without the client, files are read and Kafka asks for it', async () => {
  const bare = cliWithOnly([], { 'rows.csv': 'ts\n1\n' });
  const run = (input: string) => bare(`run ${input} --time ts --window 1s`);
  expect((await run('rows.csv')).stdout).toBe('{"start":0,"end":1000,"count":1}\n');
  await expect(run(TOPIC)).rejects.toMatchObject({
    code: 2,
    stderr: expect.stringContaining('npm install @platformatic/kafka@2'),
  });
});
