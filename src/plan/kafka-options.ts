import type { ConnectionOptions } from 'node:tls';
import type { Duration } from '../time/duration.js';

export const SASL_MECHANISMS = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512', 'OAUTHBEARER'] as const;

export type Credential = string | (() => string | Promise<string>);

/** How to log in to a cluster. */
export interface KafkaSasl {
  readonly mechanism: (typeof SASL_MECHANISMS)[number];
  readonly username?: Credential;
  /** By default the environment's `TIDEMARK_KAFKA_PASSWORD`. */
  readonly password?: Credential;
  /** For `OAUTHBEARER`. */
  readonly token?: Credential;
}

/** How to reach a cluster. */
export interface KafkaConnection {
  /** `true`, or options for Node's `tls.connect`. */
  readonly tls?: boolean | ConnectionOptions | undefined;
  readonly sasl?: KafkaSasl | undefined;
  /** A JSON file with `tls`, `sasl` and the login of a `schemaRegistry`, for those that are not given here. */
  readonly configFile?: string | undefined;
  /** How long to keep trying a cluster, or a Schema Registry, that has stopped answering. Default 5 minutes. */
  readonly maxOutage?: Duration | undefined;
}

export const CONNECTION_OPTION_NAMES = ['tls', 'sasl', 'configFile', 'maxOutage'] as const;

export const MESSAGE_PARTS = ['key', 'decodedKey', 'headers', 'partition', 'offset', 'timestamp', 'tombstone'] as const;
export type MessagePart = (typeof MESSAGE_PARTS)[number];

/** By the name of a field: the part of the message that it holds. */
export type MessageFields = Readonly<Record<string, MessagePart>>;

/** How to reach a Schema Registry. */
export interface SchemaRegistryOptions {
  readonly url: string;
  readonly username?: Credential;
  /** By default the environment's `TIDEMARK_SCHEMA_REGISTRY_PASSWORD`. */
  readonly password?: Credential;
  /** A bearer token, in place of those two. */
  readonly token?: Credential;
  /** Options for Node's `tls.connect`. */
  readonly tls?: ConnectionOptions;
}

/** How to read a topic. */
export interface KafkaReadOptions extends KafkaConnection {
  /** Where to begin, unless a checkpoint says. A time is a `Date` or epoch milliseconds. Default `'earliest'`. */
  readonly start?: 'earliest' | 'latest' | Date | number | undefined;
  /** Ends each partition where it ended when the job started. A resumed run keeps those ends. */
  readonly stopAtEnd?: boolean | undefined;
  /** The consumer group that is told how far the job has come. By default none is. */
  readonly group?: string | undefined;
  /** How often to look for added partitions. Default 10 seconds. */
  readonly discoveryInterval?: Duration | undefined;
  /**
   * Adds fields to each record, as in `{ user: 'key' }`. Each holds the message's `key`, `headers`, `partition`, `offset`
   * or `timestamp`, its `decodedKey` where keys have a schema, or whether it is a `tombstone`. Only with that last one do
   * tombstones become records.
   */
  readonly fields?: MessageFields | undefined;
  /** For Avro, Protobuf and JSON Schema: the registry's URL, or `{ url, username, password, token, tls }`. */
  readonly schemaRegistry?: string | SchemaRegistryOptions | undefined;
}

export const DISCOVERY_INTERVAL = '10s';

export const READ_OPTION_NAMES = [
  'start',
  'stopAtEnd',
  'group',
  'discoveryInterval',
  'fields',
  'schemaRegistry',
  ...CONNECTION_OPTION_NAMES,
] as const;

/** How to write to a topic. */
export interface KafkaWriteOptions extends KafkaConnection {
  /**
   * Delivers each result exactly once, in transactions under this id. That needs checkpoints. The id belongs to one
   * output of one job, and a run that starts with it stops any other that has it.
   */
  readonly transactionalId?: string | undefined;
  /** Gives each message its result's event time as its timestamp, in place of the time of sending. */
  readonly eventTime?: boolean | undefined;
}

export const WRITE_OPTION_NAMES = ['transactionalId', 'eventTime', ...CONNECTION_OPTION_NAMES] as const;

/** Keeps a value on the host. It shows as an empty object in JSON, in a clone for a worker, and when it is inspected. */
export class HostOnly<Value> {
  readonly #value: Value;

  constructor(value: Value) {
    this.#value = value;
  }

  reveal(): Value {
    return this.#value;
  }
}
