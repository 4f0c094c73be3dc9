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
export interface PartitionQueue {
  readonly partition: number;
  readonly messages: Message[];
  /** The batch that is under way, which has the first `count` of the messages. */
  batch?: { readonly bytes: Buffer; readonly count: number } | undefined;
}

export class Producer {
  /** It shrinks for a topic that takes less. */
  #mostBatchBytes = MOST_BATCH_BYTES;
  #partitions = { count: 0, askedMs: Number.NEGATIVE_INFINITY };
  /** By partition: how many messages it has confirmed in the identity's present epoch. */
  #sentCounts: number[] = [];
  #epoch: number | undefined;

  constructor(private readonly client: PatientClient) {}

  async sortByPartition(messages: readonly Message[]): Promise<PartitionQueue[]> {
    if (performance.now() - this.#partitions.askedMs > PARTITION_COUNT_LIFE_MS)
      this.#partitions = { count: await this.client.countPartitions(), askedMs: performance.now() };
    const queues = new Map<number, PartitionQueue>();
    for (const message of messages) {
      const partition = partitionOf(message.key, this.#partitions.count);
      const queue = queues.get(partition);
      if (queue) queue.messages.push(message);
      else queues.set(partition, { partition, messages: [message] });
    }
    return [...queues.values()];
  }

  /** Resolves when every replica in sync has the messages. With an identity, they are part of its open transaction. */
  async send(queues: readonly PartitionQueue[], identity?: ProducerIdentity): Promise<void> {
    if (identity?.producerEpoch !== this.#epoch) [this.#epoch, this.#sentCounts] = [identity?.producerEpoch, []];
    while (queues.some(({ messages }) => messages.length > 0))
      await this.client.request((connections) => this.#sendRound(connections, queues, identity));
  }

  async #sendRound(
    connections: Connections,
    queues: readonly PartitionQueue[],
    identity: ProducerIdentity | undefined,
  ): Promise<void> {
    const byLeader = new Map<number, PartitionQueue[]>();
    for (const queue of queues.filter(({ messages }) => messages.length > 0)) {
      const { leader } = connections.topic.partitions[queue.partition];
      queue.batch ??= this.#nextBatchOf(queue, identity);
      byLeader.set(leader, [...(byLeader.get(leader) ?? []), queue]);
    }
    const sendTo = async ([leader, led]: [number, PartitionQueue[]]): Promise<void> =>
      this.#settle(led, await this.#produce(await connections.toBroker(leader), led, identity));
    // No answer may still be on its way when the next round begins.
    const failure = (await Promise.allSettled([...byLeader].map(sendTo))).find((each) => each.status === 'rejected');
    if (failure) throw failure.reason;
  }

  #nextBatchOf(
    { partition, messages }: PartitionQueue,
    identity: ProducerIdentity | undefined,
  ): PartitionQueue['batch'] {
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
    led: PartitionQueue[],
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
  #settle(led: readonly PartitionQueue[], errorCodes: ReadonlyMap<number, number>): void {
    const errors: Error[] = [];
    for (const queue of led) {
      const { partition, messages, batch } = queue;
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
      queue.batch = undefined;
    }
    if (errors.length > 0) throw errors[0];
  }
}
