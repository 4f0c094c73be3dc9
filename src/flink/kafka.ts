import { parseKafkaLocation } from '../connectors/kafka/address.js';
import { UsageError } from '../errors.js';
import { CONNECTION_OPTION_NAMES, type KafkaReadOptions } from '../plan/kafka-options.js';
import { setting, settingTo } from '../setting-names.js';
import { positiveDuration } from '../time/duration.js';
import type { Source } from './pipeline.js';
import type { SourceTable } from './source-table.js';
import { type Properties, refusal } from './syntax.js';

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

function scanOf(options: KafkaReadOptions): Properties {
  const { start = 'earliest', stopAtEnd, group, discoveryInterval } = options;
  const given = CONNECTION_OPTION_NAMES.find((name) => options[name]);
  if (given) throw connectionRefusal(`the Kafka option ${given}`);
  return {
    'properties.group.id': group,
    'properties.isolation.level': 'read_committed',
    ...(typeof start === 'string'
      ? { 'scan.startup.mode': `${start}-offset` }
      : { 'scan.startup.mode': 'timestamp', 'scan.startup.timestamp-millis': `${Math.ceil(Number(start))}` }),
    'scan.bounded.mode': stopAtEnd ? 'latest-offset' : undefined,
    'scan.topic-partition-discovery.interval':
      discoveryInterval === undefined
        ? undefined
        : `${positiveDuration(discoveryInterval, "Kafka's discoveryInterval")} ms`,
  };
}

/** The broker is not asked, so the options must say what the values are. By default they are JSON. */
export function kafkaTable(address: string, { options, kafka }: Source['origin']): SourceTable {
  const { format, encoding, columns, separator, decimal } = options;
  const connector = { ...kafkaConnector(address), ...scanOf(kafka?.reveal() ?? {}) };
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
  if (!isTable) return { connector, csv: undefined, timeForms: [] };
  if (!columns) throw new UsageError(`${address} has no header row. Name its columns with ${setting('--columns')}.`);
  return { connector, csv: { names: columns, separator: separator ?? ',', decimal }, timeForms: [] };
}
