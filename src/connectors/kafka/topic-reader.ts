import { performance } from 'node:perf_hooks';
import type { ClusterTopicMetadata } from '@platformatic/kafka';
import type { Dialect } from '../../formats/dialect.js';
import { DISCOVERY_INTERVAL, type KafkaReadOptions } from '../../plan/kafka-options.js';
import { positiveDuration } from '../../time/duration.js';
import type { ByteInput, InputSettings } from '../byte-input.js';
import type { KafkaLocation } from './address.js';
import { type Cluster, clusterOf, describeTopic, outageOf } from './cluster.js';
import { Committer } from './committer.js';
import { dialectOf, timeFieldOf } from './dialect.js';
import { LastingFault, type Outage } from './faults.js';
import { Fetcher } from './fetcher.js';
import { type Bounds, boundsOf, requireKept, savedRangesOf, splitNameOf, startsOf } from './offsets.js';
import { PartitionInput, type PartitionOwner } from './partition-input.js';
import { SchemaRegistry } from './schema-registry.js';
import { type RegistryAccess, registryAccessOf } from './security.js';

/** One input for each partition that the topic has now. Those that it gains go to `settings.onAdded`. */
export async function openTopic(location: KafkaLocation, settings: InputSettings): Promise<ByteInput[]> {
  const options = settings.kafka?.reveal() ?? {};
  const dialect = dialectOf(location.name, settings, options);
  const registry = await registryAccessOf(options);
  return new TopicReader(await clusterOf(location, options), options, registry, dialect, settings).open();
}

/** Keeps the partitions of one topic supplied, through changes of leader and outages. */
class TopicReader implements PartitionOwner {
  readonly library: PartitionOwner['library'];
  readonly messageOptions: PartitionOwner['messageOptions'];
  readonly registry: SchemaRegistry | undefined;
  readonly #inputs: PartitionInput[] = [];
  readonly #stopping = new AbortController();
  readonly #committer: Committer | undefined;
  readonly #outage: Outage;
  readonly #discoveryIntervalMs: number;
  #fetcher: Fetcher;
  #wake = (): void => {};

  constructor(
    private readonly cluster: Cluster,
    private readonly options: KafkaReadOptions,
    registry: RegistryAccess | undefined,
    readonly dialect: Dialect,
    readonly settings: InputSettings,
  ) {
    const { group, discoveryInterval = DISCOVERY_INTERVAL, fields = {} } = options;
    const stopped = this.#stopping.signal;
    this.library = cluster.library;
    this.messageOptions = { fields, timeField: timeFieldOf(settings) };
    this.registry = registry && new SchemaRegistry(registry, cluster.maxOutageMs, settings.warn, stopped);
    this.#discoveryIntervalMs = positiveDuration(discoveryInterval, 'discoveryInterval');
    this.#committer = group === undefined ? undefined : new Committer(cluster, group, stopped, settings.warn);
    this.#outage = outageOf(cluster, 'read', settings.warn);
    this.#fetcher = this.#newFetcher();
  }

  get outageReason(): string | undefined {
    return this.#outage.reason;
  }

