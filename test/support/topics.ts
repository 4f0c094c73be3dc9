import { Admin, Producer } from '@platformatic/kafka';
import { onTestFinished, vi } from 'vitest';

// The client calls this, which Node 20 lacks.
Promise.withResolvers ??= function withResolvers<Value>() {
  let settlers = {};
  const promise = new Promise<Value>((resolve, reject) => {
    settlers = { resolve, reject };
  });
  return { promise, ...settlers } as PromiseWithResolvers<Value>;
};

const MOST_IN_A_REQUEST = 2000;

/** A value that is neither text nor bytes is sent as JSON, and a message without one is a tombstone. */
export interface Sent {
  readonly time: number;
  readonly partition?: number;
  readonly key?: string | Buffer;
  readonly value?: unknown;
}

let topicCount = 0;

/** A topic for one test. Each call has a connection of its own, so a restart of the broker does not bother it. */
export class Topic {
  readonly name = `topic-${topicCount++}`;
  readonly location: string;
  readonly #options;

  static async create(
    address: string,
    partitions = 1,
    settings: Record<string, string> = {},
    replicas = 1,
  ): Promise<Topic> {
    const topic = new Topic(address);
    const configs = Object.entries(settings).map(([name, value]) => ({ name, value }));
    await topic.#administer((admin) => admin.createTopics({ topics: [topic.name], partitions, replicas, configs }));
    await topic.#awaitPartitions(partitions);
    return topic;
  }

  private constructor(readonly address: string) {
    this.location = `kafka://${address}/${this.name}`;
    this.#options = { clientId: 'test', bootstrapBrokers: address.split(','), retries: 100, retryDelay: 100 };
  }

  async send(sent: readonly Sent[], compression: 'none' | 'gzip' | 'snappy' | 'lz4' = 'none'): Promise<void> {
    const producer = new Producer({ ...this.#options, compression });
    for (let from = 0; from < sent.length; from += MOST_IN_A_REQUEST)
      await producer.send({ messages: this.#messagesOf(sent.slice(from, from + MOST_IN_A_REQUEST)), acks: -1 });
    await producer.close();
  }

  /** Returns a function that sends messages in a transaction, which it leaves open. */
  transactor(): (sent: readonly Sent[]) => Promise<{ commit(): Promise<void>; abort(): Promise<void> }> {
    const producer = new Producer({ ...this.#options, idempotent: true, transactionalId: this.name });
    onTestFinished(() => producer.close());
    return async (sent) => {
      const transaction = await producer.beginTransaction();
      await transaction.send({ messages: this.#messagesOf(sent) });
      return transaction;
    };
  }

  async growTo(count: number): Promise<void> {
    await this.#administer((admin) =>
      admin.createPartitions({ topics: [{ name: this.name, count, assignments: null }] }),
    );
    await this.#awaitPartitions(count);
  }

  /** By partition: the id of its leader, and how many replicas are in sync. */
  async leaders(): Promise<{ leader: number; inSync: number }[]> {
    const { topics } = await this.#administer((admin) => admin.metadata({ topics: [this.name], forceUpdate: true }));
    return topics.get(this.name).partitions.map(({ leader, isr }) => ({ leader, inSync: isr.length }));
  }

  async forgetGroup(group: string): Promise<void> {
    await this.#administer((admin) => admin.deleteGroups({ groups: [group] }));
  }

  async makeAnew(): Promise<void> {
    await this.#administer((admin) => admin.deleteTopics({ topics: [this.name] }));
    await this.#administer((admin) => admin.createTopics({ topics: [this.name], partitions: 1, replicas: 1 }));
    await this.#awaitPartitions(1);
  }

  async deleteBefore(offset: number): Promise<void> {
    const partitions = [{ partition: 0, offset: BigInt(offset) }];
    await this.#administer((admin) => admin.deleteRecords({ topics: [{ name: this.name, partitions }] }));
  }

  /** By partition, by default for the group that has the topic's name. */
  async committed(name = this.name): Promise<number[]> {
    const [group] = await this.#administer((admin) => admin.listConsumerGroupOffsets({ groups: [name] }));
    const offsets: number[] = [];
    for (const { partitionIndex, committedOffset } of group.topics.flatMap(({ partitions }) => partitions))
      offsets[partitionIndex] = Number(committedOffset);
    return offsets;
  }

  #messagesOf(sent: readonly Sent[]) {
    return sent.map(({ time, partition = 0, key, value }) => ({
      topic: this.name,
      partition,
      timestamp: BigInt(time),
      ...(key !== undefined && { key: Buffer.from(key) }),
      ...(value !== undefined && {
        value: Buffer.from(typeof value === 'string' || value instanceof Buffer ? value : JSON.stringify(value)),
      }),
    }));
  }

  /** The controller answers before the broker leads the new partitions. */
  #awaitPartitions(count: number): Promise<void> {
    const partitions = Array.from({ length: count }, (_, partitionIndex) => ({ partitionIndex, timestamp: -1n }));
    const ask = (admin: Admin) => admin.listOffsets({ topics: [{ name: this.name, partitions }] });
    return vi.waitFor(async () => void (await this.#administer(ask)), { timeout: 30_000 });
  }

  async #administer<Result>(use: (admin: Admin) => Promise<Result>): Promise<Result> {
    const admin = new Admin(this.#options);
    return use(admin).finally(() => admin.close());
  }
}
