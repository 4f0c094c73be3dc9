import { isKafka } from '../../connectors/kafka/address.js';
import type { KafkaConnection, KafkaReadOptions, MessageFields } from '../../plan/kafka-options.js';

/** None of these is a secret. */
export interface KafkaFlags {
  readonly kafkaStart?: 'earliest' | 'latest' | number;
  readonly kafkaStopAtEnd?: boolean;
  readonly kafkaGroup?: string;
  readonly kafkaField?: MessageFields;
  readonly kafkaSchemaRegistry?: string;
  readonly kafkaConfigFile?: string;
  readonly kafkaMaxOutage?: number;
}

export function kafkaConnectionOf({ kafkaConfigFile, kafkaMaxOutage }: KafkaFlags): KafkaConnection {
  return { configFile: kafkaConfigFile, maxOutage: kafkaMaxOutage };
}

/** Nothing, if neither the locations nor the flags are about reading Kafka. */
export function kafkaOptionsOf(locations: readonly string[], flags: KafkaFlags): KafkaReadOptions | undefined {
  const {
    kafkaStart: start,
    kafkaStopAtEnd: stopAtEnd,
    kafkaGroup: group,
    kafkaField: fields,
    kafkaSchemaRegistry: schemaRegistry,
  } = flags;
  const reading = { start, stopAtEnd, group, fields, schemaRegistry };
  if (!locations.some(isKafka) && Object.values(reading).every((value) => value === undefined)) return undefined;
  return { ...kafkaConnectionOf(flags), ...reading };
}
