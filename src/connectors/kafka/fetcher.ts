import type { ClusterTopicMetadata, Consumer } from '@platformatic/kafka';
import { type Cluster, closeQuietly } from './cluster.js';
import { READ_COMMITTED } from './offsets.js';
import type { PartitionInput } from './partition-input.js';

/** The client decodes an answer in one go on the host's thread, so answers are kept small. */
const MOST_FETCH_BYTES = 1 << 20;
/** What may wait to be cut, between all partitions and for each. */
const AHEAD_BYTES = { all: 16 << 20, fewest: 16 << 10, most: 512 << 10 };
/** How long a broker may hold a fetch that has nothing. A partition that was left out must not wait for long. */
const WAIT_MS = { usual: 250, withOneLeftOut: 10 };

/** One client's fetches, at most one to each leader at a time. After any failure it is closed, and another is made. */
export class Fetcher {
  readonly consumer: Consumer;
  failure: { readonly error: unknown } | undefined;
  readonly #busyLeaders = new Set<number>();
  #closed: Promise<void> | undefined;

  /** `onAnswer` is called after each fetch, however it went. */
  constructor(
    { library, location, clientOptions }: Cluster,
    private readonly onAnswer: () => void,
  ) {
    // The client wants a group, which it never joins.
    this.consumer = new library.Consumer({ ...clientOptions(), groupId: 'tidemark' });
    this.consumer.topics.track(location.topic);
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
    node: number,
    topicId: string,
    inputs: readonly PartitionInput[],
    partitionMaxBytes: number,
    maxWaitTime: number,
  ): Promise<void> {
    const partitions = inputs.map(({ partition, nextOffset }) => ({
      partition,
      fetchOffset: BigInt(nextOffset),
      currentLeaderEpoch: -1,
      lastFetchedEpoch: -1,
      partitionMaxBytes,
    }));
    const { responses } = await this.consumer.fetch({
      node,
      topics: [{ topicId, partitions }],
      isolationLevel: READ_COMMITTED,
      minBytes: 1,
      maxBytes: MOST_FETCH_BYTES,
      maxWaitTime,
    });
    if (this.#closed) return;
    // A partition with no news may be missing from the answer.
    const answers = new Map(responses.flatMap((each) => each.partitions).map((each) => [each.partitionIndex, each]));
    for (const input of inputs) {
      const answer = answers.get(input.partition);
      // What waits behind an open transaction is a backlog too, so the end is not the last stable offset.
      if (answer) input.receive(answer.records ?? [], Number(answer.highWatermark));
      input.noteAnswer();
    }
  }
}
