/*
 * Sends messages to the leaders of their partitions. Each partition has one batch under way at a time, which is sent again,
 * byte for byte, until the leader has confirmed it. In a transaction the leader drops such a repeat, and otherwise it keeps it.
 */

import { performance } from 'node:perf_hooks';
import type * as Kafka from '@platformatic/kafka';
import { hasAnswered } from './faults.js';
import { batchOf, type Message, type ProducerIdentity, partitionOf, sizeOf } from './outgoing-batches.js';
import type { Connections, PatientClient } from './patient-client.js';

/** Half of what a broker takes by default. */
const MOST_BATCH_BYTES = 512 << 10;
const ALL_REPLICAS = -1;
const REPLICATION_TIMEOUT_MS = 20_000;
const PARTITION_COUNT_LIFE_MS = 10_000;
const SEQUENCE_LIMIT = 2 ** 31;

/** The messages that one partition is to get. */
export interface Backlog {
  readonly partition: number;
  readonly messages: Message[];
  /** Of the first so many of them. */
  batch?: { readonly bytes: Buffer; readonly count: number } | undefined;
}

export class Producer {
  /** It shrinks for a topic that takes less. */
  #mostBatchBytes = MOST_BATCH_BYTES;
  #partitions = { count: 0, askedMs: Number.NEGATIVE_INFINITY };
  /** By partition: how many messages it has confirmed. */
  readonly #sentCounts: number[] = [];

  constructor(private readonly client: PatientClient) {}

  async sortByPartition(messages: readonly Message[]): Promise<Backlog[]> {
    if (performance.now() - this.#partitions.askedMs > PARTITION_COUNT_LIFE_MS)
      this.#partitions = { count: await this.client.countPartitions(), askedMs: performance.now() };
    const backlogs = new Map<number, Backlog>();
    for (const message of messages) {
      const partition = partitionOf(message.key, this.#partitions.count);
      const backlog = backlogs.get(partition);
      if (backlog) backlog.messages.push(message);
      else backlogs.set(partition, { partition, messages: [message] });
    }
    return [...backlogs.values()];
  }

  /** Resolves when every replica in sync has the messages. With an identity, they are part of its open transaction. */
  async send(backlogs: readonly Backlog[], identity?: ProducerIdentity): Promise<void> {
    while (backlogs.some(({ messages }) => messages.length > 0))
      await this.client.request((connections) => this.#sendRound(connections, backlogs, identity));
  }

  async #sendRound(
    connections: Connections,
    backlogs: readonly Backlog[],
    identity: ProducerIdentity | undefined,
  ): Promise<void> {
    const byLeader = new Map<number, Backlog[]>();
    for (const backlog of backlogs.filter(({ messages }) => messages.length > 0)) {
      const { leader } = connections.topic.partitions[backlog.partition];
      backlog.batch ??= this.#nextBatchOf(backlog, identity);
      byLeader.set(leader, [...(byLeader.get(leader) ?? []), backlog]);
    }
    const sendTo = async ([leader, led]: [number, Backlog[]]): Promise<void> =>
      this.#settle(led, await this.#produce(await connections.toBroker(leader), led, identity));
    // No answer may still be on its way when the next round begins.
    const failure = (await Promise.allSettled([...byLeader].map(sendTo))).find((each) => each.status === 'rejected');
    if (failure) throw failure.reason;
  }

  #nextBatchOf({ partition, messages }: Backlog, identity: ProducerIdentity | undefined): Backlog['batch'] {
    let byteCount = 0;
    const end = messages.findIndex((message, index) => {
      byteCount += sizeOf(message);
      return index > 0 && byteCount > this.#mostBatchBytes;
    });
    const count = end < 0 ? messages.length : end;
    const sequence = identity && { ...identity, firstNumber: this.#sentCounts[partition] ?? 0 };
    return { bytes: batchOf(messages.slice(0, count), sequence, this.client.cluster.library.crc32c), count };
  }

  /** Resolves with Kafka's error code for each partition, which is 0 if it has taken its batch. */
  async #produce(
    connection: Kafka.Connection,
    led: Backlog[],
    identity: ProducerIdentity | undefined,
  ): Promise<Map<number, number>> {
    const { library, location } = this.client.cluster;
    const { key, version } = library.produceV3.api;
    const write = (): Kafka.Writer => {
      const writer = library.Writer.create().appendString(identity?.transactionalId ?? null, false);
      const topicCount = 1;
      writer.appendInt16(ALL_REPLICAS).appendInt32(REPLICATION_TIMEOUT_MS).appendInt32(topicCount);
      writer.appendString(location.topic, false).appendInt32(led.length);
      for (const { partition, batch } of led) writer.appendInt32(partition).appendBytes(batch?.bytes, false);
      return writer;
    };
    const { responses } = await library
      .createAPI<[], Kafka.produceV3.ProduceResponse>(
        key,
        version,
        write,
        library.produceV3.parseResponse,
        false,
        false,
      )
      .async(connection)
      .catch((error: unknown): Kafka.produceV3.ProduceResponse => {
        // The other partitions may have taken theirs.
        if (error instanceof library.ResponseError) return error.response;
        throw error;
      });
    return new Map(responses[0].partitionResponses.map(({ index, errorCode }) => [index, errorCode]));
  }

  /** Throws the first error that a smaller batch would not mend. */
  #settle(led: readonly Backlog[], errorCodes: ReadonlyMap<number, number>): void {
    const errors: Error[] = [];
    for (const backlog of led) {
      const { partition, messages, batch } = backlog;
      const code = errorCodes.get(partition);
      if (!batch || code === undefined) continue;
      const error = code === 0 ? undefined : new this.client.cluster.library.ProtocolError(code);
      if (!error) {
        messages.splice(0, batch.count);
        this.#sentCounts[partition] = ((this.#sentCounts[partition] ?? 0) + batch.count) % SEQUENCE_LIMIT;
      } else if (batch.count > 1 && hasAnswered(error, 'MESSAGE_TOO_LARGE', 'RECORD_LIST_TOO_LARGE'))
        this.#mostBatchBytes = Math.min(this.#mostBatchBytes, batch.bytes.length / 2);
      else {
        errors.push(error);
        continue;
      }
      backlog.batch = undefined;
    }
    if (errors.length > 0) throw errors[0];
  }
}
