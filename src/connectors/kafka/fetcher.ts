/* Fetches for the partitions of one topic, from each of their leaders. */

import type { ClusterTopicMetadata, Consumer } from '@platformatic/kafka';
import { type Cluster, closeQuietly, connectionTo } from './cluster.js';
import { FETCH_KEY, FetchSession, NEWEST_FETCH_VERSION } from './fetch-protocol.js';
import type { PartitionInput } from './partition-input.js';

/** An answer is checked and decompressed in one go on the host's thread, so answers are kept small. */
const MOST_FETCH_BYTES = 2 << 20;
/** What may wait to be cut, between all partitions and for each. */
const AHEAD_BYTES = { all: 16 << 20, fewest: 16 << 10, most: 1 << 20 };
/** How long a broker may hold a fetch that has nothing. A partition that was left out must not wait for long. */
const WAIT_MS = { usual: 250, withOneLeftOut: 10 };

/** One client's fetches, at most one to each leader at a time. After any failure it is closed, and another is made. */
export class Fetcher {
  readonly consumer: Consumer;
  failure: { readonly error: unknown } | undefined;
  readonly #busyLeaders = new Set<number>();
  /** By leader. */
  readonly #sessions = new Map<number, FetchSession>();
  #version: number | undefined;
  #closed: Promise<void> | undefined;

  /** `onAnswer` is called after each fetch, however it went. */
  constructor(
    private readonly cluster: Cluster,
    private readonly onAnswer: () => void,
  ) {
    // The client wants a group, which it never joins.
    this.consumer = new cluster.library.Consumer({ ...cluster.clientOptions(), groupId: 'tidemark' });
  }

  /** Asks each leader that is free for those of its partitions that have room. */
  request(topic: ClusterTopicMetadata, inputs: readonly PartitionInput[]): void {
    const aheadBytes = Math.min(
      AHEAD_BYTES.most,
      Math.max(AHEAD_BYTES.fewest, Math.floor(AHEAD_BYTES.all / inputs.length)),
    );
    const byLeader = new Map<number, PartitionInput[]>();
    for (const input of inputs) {
      const { leader } = topic.partitions[input.partition];
      if (input.hasAll || this.#busyLeaders.has(leader)) continue;
      const led = byLeader.get(leader) ?? [];
      led.push(input);
      byLeader.set(leader, led);
    }
    for (const [leader, led] of byLeader) {
      const asked = led.filter(({ uncutBytes }) => uncutBytes < aheadBytes);
      if (asked.length === 0) continue;
      this.#busyLeaders.add(leader);
      const waitMs = asked.length < led.length ? WAIT_MS.withOneLeftOut : WAIT_MS.usual;
      void this.#fetch(leader, topic.id, asked, aheadBytes, waitMs)
        .catch((error: unknown) => {
          this.failure ??= { error };
        })
        .then(() => {
          this.#busyLeaders.delete(leader);
          this.onAnswer();
        });
    }
  }

  close(): Promise<void> {
    this.#closed ??= closeQuietly(this.consumer);
    return this.#closed;
  }

  async #fetch(
    leader: number,
    topicId: string,
    inputs: readonly PartitionInput[],
    mostPartitionBytes: number,
    waitMs: number,
  ): Promise<void> {
    const session = this.#sessions.get(leader) ?? (await this.#openSession(leader));
    const answers = await session.fetch({
      topic: { name: this.cluster.location.topic, id: topicId },
      offsets: new Map(inputs.map(({ partition, nextOffset }) => [partition, nextOffset])),
      waitMs,
      mostBytes: MOST_FETCH_BYTES,
      mostPartitionBytes,
    });
    if (this.#closed) return;
    const byPartition = new Map(answers.map((answer) => [answer.partition, answer]));
    const isOpen = (): boolean => this.#closed === undefined;
    await Promise.all(inputs.map((input) => input.receive(byPartition.get(input.partition), isOpen)));
  }

  async #openSession(leader: number): Promise<FetchSession> {
    this.#version ??= (await this.consumer.listApis()).find(({ apiKey }) => apiKey === FETCH_KEY)?.maxVersion;
    const version = Math.min(this.#version ?? NEWEST_FETCH_VERSION, NEWEST_FETCH_VERSION);
    const session = new FetchSession(this.cluster.library, await connectionTo(this.consumer, leader), version);
    this.#sessions.set(leader, session);
    return session;
  }
}
