import type * as Kafka from '@platformatic/kafka';
import { codeOf, UsageError } from '../../errors.js';
import type { KafkaConnection } from '../../plan/kafka-options.js';
import { positiveDuration } from '../../time/duration.js';
import type { KafkaLocation } from './address.js';
import { securityOf } from './security.js';

const PACKAGE = '@platformatic/kafka';
const REQUEST_TIMEOUT_MS = 30_000;

/** All that it takes to make a client for one topic. */
export interface Cluster {
  readonly location: KafkaLocation;
  readonly library: typeof Kafka;
  readonly maxOutageMs: number;
  /** For a client that does not retry by itself. They hold secrets, which a function keeps from being inspected. */
  clientOptions(): Kafka.BaseOptions;
}

export async function clusterOf(location: KafkaLocation, connection: KafkaConnection): Promise<Cluster> {
  const maxOutageMs = positiveDuration(connection.maxOutage ?? '5m', 'maxOutage');
  const { tls, sasl } = await securityOf(connection);
  return {
    location,
    library: await loadLibrary(),
    maxOutageMs,
    clientOptions: () => ({
      clientId: 'tidemark',
      bootstrapBrokers: [...location.brokers],
      autocreateTopics: false,
      retries: 0,
      requestTimeout: REQUEST_TIMEOUT_MS,
      ...(tls && { tls }),
      ...(sasl && { sasl }),
    }),
  };
}

/** The topic's id and its partitions' leaders, as they are now. */
export async function describeTopic(client: Kafka.Base, { topic }: KafkaLocation): Promise<Kafka.ClusterTopicMetadata> {
  const described = (await client.metadata({ topics: [topic], forceUpdate: true })).topics.get(topic);
  if (!described) throw new Error(`Unknown topic ${topic}.`);
  return described;
}

/** A connection that is already broken has nothing more to tell. */
export async function closeQuietly(client: { close(): Promise<void> } | undefined): Promise<void> {
  await client?.close().catch(() => {});
}

async function loadLibrary(): Promise<typeof Kafka> {
  // The client calls this, which Node 20 lacks.
  if (typeof Promise.withResolvers !== 'function')
    Object.defineProperty(Promise, 'withResolvers', { value: withResolvers, writable: true, configurable: true });
  try {
    return await import('@platformatic/kafka');
  } catch (error) {
    if (codeOf(error) !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new UsageError(`Kafka needs the package ${PACKAGE}. Install it beside Tidemark: npm install ${PACKAGE}@2`, {
      cause: error,
    });
  }
}

function withResolvers<Value>(): PromiseWithResolvers<Value> {
  let settlers: Omit<PromiseWithResolvers<Value>, 'promise'> = { resolve() {}, reject() {} };
  const promise = new Promise<Value>((resolve, reject) => {
    settlers = { resolve, reject };
  });
  return { promise, ...settlers };
}
