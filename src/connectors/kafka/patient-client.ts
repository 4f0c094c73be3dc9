/* Makes requests to a cluster, and makes them again through changes of leader and outages. */

import { performance } from 'node:perf_hooks';
import type * as Kafka from '@platformatic/kafka';
import { type Cluster, closeQuietly, connectionTo, describeTopic, outageOf } from './cluster.js';
import { hasAnswered, isRefused, type Outage } from './faults.js';

/** The broker is the right one, and only needs a moment. */
const BUSY_ERRORS = ['CONCURRENT_TRANSACTIONS', 'UNSTABLE_OFFSET_COMMIT', 'COORDINATOR_LOAD_IN_PROGRESS'];
const FENCING_ERRORS = ['PRODUCER_FENCED', 'INVALID_PRODUCER_EPOCH', 'INVALID_PRODUCER_ID_MAPPING'];

/** Each consumer group, and each transactional id, has one broker as its coordinator. */
export const Coordinator = { OfGroup: 0, OfTransactions: 1 } as const;

/** Connections to the topic's leaders and to coordinators. They are all dropped, and found anew, after a failure. */
export class Connections {
  readonly #coordinators = new Map<string, number>();

  constructor(
    private readonly library: typeof Kafka,
    private readonly client: Kafka.Base,
    public topic: Kafka.ClusterTopicMetadata,
  ) {}

  toBroker(id: number): Promise<Kafka.Connection> {
    return connectionTo(this.client, id);
  }

  async toCoordinator(type: (typeof Coordinator)[keyof typeof Coordinator], name: string): Promise<Kafka.Connection> {
    const key = `${type} ${name}`;
    let id = this.#coordinators.get(key);
    if (id === undefined) {
      const anyBroker = await this.toBroker(this.topic.partitions[0].leader);
      id = (await this.library.findCoordinatorV3.api.async(anyBroker, type, [name])).coordinators[0].nodeId;
      this.#coordinators.set(key, id);
    }
    return this.toBroker(id);
  }
}

export class PatientClient {
  /** How many tries have failed in such a way that their requests may still reach a broker. */
  strayCount = 0;
  readonly #stopping = new AbortController();
  readonly #outage: Outage;
  #client: Kafka.Base | undefined;
  #connections: Connections | undefined;

  constructor(
    readonly cluster: Cluster,
    warn: (message: string) => void,
  ) {
    this.#outage = outageOf(cluster, 'write to', warn);
  }

  /** The present connections. There are none before the first request, and just after a failure. */
  get connections(): Connections | undefined {
    return this.#connections;
  }

  /** Calls `attempt` until it succeeds, so it must do no harm when repeated. Make one request at a time. */
  async request<Result>(attempt: (connections: Connections) => Promise<Result>): Promise<Result> {
    const { signal } = this.#stopping;
    for (;;) {
      signal.throwIfAborted();
      const triedMs = performance.now();
      try {
        const result = await attempt(this.#connections ?? (await this.#connect()));
        this.#outage.end();
        return result;
      } catch (error) {
        if (hasAnswered(error, ...FENCING_ERRORS)) throw this.#fenced();
        if (!(hasAnswered(error, ...BUSY_ERRORS) || isRefused(error))) {
          this.strayCount++;
          await this.disconnect();
        }
        await this.#outage.endure(error, signal, triedMs);
      }
    }
  }

  /** Asks the cluster each time, since the topic may have gained partitions. */
  countPartitions(): Promise<number> {
    return this.request(async (connections) => {
      if (this.#client) connections.topic = await describeTopic(this.#client, this.cluster);
      return connections.topic.partitionsCount;
    });
  }

  /** Makes no further try. A request that is under way fails with the reason, at the latest on `disconnect`. */
  stop(reason: unknown): void {
    this.#stopping.abort(reason);
  }

  async disconnect(): Promise<void> {
    const client = this.#client;
    this.#client = this.#connections = undefined;
    await closeQuietly(client);
  }

  #fenced(): Error {
    return new Error(
      `Could not write to ${this.cluster.location.name}: Kafka has fenced this run, because another has started with the same transactional id, or because a transaction has timed out. No result has been repeated. If no other run is meant to go on, run this one again.`,
    );
  }

  async #connect(): Promise<Connections> {
    const { library, clientOptions } = this.cluster;
    await this.disconnect();
    this.#stopping.signal.throwIfAborted();
    const client = new library.Admin(clientOptions());
    this.#client = client;
    this.#connections = new Connections(library, client, await describeTopic(client, this.cluster));
    return this.#connections;
  }
}
