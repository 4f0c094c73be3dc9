import { Option } from 'commander';
import type { KafkaSink } from '../connectors/kafka/sink.js';
import { UsageError } from '../errors.js';
import { positiveDuration } from '../time/duration.js';
import { Destination } from './destination.js';
import { type KafkaFlags, kafkaConnectionOf } from './flag-jobs/kafka-flags.js';
import type { OutputFormat } from './printers.js';
import { say } from './status-area.js';

const ISO_TIME = /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/;

function parseStart(text: string): KafkaFlags['kafkaStart'] {
  if (text === 'earliest' || text === 'latest') return text;
  const timeMs = /^\d+$/.test(text) ? Number(text) : ISO_TIME.test(text) ? Date.parse(text) : Number.NaN;
  if (timeMs >= 0) return timeMs;
  throw new UsageError(
    `--kafka-start is "${text}", but it must be earliest, latest, epoch milliseconds, or a time such as 2025-03-01T12:00:00Z.`,
  );
}

export const KAFKA_READ_OPTIONS: readonly Option[] = [
  new Option('--kafka-start <where>', 'earliest (the default), latest, or a time; a checkpoint overrides it').argParser(
    parseStart,
  ),
  new Option('--kafka-stop-at-end', 'end each partition where it ends now'),
  new Option('--kafka-group <name>', 'commit offsets to this consumer group, for tools that show lag'),
];

/** They serve both the inputs and the output. */
export const KAFKA_CONNECTION_OPTIONS: readonly Option[] = [
  new Option('--kafka-config-file <file>', 'a JSON file with the TLS and SASL settings'),
  new Option('--kafka-max-outage <duration>', 'how long to wait for brokers that have gone; default 5m').argParser(
    (text) => positiveDuration(text, '--kafka-max-outage'),
  ),
];

/** Takes JSON Lines, and has delivered each as a message by the time that the write resolves. */
class TopicDestination extends Destination {
  constructor(private readonly sink: KafkaSink) {
    super(undefined);
  }

  override write(data: string | Uint8Array): Promise<void> {
    return this.sink.send([typeof data === 'string' ? Buffer.from(data) : data]);
  }

  override async flush(): Promise<void> {}

  override close(): Promise<void> {
    return this.sink.close();
  }
}

/** Lends a destination for `--output kafka://...`. */
export async function withTopic<Result>(
  location: string,
  flags: KafkaFlags & { readonly outputFormat?: OutputFormat },
  use: (destination: Destination) => Promise<Result>,
): Promise<Result> {
  if ((flags.outputFormat ?? 'jsonl') !== 'jsonl')
    throw new UsageError('Results go to Kafka as JSON, one a message, so leave out --output-format.');
  const { KafkaSink } = await import('../connectors/kafka/sink.js');
  const sink = await KafkaSink.open(location, kafkaConnectionOf(flags), (message) => say(`Warning: ${message}`));
  try {
    return await use(new TopicDestination(sink));
  } finally {
    await sink.close();
  }
}