  /** For some seconds after a broker has died, the cluster still names it as a leader. So this waits as a fetch would. */
  async open(): Promise<ByteInput[]> {
    const { ended, onSlowStart } = this.settings;
    const outage = outageOf(this.cluster, 'read', onSlowStart);
    try {
      for (; ; this.#fetcher = this.#newFetcher()) {
        try {
          this.#read(await this.#addFirstPartitions()).catch(this.settings.onError);
          return [...this.#inputs];
        } catch (error) {
          await this.#fetcher.close();
          await outage.endure(error, ended);
          ended.throwIfAborted();
        }
      }
    } catch (error) {
      this.#stopping.abort();
      throw error;
    }
  }

  onRoom(): void {
    this.#wake();
  }

  commit(partition: number, position: number): void {
    this.#committer?.note(partition, position);
  }

  onStopped(): void {
    this.settings.onReadable();
    if (!this.#hasAll) return;
    this.#stopping.abort();
    void this.#fetcher.close();
    this.#wake();
  }

  async close(): Promise<void> {
    if (!this.#stopping.signal.aborted) for (const input of this.#inputs) input.stop();
    await Promise.all([this.#fetcher.close(), this.#committer?.settle()]);
  }

  get #hasAll(): boolean {
    return this.#inputs.every(({ hasAll }) => hasAll);
  }

  #newFetcher(): Fetcher {
    return new Fetcher(this.cluster, () => this.#wake());
  }

  async #addFirstPartitions(): Promise<ClusterTopicMetadata> {
    const { consumer } = this.#fetcher;
    const { location } = this.cluster;
    const topic = await describeTopic(consumer, this.cluster);
    const bounds = await boundsOf(consumer, location);
    const saved = savedRangesOf(location, topic.id, bounds, this.settings.positions);
    const starts = saved?.map(({ from }) => from) ?? (await startsOf(consumer, location, bounds, this.options.start));
    for (const [partition, from] of starts.entries()) this.#add(topic.id, from, bounds, saved?.[partition].end);
    return topic;
  }

  /** `savedEnd` is where an earlier run with `stopAtEnd` has found the partition to end. */
  #add(topicId: string, from: number, bounds: Bounds, savedEnd?: number): PartitionInput {
    const partition = this.#inputs.length;
    const name = splitNameOf(this.cluster.location, partition);
    const stopsAtEnd = this.options.stopAtEnd === true;
    const end = (stopsAtEnd ? savedEnd : undefined) ?? bounds.committedEnd[partition];
    const isDone = stopsAtEnd && from === savedEnd;
    if (!isDone) for (const offset of [from, Math.max(from, end)]) requireKept(name, partition, offset, bounds);
    if (!this.settings.isCheckpointed) this.commit(partition, from);
    this.#inputs.push(new PartitionInput(name, topicId, partition, { from, end, stopsAtEnd }, this));
    return this.#inputs[partition];
  }

  async #read(first: ClusterTopicMetadata): Promise<void> {
    for (let known: ClusterTopicMetadata | undefined = first; !this.#hasAll; ) {
      try {
        await this.#fetchForAWhile(known ?? (await this.#survey(first.id)));
      } catch (error) {
        for (const input of this.#inputs) input.isReachable = false;
        await this.#fetcher.close();
        await this.#outage.endure(error, this.#stopping.signal);
        if (!this.#hasAll) this.#fetcher = this.#newFetcher();
      }
      known = undefined;
    }
    await this.#fetcher.close();
  }

  /** Finds the leaders and any new partitions, and checks that nothing unread has gone. */
  async #survey(topicId: string): Promise<ClusterTopicMetadata> {
    const { consumer } = this.#fetcher;
    const { location } = this.cluster;
    const topic = await describeTopic(consumer, this.cluster);
    if (topic.id !== topicId)
      throw new LastingFault(
        `${location.name} was deleted and made again while it was being read. Start the job anew.`,
      );
    const hasGrown = !this.options.stopAtEnd && topic.partitionsCount > this.#inputs.length;
    // A fetch fails on an offset that has gone, so only after a failure is there anything to check.
    const unchecked = this.#inputs.filter(({ isReachable, hasAll }) => !isReachable && !hasAll);
    if (!hasGrown && unchecked.length === 0) return topic;
    const bounds = await boundsOf(consumer, location);
    for (const { name, partition, nextOffset } of unchecked) requireKept(name, partition, nextOffset, bounds);
    if (hasGrown && !this.#hasAll)
      for (const from of bounds.first.slice(this.#inputs.length, topic.partitionsCount))
        this.settings.onAdded(this.#add(topicId, from, bounds));
    return topic;
  }

  /** Until the next survey is due. */
  async #fetchForAWhile(topic: ClusterTopicMetadata): Promise<void> {
    const fetcher = this.#fetcher;
    for (const endMs = performance.now() + this.#discoveryIntervalMs; !this.#hasAll; ) {
      if (fetcher.failure) throw fetcher.failure.error;
      if (this.#inputs.every((input) => input.isReachable || input.hasAll || input.uncutBytes > 0)) this.#outage.end();
      if (performance.now() >= endMs) return;
      fetcher.request(topic, this.#inputs);
      await new Promise<void>((wake) => {
        this.#wake = wake;
      });
    }
  }
}
