import { isKafka, parseKafkaLocation } from '../connectors/kafka/address.js';
import { requireOptions, UsageError } from '../errors.js';
import {
  CONNECTION_OPTION_NAMES,
  HostOnly,
  type KafkaConnection,
  type KafkaReadOptions,
} from '../plan/kafka-options.js';
import type { Output } from './output.js';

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
  const names = ['start', 'stopAtEnd', 'group', 'discoveryInterval', ...CONNECTION_OPTION_NAMES] as const;
  const { start = 'earliest', group } = requireOptions(options ?? {}, 'kafka', names);
  const isTime = typeof start !== 'string' && Number(start) >= 0 && Number(start) <= Number.MAX_SAFE_INTEGER;
  if (!isTime && start !== 'earliest' && start !== 'latest')
    throw new UsageError(`Kafka's start is ${start}, but it must be "earliest", "latest", or a time since 1970.`);
  if (group === '') throw new UsageError("Kafka's group is empty. Give it a name, or leave it out.");
  return new HostOnly({ ...options });
}

/**
 * Sends an output's records to a topic as JSON, at least once, each under its `key` field. It resolves when the run has
 * ended and Kafka has them all. If they cannot be delivered it fails the run, so that no checkpoint passes over them.
 *
 * @example
 * await writeToKafka(run.outputs.counts, 'kafka://localhost:9092/counts');
 */
export async function writeToKafka(
  output: Output<unknown>,
  location: string,
  connection: KafkaConnection = {},
): Promise<void> {
  requireOptions(connection, 'writeToKafka', CONNECTION_OPTION_NAMES);
  const { fail, warnings, released } = output.lifecycle;
  const failRun = (error: unknown): never => {
    fail(error);
    throw error;
  };
  const opening = import('../connectors/kafka/sink.js')
    .then(({ KafkaSink }) => KafkaSink.open(location, connection, warnings.add))
    .catch(failRun);
  const close = (reason?: unknown): Promise<void> => opening.then((sink) => sink.close(reason));
  Promise.all([opening, released.catch(close)]).catch(() => {});
  try {
    // Reading starts before the sink is open, since only an output that is being read holds the job back.
    for await (const batch of output.batches()) await (await opening).send(batch).catch(failRun);
  } finally {
    await close();
  }
}
