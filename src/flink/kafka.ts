import { parseKafkaLocation } from '../connectors/kafka/address.js';
import { UsageError } from '../errors.js';
import {
  CONNECTION_OPTION_NAMES,
  DISCOVERY_INTERVAL,
  type KafkaReadOptions,
  type MessageFields,
} from '../plan/kafka-options.js';
import { setting, settingTo } from '../setting-names.js';
import { positiveDuration } from '../time/duration.js';
import type { Source } from './pipeline.js';
import { type Properties, refusal } from './syntax.js';
import type { SourceTable } from './table-columns.js';

export function connectionRefusal(what: string): UsageError {
  return refusal(
    what,
    "a script holds no secret, and no settings of the connection. Leave it out, and add 'properties.*' options on the cluster",
  );
}

export function kafkaConnector(address: string): Properties {
  // The message must not quote what may be a password.
  if (/[@?=;]/.test(address)) throw connectionRefusal('the user, password or parameters of a Kafka address');
  const { brokers, topic } = parseKafkaLocation(address);
  const servers = brokers.map(({ host, port }) => `${host.includes(':') ? `[${host}]` : host}:${port}`);
  return { connector: 'kafka', topic, 'properties.bootstrap.servers': servers.join(',') };
}

const ARRAY_WARNING =
  'if a message is a JSON array, Flink counts each object in it, where a run rejects the message. Send one object a message.';
const ROW_WARNING =
  'if a message has several rows, Flink counts the first, where a run rejects the message. Send one row a message.';
const FORM_WARNING =
  'a message is skipped without a word unless its time is an epoch number or ISO 8601, and its numbers are plain, with no currency or separator of thousands. So is a message in the framing of a Schema Registry.';
const BINARY_KEY_WARNING =
  "Flink reads every message's key as UTF-8, so keys that are not text may be taken for one another.";
const ONE_READER_WARNING =
  'one subtask reads each topic, since a subtask without a partition would hold every window back for ever. Raise scan.parallelism up to the number of partitions, or give the job an idleness.';

function scanOf(options: KafkaReadOptions, hasCheckpoints: boolean): Properties {
  const { start = 'earliest', stopAtEnd, group, discoveryInterval = DISCOVERY_INTERVAL } = options;
  const given = CONNECTION_OPTION_NAMES.find((name) => options[name]);
  if (given) throw connectionRefusal(`the Kafka option ${given}`);
  if (options.schemaRegistry !== undefined)
    throw refusal(
      setting('--kafka-schema-registry'),
      "Flink needs a table's columns in the types of the schema, and an export contacts no registry. Export the job without it, and declare the table by hand with the format avro-confluent",
    );
  const discoveryIntervalMs = positiveDuration(discoveryInterval, "Kafka's discoveryInterval");
  return {
    'properties.group.id': group,
    // Otherwise Flink commits offsets only at checkpoints.
    'properties.enable.auto.commit': group !== undefined && !hasCheckpoints ? 'true' : undefined,
    'properties.isolation.level': 'read_committed',
    ...(typeof start === 'string'
      ? { 'scan.startup.mode': `${start}-offset` }
      : { 'scan.startup.mode': 'timestamp', 'scan.startup.timestamp-millis': `${Math.ceil(Number(start))}` }),
    'scan.bounded.mode': stopAtEnd ? 'latest-offset' : undefined,
    'scan.topic-partition-discovery.interval': stopAtEnd ? undefined : `${discoveryIntervalMs} ms`,
  };
}

function requireExportable(fields: MessageFields): MessageFields {
  const part = Object.values(fields).find((each) => each === 'headers' || each === 'tombstone');
  if (part === undefined) return fields;
  throw refusal(
    `the message's ${part} (${setting('--kafka-field')})`,
    'only its key, partition, offset and timestamp are translated. Leave it out',
  );
}

/** The broker is not asked, so the options must say what the values are. By default they are JSON. */
export function kafkaTable(address: string, { origin, timing }: Source, hasCheckpoints: boolean): SourceTable {
  const { format, encoding, columns, separator, decimal } = origin.options;
  const kafka = origin.kafka?.reveal() ?? {};
  const messageFields = requireExportable(kafka.fields ?? {});
  // A subtask that has been told that no partition will come ends, and one that is idle no longer counts.
  const hasOneReader = !kafka.stopAtEnd && timing.channel.idlenessMs === undefined;
  const connector = {
    ...kafkaConnector(address),
    ...scanOf(kafka, hasCheckpoints),
    'scan.parallelism': hasOneReader ? '1' : undefined,
  };
  if (format === 'access-log')
    throw refusal(
      settingTo('--format', 'access-log', "format: 'access-log'"),
      'there is no such format. Send CSV or JSON',
    );
  if (new TextDecoder(encoding).encoding !== 'utf-8')
    throw refusal(
      settingTo('--encoding', String(encoding), `encoding: '${encoding}'`),
      'its formats read only UTF-8. Send that',
    );
  const isTable = format === undefined ? columns !== undefined || separator !== undefined : format === 'csv';
  const warnings = [
    isTable ? ROW_WARNING : ARRAY_WARNING,
    FORM_WARNING,
    ...(Object.values(messageFields).includes('key') ? [BINARY_KEY_WARNING] : []),
    ...(hasOneReader ? [ONE_READER_WARNING] : []),
  ];
  const common = { connector, messageFields, warnings, timeForms: [] };
  if (!isTable) return { ...common, csv: undefined };
  if (!columns) throw new UsageError(`${address} has no header row. Name its columns with ${setting('--columns')}.`);
  return { ...common, csv: { names: columns, separator: separator ?? ',', decimal } };
}
