import type { MessageToProduce, Producer } from '@platformatic/kafka';
import { parseJson, stringifyJson } from '../../formats/json/text.js';
import { isObject } from '../../formats/values.js';
import type { KafkaConnection } from '../../plan/kafka-options.js';
import { parseKafkaLocation } from './address.js';
import { type Cluster, closeQuietly, clusterOf, describeTopic } from './cluster.js';
import { hasAnswered, Outage, openingFault } from './faults.js';

/** Half of what a broker takes by default. */
const MOST_REQUEST_BYTES = 512 << 10;
const MESSAGE_OVERHEAD_BYTES = 24;
const ALL_REPLICAS = -1;
const REPLICATION_TIMEOUT_MS = 20_000;

type Message = MessageToProduce<Buffer, Buffer, Buffer, Buffer> & { readonly value: Buffer };

const sizeOf = ({ key, value }: Message): number => value.length + (key?.length ?? 0) + MESSAGE_OVERHEAD_BYTES;

/** Writes records to a topic as JSON, at least once: a request whose answer was lost is sent again. */
export class KafkaSink {
  readonly #closing = new AbortController();
  readonly #outage: Outage;
  #producer: Producer | undefined;
  /** It shrinks for a topic that takes less. */
  #mostRequestBytes = MOST_REQUEST_BYTES;

  /** Checks that the topic is there. */
  static async open(
    location: string,
    connection: KafkaConnection,
    warn: (message: string) => void,
  ): Promise<KafkaSink> {
    const cluster = await clusterOf(parseKafkaLocation(location), connection);
    const sink = new KafkaSink(cluster, warn);
    try {
      await sink.#connect();
      return sink;
    } catch (error) {
      await sink.close();
      throw openingFault(cluster, error);
    }
  }

  private constructor(
    private readonly cluster: Cluster,
    warn: (message: string) => void,
  ) {
    this.#outage = new Outage(cluster, 'write to', warn);
  }

  /** Resolves when every replica in sync has the records. A `Uint8Array` stands for whole lines, each a message. */
  async send(records: readonly unknown[]): Promise<void> {
    await this.#deliverAll(records.flatMap((record) => messagesOf(this.cluster.location.topic, record)));
  }

  /** A `send` that is under way fails with the reason. */
  async close(reason?: unknown): Promise<void> {
    this.#closing.abort(reason);
    await this.#disconnect();
  }

  async #deliverAll(all: readonly Message[]): Promise<void> {
    let messages: Message[] = [];
    let byteCount = 0;
    for (const message of all) {
      if (messages.length > 0 && byteCount + sizeOf(message) > this.#mostRequestBytes) {
        await this.#deliver(messages);
        [messages, byteCount] = [[], 0];
      }
      messages.push(message);
      byteCount += sizeOf(message);
    }
    if (messages.length > 0) await this.#deliver(messages);
  }

  async #deliver(messages: Message[]): Promise<void> {
    const { signal } = this.#closing;
    for (;;) {
      signal.throwIfAborted();
      try {
        await (await this.#connect()).send({ messages, acks: ALL_REPLICAS });
        return this.#outage.end();
      } catch (error) {
        if (messages.length > 1 && hasAnswered(error, 'MESSAGE_TOO_LARGE', 'RECORD_LIST_TOO_LARGE')) {
          this.#mostRequestBytes = messages.reduce((sum, message) => sum + sizeOf(message), 0) / 2;
          return this.#deliverAll(messages);
        }
        await this.#disconnect();
        await this.#outage.endure(error, signal);
      }
    }
  }

  async #connect(): Promise<Producer> {
    if (this.#producer) return this.#producer;
    const { library, clientOptions } = this.cluster;
    // With this partitioner a key goes where Kafka's Java client would send it.
    const producer = new library.Producer({
      ...clientOptions(),
      timeout: REPLICATION_TIMEOUT_MS,
      partitioner: library.compatibilityPartitioner,
    });
    this.#producer = producer;
    await describeTopic(producer, this.cluster);
    return producer;
  }

  async #disconnect(): Promise<void> {
    const producer = this.#producer;
    this.#producer = undefined;
    await closeQuietly(producer);
  }
}

function messagesOf(topic: string, record: unknown): Message[] {
  const messageOf = (text: string, fields: unknown): Message => {
    const key = isObject(fields) ? fields.key : undefined;
    const keyText = typeof key === 'string' || key === undefined ? key : stringifyJson(key);
    return { topic, value: Buffer.from(text), ...(keyText !== undefined && { key: Buffer.from(keyText) }) };
  };
  if (!(record instanceof Uint8Array)) return [messageOf(stringifyJson(record), record)];
  const lines = Buffer.from(record.buffer, record.byteOffset, record.length).toString().split('\n').filter(Boolean);
  return lines.map((line) => messageOf(line, parseIfJson(line)));
}

function parseIfJson(line: string): unknown {
  try {
    return line.startsWith('{') ? parseJson(line) : undefined;
  } catch {
    return undefined;
  }
}
