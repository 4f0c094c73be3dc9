/* The options for reading a topic, and the function that writes to one. */

import { isKafka, parseKafkaLocation } from '../connectors/kafka/address.js';
import { quoteValue } from '../data/quote-value.js';
import { requireBoolean, requireChoice, requireOptions, UsageError } from '../errors.js';
import { isObject } from '../formats/values.js';
import {
  HostOnly,
  type KafkaReadOptions,
  type KafkaWriteOptions,
  MESSAGE_PARTS,
  READ_OPTION_NAMES,
  WRITE_OPTION_NAMES,
} from '../plan/kafka-options.js';
import { isFlagJob, setting } from '../setting-names.js';
import type { Output } from './output.js';
import { copyToTopic } from './topic-writer.js';

/** The options as a plan keeps them, for a source with a topic among its locations. */
export function planKafka(
  locations: readonly string[],
  options: KafkaReadOptions | undefined,
): HostOnly<KafkaReadOptions> | undefined {
  const topics = locations.filter(isKafka).map(parseKafkaLocation);
  if (topics.length === 0) {
    if (options === undefined) return undefined;
    throw new UsageError(`${locations[0]} is no kafka://host:port/topic, so leave out the options for reading Kafka.`);
  }
  const repeated = topics.find(({ name }) => locations.indexOf(name) < locations.lastIndexOf(name));
  if (repeated) throw new UsageError(`${repeated.name} is among the inputs twice. Name it once.`);
  const {
    start = 'earliest',
    group,
    fields = {},
    schemaRegistry,
  } = requireOptions(options ?? {}, 'kafka', READ_OPTION_NAMES);
  const isTime = typeof start !== 'string' && Number(start) >= 0 && Number(start) <= Number.MAX_SAFE_INTEGER;
  if (!isTime && start !== 'earliest' && start !== 'latest')
    throw new UsageError(`Kafka's start is ${start}, but it must be "earliest", "latest", or a time since 1970.`);
  if (group === '') throw new UsageError("Kafka's group is empty. Give it a name, or leave it out.");
  if (!isObject(fields) || Array.isArray(fields))
    throw new UsageError(`Kafka's fields must be an object, such as { user: 'key' }, but it is ${quoteValue(fields)}.`);
  for (const [name, part] of Object.entries(fields))
    requireChoice(`${part}`, `The part of a message for the field "${name}"`, MESSAGE_PARTS);
  if (schemaRegistry !== undefined) checkRegistry(schemaRegistry);
  else if (Object.values(fields).includes('decodedKey'))
    throw new UsageError(
      `A key is decoded by its schema, so the part decodedKey needs ${setting('--kafka-schema-registry')}.`,
    );
  return new HostOnly({ ...options });
}

/** The URL may hold a password, so no message repeats it. */
function checkRegistry(registry: NonNullable<KafkaReadOptions['schemaRegistry']>): void {
  const names = ['url', 'username', 'password', 'token', 'tls'] as const;
  const url = typeof registry === 'string' ? registry : requireOptions(registry, 'schemaRegistry', names).url;
  if (/^https?:\/\/[^@?#]+$/i.test(url) && URL.canParse(url)) return;
  throw new UsageError(
    `A Schema Registry's address is a URL such as http://localhost:8081, with no user, password or settings. Put a login in ${isFlagJob() ? 'the file of --kafka-config-file' : '{ url, username, password }'}.`,
  );
}

export function checkWriteOptions(options: KafkaWriteOptions): void {
  const { transactionalId, eventTime } = requireOptions(options, 'writeToKafka', WRITE_OPTION_NAMES);
  requireBoolean(eventTime, setting('--kafka-event-time'));
  if (transactionalId === undefined || (typeof transactionalId === 'string' && transactionalId !== '')) return;
  throw new UsageError(
    `${setting('--kafka-transactional-id')} must be a name, such as "counts-by-user", but it is ${quoteValue(transactionalId)}.`,
  );
}

/**
 * Sends an output's records to a topic as JSON, each under its `key` field: at least once or, with a `transactionalId`,
 * exactly once. It resolves when the run has ended and Kafka has them all. If they cannot be delivered it fails the run,
 * so that no checkpoint passes over them.
 *
 * @example
 * await writeToKafka(run.outputs.counts, 'kafka://localhost:9092/counts', { transactionalId: 'counts-by-user' });
 */
export async function writeToKafka(
  output: Output<unknown>,
  location: string,
  options: KafkaWriteOptions = {},
): Promise<void> {
  checkWriteOptions(options);
  const opening = import('../connectors/kafka/sink.js')
    .then(({ openSinks }) => openSinks(location, options, output.lifecycle.warnings.add))
    .then((newSink) => newSink());
  await copyToTopic(output, opening, options.transactionalId);
}
