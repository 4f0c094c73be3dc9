/*
 * Kafka's Fetch request, in its versions 4 to 13. The client has one too, but that makes several objects for each message,
 * and checks no checksum. This one leaves the batches as the bytes that they are.
 */

import type * as Kafka from '@platformatic/kafka';
import { READ_COMMITTED } from './offsets.js';

export const FETCH_KEY = 1;
export const NEWEST_FETCH_VERSION = 13;
/** The first version with each feature. */
const Since = { LogStart: 5, Sessions: 7, LeaderEpoch: 9, Racks: 11, CompactForm: 12, TopicIds: 13 } as const;
const NONE = -1;

export interface FetchRequest {
  readonly topic: { readonly name: string; readonly id: string };
  /** By partition: the offset to read from. */
  readonly offsets: ReadonlyMap<number, number>;
  readonly waitMs: number;
  readonly mostBytes: number;
  readonly mostPartitionBytes: number;
}

export interface AbortedTransaction {
  readonly producerId: number;
  readonly firstOffset: number;
}

export interface PartitionAnswer {
  readonly partition: number;
  /** Also counts what waits behind an open transaction. The batches may reach further, since a broker reads them after this. */
  readonly endOffset: number;
  readonly aborted: readonly AbortedTransaction[];
  /** The last may be cut off. */
  readonly batches: Buffer;
}

/** The fetches from one broker. It remembers what it was asked for, so each request only says what has changed. */
export class FetchSession {
  #id = 0;
  #requestCount = 0;
  #known: ReadonlyMap<number, number> = new Map();
  readonly #isCompact: boolean;

  constructor(
    private readonly library: typeof Kafka,
    private readonly connection: Kafka.Connection,
    private readonly version: number,
  ) {
    this.#isCompact = version >= Since.CompactForm;
  }

  /** One at a time. A partition with no news may be missing from the answer. After a failure the session is of no use. */
  async fetch(request: FetchRequest): Promise<PartitionAnswer[]> {
    const write = (): Kafka.Writer => this.#write(request);
    const read: Kafka.ResponseParser<PartitionAnswer[]> = (_id, _key, _version, reader) => this.#read(reader);
    const api = this.library.createAPI<[], PartitionAnswer[]>(
      FETCH_KEY,
      this.version,
      write,
      read,
      this.#isCompact,
      this.#isCompact,
    );
    const answers = await api.async(this.connection);
    // A broker may decline to keep a session, and must then be told everything each time.
    this.#known = this.#id === 0 ? new Map() : request.offsets;
    this.#requestCount = this.#id === 0 ? 0 : (this.#requestCount % 0x7fffffff) + 1;
    return answers;
  }

  #write({ topic, offsets, waitMs, mostBytes, mostPartitionBytes }: FetchRequest): Kafka.Writer {
    const [version, isCompact] = [this.version, this.#isCompact];
    const writer = this.library.Writer.create();
    const writeTopic = <Item>(items: Item[], writeItem: (item: Item) => void, areStructs: boolean): void => {
      const writeOne = (): void => {
        if (version >= Since.TopicIds) writer.appendUUID(topic.id);
        else writer.appendString(topic.name, isCompact);
        writer.appendArray(items, (_, item) => writeItem(item), isCompact, isCompact && areStructs);
      };
      writer.appendArray(items.length > 0 ? [topic] : [], writeOne, isCompact, isCompact);
    };
    const writePartition = ([partition, offset]: [number, number]): void => {
      writer.appendInt32(partition);
      if (version >= Since.LeaderEpoch) writer.appendInt32(NONE);
      writer.appendInt64(BigInt(offset));
      if (isCompact) writer.appendInt32(NONE);
      if (version >= Since.LogStart) writer.appendInt64(BigInt(NONE));
      writer.appendInt32(mostPartitionBytes);
    };
    const changed = [...offsets].filter(([partition, offset]) => this.#known.get(partition) !== offset);
    const leftOut = [...this.#known.keys()].filter((partition) => !offsets.has(partition));
    const [replica, fewestBytes] = [NONE, 1];
    writer.appendInt32(replica).appendInt32(waitMs).appendInt32(fewestBytes).appendInt32(mostBytes);
    writer.appendInt8(READ_COMMITTED);
    if (version >= Since.Sessions) writer.appendInt32(this.#id).appendInt32(this.#requestCount);
    writeTopic(changed, writePartition, true);
    if (version >= Since.Sessions) writeTopic(leftOut, (partition) => writer.appendInt32(partition), false);
    if (version >= Since.Racks) writer.appendString('', isCompact);
    return isCompact ? writer.appendTaggedFields() : writer;
  }

  #read(reader: Kafka.Reader): PartitionAnswer[] {
    const [version, isCompact] = [this.version, this.#isCompact];
    const readList = <Item>(readItem: () => Item): Item[] =>
      reader.readNullableArray(readItem, isCompact, isCompact) ?? [];
    const readErrorCode = (): void => {
      const code = reader.readInt16();
      if (code !== 0) throw new this.library.ProtocolError(code);
    };
    const readPartition = (): PartitionAnswer => {
      const partition = reader.readInt32();
      readErrorCode();
      const endOffset = Number(reader.readInt64());
      // The last stable offset, and the first that the partition has.
      reader.skip(version >= Since.LogStart ? 16 : 8);
      const aborted = readList(() => ({
        producerId: Number(reader.readInt64()),
        firstOffset: Number(reader.readInt64()),
      }));
      // The replica that it would rather be read from.
      if (version >= Since.Racks) reader.skip(4);
      return { partition, endOffset, aborted, batches: reader.readNullableBytes(isCompact) ?? Buffer.alloc(0) };
    };
    // For how long the broker has held the answer back.
    reader.skip(4);
    if (version >= Since.Sessions) {
      readErrorCode();
      this.#id = reader.readInt32();
    }
    const readTopic = (): PartitionAnswer[] => {
      if (version >= Since.TopicIds) reader.readUUID();
      else reader.readString(isCompact);
      return readList(readPartition);
    };
    return readList(readTopic).flat();
  }
}
