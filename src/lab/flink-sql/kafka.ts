import { UsageError } from '../../errors.js';
import type { ReadOptions } from '../../plan/plan.js';
import type { SourceTable } from './source-table.js';
import { type Properties, refusal } from './syntax.js';

export function isKafka(location: string): boolean {
  return /^kafka:\/\//i.test(location);
}

/** No message quotes the address, which may hold a password. */
export function kafkaConnector(address: string): Properties {
  if (/[@?#]/.test(address)) {
    throw refusal(
      'a Kafka address with credentials or parameters',
      "a script must hold no secret. Give kafka://host:port/topic, and add 'properties.*' options on the cluster",
    );
  }
  const [, servers, topic] = /^kafka:\/\/([^/\s]+:\d+)\/([\w.-]+)$/i.exec(address) ?? [];
  if (!topic) throw new UsageError('A Kafka address lacks its port or its topic. Write it as kafka://host:port/topic.');
  return { connector: 'kafka', topic, 'properties.bootstrap.servers': servers };
}

/** The broker is not asked, so the options must say what the values are. By default they are JSON. */
export function kafkaTable(address: string, options: ReadOptions, stopsAtEnd: boolean): SourceTable {
  const { format, encoding, columns, separator, decimal } = options;
  const connector = {
    ...kafkaConnector(address),
    'properties.isolation.level': 'read_committed',
    'scan.startup.mode': 'earliest-offset',
    'scan.bounded.mode': stopsAtEnd ? 'latest-offset' : undefined,
  };
  if (format === 'access-log') throw refusal('--format access-log', 'there is no such format. Send CSV or JSON');
  if (new TextDecoder(encoding).encoding !== 'utf-8')
    throw refusal(`--encoding ${encoding}`, 'its formats read only UTF-8. Send that');
  const isTable = format === undefined ? columns !== undefined || separator !== undefined : format === 'csv';
  if (!isTable) return { connector, csv: undefined, timeForms: [] };
  if (!columns) throw new UsageError(`${address} has no header row. Name its columns with --columns.`);
  return { connector, csv: { names: columns, separator: separator ?? ',', decimal }, timeForms: [] };
}
