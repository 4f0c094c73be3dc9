/* Makes fetched batches ready for the workers: checks them, leaves out what was aborted, and undoes their compression. */

import type * as Kafka from '@platformatic/kafka';
import {
  Attribute,
  BATCH_HEADER_BYTES,
  BATCH_VERSION,
  BatchField,
  endOfBatch,
  int64At,
  MessageCursor,
} from '../../formats/messages/batches.js';
import { LastingFault } from './faults.js';
import type { PartitionAnswer } from './fetch-protocol.js';

/** A stretch takes no further batch once it has this much. Chunks are made of whole stretches. */
const FULL_STRETCH_BYTES = 64 << 10;
/** In the key of a control batch's one message, after its version. */
const ABORT_MARK = 0;

/** The batches with the offsets from `from` up to `to`. They may have more at either end, or none at all. */
export interface Stretch {
  readonly from: number;
  readonly to: number;
  readonly batches: Buffer;
}

/** The offsets that are wanted of a partition, whose name is for errors. */
export interface Wanted {
  readonly name: string;
  readonly from: number;
  readonly to: number;
}

export function stretchesOf(answer: PartitionAnswer, wanted: Wanted, library: typeof Kafka): Stretch[] {
  const stretches: Stretch[] = [];
  const aborts = new Aborts(answer);
  let [from, to] = [wanted.from, wanted.from];
  let [kept, keptBytes]: [Buffer[], number] = [[], 0];
  const closeStretch = (): void => {
    stretches.push({ from, to, batches: joined(kept, keptBytes) });
    [from, kept, keptBytes] = [to, [], 0];
  };
  for (const batch of checkedBatches(answer, wanted, library)) {
    const attributes = batch.readInt16BE(BatchField.Attributes);
    // A batch keeps its last offset when compaction has taken its messages.
    const end = endOffsetOf(batch);
    if (!aborts.leavesOut(batch, attributes, end)) {
      kept.push(attributes & Attribute.Codec ? decompressed(batch, attributes & Attribute.Codec, library) : batch);
      keptBytes += kept[kept.length - 1].length;
    }
    to = Math.max(to, Math.min(end, wanted.to));
    if (keptBytes >= FULL_STRETCH_BYTES && to > from) closeStretch();
  }
  if (to > from) closeStretch();
  return stretches;
}

/** Batches that still lie side by side need no copy. */
function joined(batches: readonly Buffer[], byteCount: number): Buffer {
  const follows = (batch: Buffer, before: Buffer): boolean =>
    batch.buffer === before.buffer && batch.byteOffset === before.byteOffset + before.length;
  const areAdjacent =
    batches.length > 0 && batches.every((batch, index) => index === 0 || follows(batch, batches[index - 1]));
  return areAdjacent ? Buffer.from(batches[0].buffer, batches[0].byteOffset, byteCount) : Buffer.concat(batches);
}

function endOffsetOf(batch: Buffer): number {
  return int64At(batch, BatchField.FirstOffset) + batch.readInt32BE(BatchField.LastOffsetDelta) + 1;
}

/** The checksum covers neither a batch's length nor its first offset, so those must at least fit their neighbours. */
function* checkedBatches({ batches }: PartitionAnswer, wanted: Wanted, { crc32c }: typeof Kafka): Generator<Buffer> {
  const damage = (how: string, offset: number): LastingFault =>
    new LastingFault(
      `${wanted.name} is damaged: the batch of messages at offset ${offset} ${how}. Run the job again, in case that has happened on the way. If it has not, have the partition restored from another replica.`,
    );
  for (let start = 0, reached = 0; start < batches.length && reached < wanted.to; ) {
    const offset = Math.max(reached, wanted.from);
    const end =
      start + BatchField.LeaderEpoch <= batches.length ? endOfBatch(batches, start) : Number.POSITIVE_INFINITY;
    // A broker cuts its answer off wherever the limit falls, but always sends the first batch whole.
    if (end > batches.length && start > 0) return;
    if (end > batches.length || end <= start + BatchField.Version) throw damage('has a wrong length', offset);
    const batch = batches.subarray(start, end);
    if (batch[BatchField.Version] < BATCH_VERSION)
      throw new LastingFault(
        `The messages at offset ${offset} of ${wanted.name} are damaged, or in a format from before Kafka 0.11, which cannot be read. Start the job after them.`,
      );
    const isWhole =
      batch.length >= BATCH_HEADER_BYTES &&
      crc32c(batch.subarray(BatchField.Attributes)) >>> 0 === batch.readUInt32BE(BatchField.Checksum);
    if (!isWhole) throw damage('fails its checksum', offset);
    if (int64At(batch, BatchField.FirstOffset) < reached) throw damage('has wrong offsets', offset);
    yield batch;
    [start, reached] = [end, endOffsetOf(batch)];
  }
}

function decompressed(batch: Buffer, codec: number, library: typeof Kafka): Buffer {
  const algorithm = library.compressionsAlgorithmsByBitmask[codec];
  if (!algorithm)
    throw new library.UnsupportedCompressionError(`its messages are compressed with the unknown codec ${codec}`);
  const isEmpty = batch.readInt32BE(BatchField.MessageCount) === 0;
  const messages = isEmpty ? [] : [algorithm.decompressSync(batch.subarray(BATCH_HEADER_BYTES))];
  const whole = Buffer.concat([batch.subarray(0, BATCH_HEADER_BYTES), ...messages]);
  whole.writeInt32BE(whole.length - BatchField.LeaderEpoch, BatchField.Length);
  return whole;
}

/** A broker sends aborted messages too. It only lists where each such transaction starts, and a control batch ends it. */
class Aborts {
  /** The aborted transactions that have not begun yet, the next one at the end. */
  readonly #ahead: PartitionAnswer['aborted'][number][];
  readonly #producerIds = new Set<number>();

  constructor({ aborted }: PartitionAnswer) {
    this.#ahead = aborted.toSorted((left, right) => right.firstOffset - left.firstOffset);
  }

  /** Call for each batch in turn. Control batches are left out too. */
  leavesOut(batch: Buffer, attributes: number, endOffset: number): boolean {
    if (!(attributes & (Attribute.IsTransactional | Attribute.IsControl))) return false;
    for (let next = this.#ahead.at(-1); next && next.firstOffset < endOffset; next = this.#ahead.at(-1)) {
      this.#producerIds.add(next.producerId);
      this.#ahead.pop();
    }
    const producerId = int64At(batch, BatchField.ProducerId);
    if (!(attributes & Attribute.IsControl)) return this.#producerIds.has(producerId);
    const marker = new MessageCursor(batch, 0, endOffset);
    if (marker.next() && batch.readInt16BE(marker.keyStart + 2) === ABORT_MARK) this.#producerIds.delete(producerId);
    return true;
  }
}
