import type * as Kafka from '@platformatic/kafka';
import { codeOf, UsageError } from '../../errors.js';
import type { KafkaConnection } from '../../plan/kafka-options.js';
import { positiveDuration } from '../../time/duration.js';
import type { BrokerAddress, KafkaLocation } from './address.js';
import { hasAnswered, isUnknownTopic, Outage, openingFault } from './faults.js';
import { securityOf } from './security.js';

const PACKAGE = '@platformatic/kafka';
const INSTALLING_ADVICE = `Kafka needs the package ${PACKAGE}. Install it beside Tidemark: npm install ${PACKAGE}@2`;
/** By the code of the error with which the client has failed to load. The last two come from `require`, as under Jest. */
const LOADING_ADVICE = new Map<unknown, string>([
  ['ERR_MODULE_NOT_FOUND', INSTALLING_ADVICE],
  ['MODULE_NOT_FOUND', INSTALLING_ADVICE],
  [
    'ERR_REQUIRE_ESM',
    `Kafka needs the package ${PACKAGE}, an ES module, which cannot be loaded here. Run Jest on Node 24.9 or later with --experimental-vm-modules, or give the job an input() in its tests.`,
  ],
]);
const REQUEST_TIMEOUT_MS = 30_000;
const ELECTION_ERRORS = ['LEADER_NOT_AVAILABLE', 'REPLICA_NOT_AVAILABLE', 'LISTENER_NOT_FOUND'];

const keyOf = ({ host, port }: BrokerAddress): string => `${host}:${port}`;

/** All that it takes to make a client for one topic. */
export interface Cluster {
  readonly location: KafkaLocation;
  readonly library: typeof Kafka;
  readonly maxOutageMs: number;
  /** Those of the location and those that the cluster has named, by address. A new client asks the first that connects. */
  readonly brokers: Map<string, BrokerAddress>;
  /** For a client that does not retry by itself. They hold secrets, which a function keeps from being inspected. */
  clientOptions(): Kafka.BaseOptions;
}

/** Resolves once a broker has answered, and has the topic. */
export async function clusterOf(location: KafkaLocation, connection: KafkaConnection): Promise<Cluster> {
  const maxOutageMs = positiveDuration(connection.maxOutage ?? '5m', 'maxOutage');
  const { tls, sasl } = await securityOf(connection);
  const brokers = new Map(location.brokers.map((broker) => [keyOf(broker), broker]));
  const cluster: Cluster = {
    location,
    library: await loadLibrary(),
    maxOutageMs,
    brokers,
    clientOptions: () => ({
      clientId: 'tidemark',
      bootstrapBrokers: [...brokers.values()],
      autocreateTopics: false,
      retries: 0,
      requestTimeout: REQUEST_TIMEOUT_MS,
      ...(tls && { tls }),
      ...(sasl && { sasl }),
    }),
  };
  await requireTopic(cluster);
  return cluster;
}

/** The topic's id and its partitions' leaders, as they are now. */
export async function describeTopic(
  client: Kafka.Base,
  { location: { topic }, brokers }: Cluster,
): Promise<Kafka.ClusterTopicMetadata> {
  const [[firstKey, first]] = brokers;
  const metadata = await client.metadata({ topics: [topic], forceUpdate: true }).catch((error: unknown) => {
    // A broker that has frozen still takes connections, so the next client must start with another.
    brokers.delete(firstKey);
    brokers.set(firstKey, first);
    throw error;
  });
  for (const { host, port } of metadata.brokers.values()) brokers.set(keyOf({ host, port }), { host, port });
  const described = metadata.topics.get(topic);
  if (!described) throw new Error(`Unknown topic ${topic}.`);
  return described;
}

/**
 * Tries each broker once. If none answers, the address is probably wrong, and waiting would not help. A cluster that does
 * answer may still be electing a leader, which is for the caller to wait out.
 */
async function requireTopic(cluster: Cluster): Promise<void> {
  for (let untried = cluster.brokers.size - 1; ; untried--) {
    const client = new cluster.library.Admin(cluster.clientOptions());
    try {
      await describeTopic(client, cluster);
      return;
    } catch (error) {
      if (hasAnswered(error, ...ELECTION_ERRORS)) return;
      if (untried === 0 || isUnknownTopic(error)) throw openingFault(cluster.location, error);
    } finally {
      await closeQuietly(client);
    }
  }
}

export function outageOf({ location, maxOutageMs }: Cluster, verb: string, warn: (message: string) => void): Outage {
  return new Outage({ action: `${verb} ${location.name}`, checks: 'the brokers', maxOutageMs }, warn);
}

/** `client` must have described the topic, which is how it knows the brokers. */
export async function connectionTo(client: Kafka.Base, brokerId: number): Promise<Kafka.Connection> {
  const connection = (await client.connectToBrokers([brokerId])).get(brokerId);
  if (connection) return connection;
  throw new Error(`The broker ${brokerId} has left the cluster.`);
}

/** A connection that is already broken has nothing more to tell. */
export async function closeQuietly(client: { close(): Promise<void> } | undefined): Promise<void> {
  await client?.close().catch(() => {});
}

export async function loadLibrary(): Promise<typeof Kafka> {
  // The client calls this, which Node 20 lacks.
  if (typeof Promise.withResolvers !== 'function')
    Object.defineProperty(Promise, 'withResolvers', { value: withResolvers, writable: true, configurable: true });
  try {
    return await import('@platformatic/kafka');
  } catch (error) {
    const advice = LOADING_ADVICE.get(codeOf(error));
    throw advice ? new UsageError(advice, { cause: error }) : error;
  }
}

function withResolvers<Value>(): PromiseWithResolvers<Value> {
  let settlers: Omit<PromiseWithResolvers<Value>, 'promise'> = { resolve() {}, reject() {} };
  const promise = new Promise<Value>((resolve, reject) => {
    settlers = { resolve, reject };
  });
  return { promise, ...settlers };
}
