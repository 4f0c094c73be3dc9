/* The flags for Kafka. */

import { Option } from 'commander';
import { UsageError } from '../errors.js';
import { MESSAGE_PARTS, type MessageFields } from '../plan/kafka-options.js';
import { positiveDuration } from '../time/duration.js';
import type { KafkaFlags } from './flag-jobs/kafka-flags.js';
import { gathering } from './repeatable.js';

const ISO_TIME = /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/;

function parseStart(text: string): KafkaFlags['kafkaStart'] {
  if (text === 'earliest' || text === 'latest') return text;
  const timeMs = /^\d+$/.test(text) ? Number(text) : ISO_TIME.test(text) ? Date.parse(text) : Number.NaN;
  if (timeMs >= 0) return timeMs;
  throw new UsageError(
    `--kafka-start is "${text}", but it must be earliest, latest, epoch milliseconds, or a time such as 2025-03-01T12:00:00Z.`,
  );
}

function addField(text: string, earlier: MessageFields = {}): MessageFields {
  const [, name = text, given = text] = /^(.+)=(.*)$/s.exec(text) ?? [];
  const part = MESSAGE_PARTS.find((each) => each === given);
  if (!part)
    throw new UsageError(
      `--kafka-field is "${text}", but it must be one of ${MESSAGE_PARTS.join(', ')}, perhaps after a name for the field, as in user=key.`,
    );
  if (!Object.hasOwn(earlier, name) || earlier[name] === part) return { ...earlier, [name]: part };
  throw new UsageError(`--kafka-field gives the field "${name}" twice. Choose another name for one of them.`);
}

export const KAFKA_READ_OPTIONS: readonly Option[] = [
  new Option('--kafka-start <where>', 'earliest (the default), latest, or a time; a checkpoint overrides it').argParser(
    parseStart,
  ),
  new Option('--kafka-stop-at-end', 'end each partition where it ends now'),
  new Option('--kafka-group <name>', 'commit offsets to this consumer group, for tools that show lag'),
  gathering(
    '--kafka-field <[name=]part>',
    "add the message's key, decodedKey, headers, partition, offset or timestamp as a field, or tombstone to read those too; repeatable",
    addField,
  ),
  new Option('--kafka-schema-registry <url>', 'for Avro, Protobuf and JSON Schema'),
];

/** They serve both the inputs and the output. */
export const KAFKA_CONNECTION_OPTIONS: readonly Option[] = [
  new Option('--kafka-config-file <file>', "a JSON file with the TLS and SASL settings, and the registry's login"),
  new Option(
    '--kafka-max-outage <duration>',
    'how long to wait for brokers, or a registry, that have gone; default 5m',
  ).argParser((text) => positiveDuration(text, '--kafka-max-outage')),
];

export const KAFKA_WRITE_OPTIONS: readonly Option[] = [
  new Option(
    '--kafka-transactional-id <name>',
    'write each result to the topic of --output exactly once; needs --checkpoint-dir',
  ),
  new Option('--kafka-event-time', "give each message of --output its result's event time"),
];
