/* Sends the results of `tidemark run` to the topic that `--output` names. */

import { checkWriteOptions } from '../api/kafka.js';
import type { Output } from '../api/output.js';
import { checkpointsNeeded, copyToTopic } from '../api/topic-writer.js';
import { isKafka } from '../connectors/kafka/address.js';
import { UsageError } from '../errors.js';
import { type KafkaFlags, kafkaConnectionOf } from './flag-jobs/kafka-flags.js';
import { firstGiven } from './flags.js';
import { KAFKA_WRITE_OPTIONS } from './kafka.js';
import type { OutputFormat } from './printers.js';

export interface TopicFlags extends KafkaFlags {
  readonly output?: string;
  readonly outputFormat?: OutputFormat;
  readonly checkpointDir?: string | undefined;
  readonly kafkaTransactionalId?: string;
  readonly kafkaEventTime?: boolean;
}

/** Resolves when the run has ended, and the topic has all of the output. */
export type TopicCopier = (output: Output<unknown>) => Promise<void>;

/** Nothing if `--output` is no topic. It checks that the topic is there, but leaves a transactional id with whoever has it. */
export async function openTopicOutput(
  inputs: readonly string[],
  flags: TopicFlags,
  warn: (message: string) => void,
): Promise<TopicCopier | undefined> {
  const { output: location = '', kafkaTransactionalId: transactionalId, kafkaEventTime: eventTime } = flags;
  if (!isKafka(location)) {
    const needless = firstGiven(KAFKA_WRITE_OPTIONS, flags);
    if (needless === undefined) return undefined;
    throw new UsageError(`${needless} is for writing to Kafka, so it needs --output kafka://host:port/topic.`);
  }
  if (inputs.includes(location))
    throw new UsageError('--output names a topic that is also an input. Choose another topic.');
  if ((flags.outputFormat ?? 'jsonl') !== 'jsonl')
    throw new UsageError('Results go to Kafka as JSON, one a message, so leave out --output-format.');
  const options = { ...kafkaConnectionOf(flags), transactionalId, eventTime };
  checkWriteOptions(options);
  if (transactionalId !== undefined && flags.checkpointDir === undefined) throw checkpointsNeeded();
  const { openSinks } = await import('../connectors/kafka/sink.js');
  const newSink = await openSinks(location, options, warn);
  return (output) => copyToTopic(output, Promise.resolve(newSink()), transactionalId);
}
