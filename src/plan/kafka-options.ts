import type { ConnectionOptions } from 'node:tls';
import type { Duration } from '../time/duration.js';

export const SASL_MECHANISMS = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512', 'OAUTHBEARER'] as const;

type Credential = string | (() => string | Promise<string>);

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
  /** A JSON file with `tls` and `sasl`, for those that are not given here. */
  readonly configFile?: string | undefined;
  /** How long to keep trying a cluster that has stopped answering. Default 5 minutes. */
  readonly maxOutage?: Duration | undefined;
}

export const CONNECTION_OPTION_NAMES = ['tls', 'sasl', 'configFile', 'maxOutage'] as const;

/** How to read a topic. */
export interface KafkaReadOptions extends KafkaConnection {
  /** Where to begin, unless a checkpoint says. A time is a `Date` or epoch milliseconds. Default `'earliest'`. */
  readonly start?: 'earliest' | 'latest' | Date | number | undefined;
  /** Ends each partition where it ended when the run started. */
  readonly stopAtEnd?: boolean | undefined;
  /** The consumer group that is told how far the job has come. By default none is. */
  readonly group?: string | undefined;
  /** How often to look for added partitions. Default 10 seconds. */
  readonly discoveryInterval?: Duration | undefined;
}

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
