/*
 * Kafka's transactions, as a store for committed batches. The id of the last batch is kept as an offset of a consumer
 * group, since those are the one thing besides messages that a transaction can hold.
 *
 * A request whose answer was lost is simply made again. The run never starts under its id a second time, because that would
 * take the id back from a newer run.
 */

import { setTimeout as delay } from 'node:timers/promises';
import type * as Kafka from '@platformatic/kafka';
import { hasAnswered } from './faults.js';
import type { ProducerIdentity } from './outgoing-batches.js';
import { Coordinator, type PatientClient } from './patient-client.js';

/** A transaction must outlast an outage by the time that it takes to write one, and to find that a broker has frozen. */
const TIMEOUT_MARGIN_MS = 60_000;
/** What a broker allows by default. */
const LONGEST_TIMEOUT_MS = 900_000;
const SHORTEST_TIMEOUT_MS = 1000;
const ABORT_PATIENCE_MS = 1000;
/** The offset is that of the group in this partition of the topic. */
const KEEPING_PARTITION = 0;
const NONE = -1;

/** The consumer group whose offset is the id of the last batch. */
const groupOf = (transactionalId: string): string => `${transactionalId}-tidemark-sink`;

export class Transactions {
  /** The partitions of the open transaction. */
  readonly #partitions = new Set<number>();
  readonly #library: typeof Kafka;
  readonly #topic: string;
  /** The client's `strayCount` when the identity's epoch began. */
  #strayCount: number;

  /** Takes the id over. Kafka finishes or aborts the open transaction of whoever had it, and refuses that producer from now on. */
  static async start(client: PatientClient, transactionalId: string): Promise<Transactions> {
    const { library, maxOutageMs } = client.cluster;
    let timeoutMs = Math.min(Math.ceil(maxOutageMs) + TIMEOUT_MARGIN_MS, LONGEST_TIMEOUT_MS);
    const { producerId, producerEpoch } = await client.request(async (connections) => {
      const coordinator = await connections.toCoordinator(Coordinator.OfTransactions, transactionalId);
      // A cluster does not tell its limit, only that a timeout is beyond it.
      for (; ; timeoutMs = Math.floor(timeoutMs / 2)) {
        try {
          return await library.initProducerIdV4.api.async(coordinator, transactionalId, timeoutMs, BigInt(NONE), NONE);
        } catch (error) {
          if (timeoutMs < SHORTEST_TIMEOUT_MS || !hasAnswered(error, 'INVALID_TRANSACTION_TIMEOUT')) throw error;
        }
      }
    });
    return new Transactions(client, { transactionalId, producerId, producerEpoch }, timeoutMs);
  }

  /** After `timeoutMs`, Kafka aborts a transaction by itself. */
  private constructor(
    private readonly client: PatientClient,
    public identity: ProducerIdentity,
    readonly timeoutMs: number,
  ) {
    this.#library = client.cluster.library;
    this.#topic = client.cluster.location.topic;
    this.#strayCount = client.strayCount;
  }

  /** Nothing if no batch has been committed, or Kafka has forgotten it. This waits for a commit that is still under way. */
  async lastId(): Promise<number | undefined> {
    const groupId = groupOf(this.identity.transactionalId);
    const topics = [{ name: this.#topic, partitionIndexes: [KEEPING_PARTITION] }];
    const answer = await this.client.request(async (connections) => {
      const coordinator = await connections.toCoordinator(Coordinator.OfGroup, groupId);
      return this.#library.offsetFetchV7.api.async(coordinator, [{ groupId, topics }], true);
    });
    const id = Number(answer.topics[0].partitions[0].committedOffset);
    return id < 0 ? undefined : id;
  }

  /** Call before sending to them. The first call begins a transaction. */
  async include(partitions: readonly number[]): Promise<void> {
    const added = partitions.filter((partition) => !this.#partitions.has(partition));
    if (added.length === 0) return;
    for (const partition of added) this.#partitions.add(partition);
    const transaction = { ...this.identity, verifyOnly: false, topics: [{ name: this.#topic, partitions: added }] };
    await this.#askCoordinator((coordinator) =>
      this.#library.addPartitionsToTxnV3.api.async(coordinator, [transaction]),
    );
  }

  /** Readers then see all that has been sent, and `lastId` gives this id. Until then they see none of it. */
  async commit(id: number): Promise<void> {
    const { transactionalId, producerId, producerEpoch } = this.identity;
    const { addOffsetsToTxnV3, txnOffsetCommitV3 } = this.#library;
    const group = groupOf(transactionalId);
    await this.#askCoordinator((coordinator) =>
      addOffsetsToTxnV3.api.async(coordinator, transactionalId, producerId, producerEpoch, group),
    );
    const offset = { partitionIndex: KEEPING_PARTITION, committedOffset: BigInt(id), committedLeaderEpoch: NONE };
    const topics = [{ name: this.#topic, partitions: [offset] }];
    await this.client.request(async (connections) => {
      const coordinator = await connections.toCoordinator(Coordinator.OfGroup, group);
      const [generation, member] = [NONE, ''];
      await txnOffsetCommitV3.api.async(
        coordinator,
        transactionalId,
        group,
        producerId,
        producerEpoch,
        generation,
        member,
        null,
        topics,
      );
    });
    await this.#askCoordinator((coordinator) => this.#end(coordinator, true));
    this.#partitions.clear();
    if (this.client.strayCount > this.#strayCount) await this.#raiseEpoch();
  }

  /** An open transaction holds readers up until the next run or its timeout. So a run that fails tries once to abort it. */
  async abortQuietly(): Promise<void> {
    if (this.#partitions.size === 0) return;
    const aborting = this.client.connections
      ?.toCoordinator(Coordinator.OfTransactions, this.identity.transactionalId)
      .then((coordinator) => this.#end(coordinator, false))
      .catch(() => {});
    await Promise.race([aborting, delay(ABORT_PATIENCE_MS, undefined, { ref: false })]);
  }

  /**
   * A request that was given up may still arrive, and would count for the next transaction: a late commit would commit half
   * of it. Brokers refuse a request of an earlier epoch. Only whoever has the present epoch can raise it like this.
   */
  async #raiseEpoch(): Promise<void> {
    const { transactionalId, producerId, producerEpoch } = this.identity;
    const raised = await this.#askCoordinator((coordinator) =>
      this.#library.initProducerIdV4.api.async(coordinator, transactionalId, this.timeoutMs, producerId, producerEpoch),
    );
    this.identity = { transactionalId, producerId: raised.producerId, producerEpoch: raised.producerEpoch };
    this.#strayCount = this.client.strayCount;
  }

  #end(coordinator: Kafka.Connection, commits: boolean): Promise<unknown> {
    const { transactionalId, producerId, producerEpoch } = this.identity;
    return this.#library.endTxnV3.api.async(coordinator, transactionalId, producerId, producerEpoch, commits);
  }

  #askCoordinator<Answer>(ask: (coordinator: Kafka.Connection) => Promise<Answer>): Promise<Answer> {
    return this.client.request(async (connections) =>
      ask(await connections.toCoordinator(Coordinator.OfTransactions, this.identity.transactionalId)),
    );
  }
}
