import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { LAUNCHER } from './broker.js';
import type { Topic } from './topics.js';

type Bytes = string | Buffer | null | undefined;

/** A message without a value is a tombstone, and one without a partition goes where its key belongs. */
export interface JavaMessage {
  readonly time: number;
  readonly partition?: number;
  readonly key?: Bytes;
  readonly value?: Bytes;
  readonly headers?: readonly (readonly [string, Bytes])[];
}

async function runClient(args: readonly string[], input = ''): Promise<string> {
  const running = promisify(execFile)(LAUNCHER, ['client', ...args], { maxBuffer: 1 << 28 });
  running.child.stdin.end(input);
  return (await running).stdout;
}

const encoded = (bytes: Bytes): string => (bytes == null ? '-' : Buffer.from(bytes).toString('base64'));
const decoded = (text: string): string | null => (text === '-' ? null : Buffer.from(text, 'base64').toString());

export async function produceWithJava(topic: Topic, messages: readonly JavaMessage[], codec = 'none'): Promise<void> {
  const lines = messages.map(({ time, partition = '-', key, value, headers = [] }) =>
    [partition, time, encoded(key), encoded(value), ...headers.flatMap(([name, each]) => [name, encoded(each)])].join(),
  );
  await runClient(['produce', topic.address, topic.name, codec], lines.join('\n'));
}

/** All that a consumer with `read_committed` sees. */
export async function consumeWithJava(topic: Topic) {
  const lines = (await runClient(['consume', topic.address, topic.name])).split('\n').filter(Boolean);
  return lines.map((line) => {
    const [partition, time, key, value] = line.split(',');
    return { partition: Number(partition), time: Number(time), key: decoded(key), value: decoded(value) };
  });
}

export async function allowScram(address: string, { username, password }): Promise<void> {
  await runClient(['scram', address, username, password]);
}
