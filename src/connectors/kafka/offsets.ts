import type { Consumer } from '@platformatic/kafka';
import type { KafkaReadOptions } from '../../plan/kafka-options.js';
import { type InputSettings, positionKeyOf } from '../byte-input.js';
import type { KafkaLocation } from './address.js';
import { LastingFault } from './faults.js';

/** The times that stand for the ends of a partition in a request for offsets. */
const [LATEST, EARLIEST] = [-1, -2];
const READ_UNCOMMITTED = 0;
export const READ_COMMITTED = 1;

/** The offsets that a topic has, by partition. */
export interface Bounds {
  readonly first: readonly number[];
  /** Where the oldest open transaction starts, or else the end. */
  readonly committedEnd: readonly number[];
  readonly end: readonly number[];
}

export function splitNameOf({ name }: KafkaLocation, partition: number): string {
  return `${name}[${partition}]`;
}

async function offsetsAt(consumer: Consumer, topic: string, timeMs: number, isolationLevel: number): Promise<number[]> {
  const offsets = await consumer.listOffsets({ topics: [topic], timestamp: BigInt(timeMs), isolationLevel });
  return (offsets.get(topic) ?? []).map(Number);
}

/** They are asked for from the lowest up, so they are in order even while the topic is being written. */
export async function boundsOf(consumer: Consumer, { topic }: KafkaLocation): Promise<Bounds> {
  return {
    first: await offsetsAt(consumer, topic, EARLIEST, READ_COMMITTED),
    committedEnd: await offsetsAt(consumer, topic, LATEST, READ_COMMITTED),
    end: await offsetsAt(consumer, topic, LATEST, READ_UNCOMMITTED),
  };
}

/**
 * Where each partition goes on, if the run has a checkpoint, and where it ends, if that has been settled. One that the
 * checkpoint does not know is new. It is read whole, unless the ends were settled before it came.
 */
export function savedRangesOf(
  location: KafkaLocation,
  topicId: string,
  { first }: Bounds,
  positions: InputSettings['positions'],
): { readonly from: number; readonly end?: number | undefined }[] | undefined {
  if (positions.size === 0) return undefined;
  const saved = first.map((_, partition) => positions.get(positionKeyOf(splitNameOf(location, partition), topicId)));
  const hasEnds = saved.some((each) => each?.end !== undefined);
  return first.map((from, partition) => saved[partition] ?? (hasEnds ? { from, end: from } : { from }));
}

export async function startsOf(
  consumer: Consumer,
  location: KafkaLocation,
  { first, committedEnd }: Bounds,
  start: KafkaReadOptions['start'],
): Promise<readonly number[]> {
  if (start === undefined || start === 'earliest') return first;
  if (start === 'latest') return committedEnd;
  const found = await offsetsAt(consumer, location.topic, Math.ceil(Number(start)), READ_COMMITTED);
  return committedEnd.map((end, partition) => (found[partition] >= 0 ? found[partition] : end));
}

/** Throws unless the partition can be read from this offset. */
export function requireKept(name: string, partition: number, offset: number, { first, end }: Bounds): void {
  const advice = 'To go on without them, start the job anew, with an empty checkpoint folder if it has one.';
  if (offset < first[partition])
    throw new LastingFault(
      `Offsets ${offset} to ${first[partition] - 1} of ${name} were deleted before they were read, probably by the topic's retention. ${advice}`,
    );
  if (offset > (end[partition] ?? -1))
    throw new LastingFault(
      `${name} had reached the offset ${offset}, but no longer reaches that far: it has lost messages, or the topic was made again. ${advice}`,
    );
}
