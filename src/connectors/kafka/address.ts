import { UsageError } from '../../errors.js';
import { isFlagJob } from '../../setting-names.js';

const BROKER = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i;
const TOPIC = /^[\w.-]{1,249}$/;
const LARGEST_PORT = 65_535;

export interface BrokerAddress {
  readonly host: string;
  readonly port: number;
}

export interface KafkaLocation {
  readonly type: 'kafka';
  /** As it was written. */
  readonly name: string;
  readonly brokers: readonly BrokerAddress[];
  readonly topic: string;
}

export function isKafka(location: string): boolean {
  return /^kafka:\/\//i.test(location);
}

/** Brokers come and go, so a checkpoint knows a topic by its name and its id. */
export function withoutBrokers(text: string): string {
  return text.replace(/kafka:\/\/[^/]*\//gi, 'kafka:///');
}

/** Reads `kafka://host:port/topic`. It may have several brokers, with commas between. */
export function parseKafkaLocation(name: string): KafkaLocation {
  // Such a location may hold a password, so this message does not repeat it.
  if (/[@?=;]/.test(name))
    throw new UsageError(
      `A Kafka location is kafka://host:port/topic, with no user, password or settings. Put those in ${isFlagJob() ? 'the file of --kafka-config-file' : 'the Kafka options'}.`,
    );
  const [authority, topic = '', ...rest] = name.replace(/^kafka:\/\//i, '').split('/');
  const brokers = authority.split(',').map((text) => {
    const [, bracketed, plain, port] = BROKER.exec(text) ?? [];
    return { host: bracketed ?? plain, port: Number(port) };
  });
  const hasBrokers = brokers.every(({ port }) => port > 0 && port <= LARGEST_PORT);
  if (isKafka(name) && hasBrokers && TOPIC.test(topic) && rest.length === 0)
    return { type: 'kafka', name, brokers, topic };
  throw new UsageError(
    `${name} is no Kafka location. Write kafka://host:port/topic, as in kafka://localhost:9092/clicks.`,
  );
}
