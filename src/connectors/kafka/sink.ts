/* Writes a job's results to a topic, each as one message of JSON. */

import { performance } from 'node:perf_hooks';
import { LINE_FEED, OPEN_BRACE } from '../../formats/bytes.js';
import { parseJson, stringifyJson } from '../../formats/json/text.js';
import { LARGEST_TIME_MS } from '../../formats/times/epoch-numbers.js';
import { isObject } from '../../formats/values.js';
import type { KafkaWriteOptions } from '../../plan/kafka-options.js';
import { setting } from '../../setting-names.js';
import { parseKafkaLocation } from './address.js';
import { type Cluster, clusterOf } from './cluster.js';
import type { Message } from './outgoing-batches.js';
import { PatientClient } from './patient-client.js';
import { Producer } from './producer.js';
import { Transactions } from './transactions.js';

/** The share of its timeout after which a transaction takes no further results. The rest is left for an outage. */
const BUSY_SHARE_OF_TIMEOUT = 1 / 40;

/** Records with their event times. A `Uint8Array` stands for whole lines, each of which is a message. */
export interface TimedRecords {
  readonly records: readonly unknown[];
  readonly timesMs: ArrayLike<number>;
}

/** Checks that the topic is there, and resolves with a function that makes a sink for each output that goes there. */
export async function openSinks(
  location: string,
  options: KafkaWriteOptions,
  warn: (message: string) => void,
): Promise<() => KafkaSink> {
  const cluster = await clusterOf(parseKafkaLocation(location), options);
  return () => new KafkaSink(cluster, options, warn);
}

/** Call one method at a time, except for `close`. */
export class KafkaSink {
  readonly #client: PatientClient;
  readonly #producer: Producer;
  #transactions: Transactions | undefined;
  /** When the open transaction began. */
  #begunMs: number | undefined;

  /** It holds no connection until it is used. */
  constructor(
    cluster: Cluster,
    private readonly options: KafkaWriteOptions,
    warn: (message: string) => void,
  ) {
    this.#client = new PatientClient(cluster, warn);
    this.#producer = new Producer(this.#client);
  }

  /** Whether the open transaction has lasted so long that it should be committed. */
  get isCommitDue(): boolean {
    const lastedMs = performance.now() - (this.#begunMs ?? Number.NaN);
    return lastedMs > (this.#transactions?.timeoutMs ?? 0) * BUSY_SHARE_OF_TIMEOUT;
  }

  /** From now on, readers see what is sent only once it is committed. Resolves with the last committed batch's id, if Kafka has one. */
  async useTransactions(transactionalId: string): Promise<number | undefined> {
    this.#transactions = await Transactions.start(this.#client, transactionalId);
    return this.#transactions.lastId();
  }

  /** Resolves when every replica in sync has the records. */
  async send({ records, timesMs }: TimedRecords): Promise<void> {
    const messages: Message[] = [];
    const nowMs = Date.now();
    for (const [index, record] of records.entries())
      addMessages(record, this.options.eventTime ? this.#requireTime(timesMs[index]) : nowMs, messages);
    const queues = await this.#producer.sortByPartition(messages);
    this.#begunMs ??= performance.now();
    await this.#transactions?.include(queues.map(({ partition }) => partition));
    await this.#producer.send(queues, this.#transactions?.identity);
  }

  /** `id` is that of the last batch that has been sent. */
  async commit(id: number): Promise<void> {
    await this.#transactions?.commit(id);
    this.#begunMs = undefined;
  }

  /** A call that is under way fails with the reason. */
  async close(reason?: unknown): Promise<void> {
    this.#client.stop(reason);
    await this.#transactions?.abortQuietly();
    await this.#client.disconnect();
  }

  #requireTime(timeMs: number): number {
    if (timeMs >= 0 && timeMs <= LARGEST_TIME_MS) return Math.floor(timeMs);
    const fault = timeMs < 0 ? 'an event time before 1970' : 'no event time';
    throw new Error(
      `A result for ${this.#client.cluster.location.name} has ${fault}, so its message can have no timestamp. Leave out ${setting('--kafka-event-time')}.`,
    );
  }
}

function addMessages(record: unknown, timeMs: number, messages: Message[]): void {
  if (!(record instanceof Uint8Array)) {
    messages.push({ key: keyOf(record), value: Buffer.from(stringifyJson(record)), timeMs });
    return;
  }
  const lines = Buffer.from(record.buffer, record.byteOffset, record.length);
  for (let from = 0, end = 0; from < lines.length; from = end + 1) {
    end = lines.indexOf(LINE_FEED, from);
    if (end < 0) end = lines.length;
    const value = lines.subarray(from, end);
    if (value.length > 0) messages.push({ key: keyOf(parseIfJson(value)), value, timeMs });
  }
}

function keyOf(record: unknown): Buffer | undefined {
  const key = isObject(record) ? record.key : undefined;
  if (key === undefined) return undefined;
  if (typeof key === 'string') return Buffer.from(key);
  const json = stringifyJson(key);
  // A date is text in the message's value, so it is the same text as its key.
  return Buffer.from(json.startsWith('"') ? JSON.parse(json) : json);
}

function parseIfJson(line: Buffer): unknown {
  try {
    return line[0] === OPEN_BRACE ? parseJson(line.toString()) : undefined;
  } catch {
    return undefined;
  }
}
