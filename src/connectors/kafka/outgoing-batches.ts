/* Picks the partition of each message that is to be sent, and lays messages out as Kafka's batches. */

import { ByteWriter } from '../../data/byte-writer.js';
import { Attribute, BATCH_HEADER_BYTES, BATCH_VERSION, BatchField } from '../../formats/messages/batches.js';

/** More than the lengths, the time and the offset of any message take. */
const MESSAGE_OVERHEAD_BYTES = 32;
const NONE = -1;

export interface Message {
  readonly key: Buffer | undefined;
  readonly value: Buffer;
  readonly timeMs: number;
}

/** Who writes a transaction. Each start under a transactional id gets a higher epoch, and brokers refuse the lower ones. */
export interface ProducerIdentity {
  readonly transactionalId: string;
  readonly producerId: bigint;
  readonly producerEpoch: number;
}

/** A batch of a transaction is numbered, so a broker can tell when it gets the same one again. */
export interface Sequence extends ProducerIdentity {
  readonly firstNumber: number;
}

export function sizeOf({ key, value }: Message): number {
  return value.length + (key?.length ?? 0) + MESSAGE_OVERHEAD_BYTES;
}

/** Where Kafka's Java client would send this key: by its hash MurmurHash2, with that client's seed. */
export function partitionOf(key: Buffer | undefined, partitionCount: number): number {
  if (!key) return 0;
  const factor = 0x5bd1e995;
  const restLength = key.length % 4;
  let hash = 0x9747b28c ^ key.length;
  for (let at = 0; at < key.length - restLength; at += 4) {
    const word = Math.imul(key.readInt32LE(at), factor);
    hash = Math.imul(hash, factor) ^ Math.imul(word ^ (word >>> 24), factor);
  }
  if (restLength > 0) hash = Math.imul(hash ^ key.readUIntLE(key.length - restLength, restLength), factor);
  hash = Math.imul(hash ^ (hash >>> 13), factor);
  return ((hash ^ (hash >>> 15)) & 0x7fffffff) % partitionCount;
}

const [batchBytes, messageBytes] = [new ByteWriter(), new ByteWriter()];

/** The layout is drawn in ../../formats/messages/batches.ts. */
export function batchOf(
  messages: readonly Message[],
  sequence: Sequence | undefined,
  crc32c: (bytes: Buffer) => number,
): Buffer {
  const firstMs = messages[0].timeMs;
  let largestMs = firstMs;
  batchBytes.writeBytes(new Uint8Array(BATCH_HEADER_BYTES));
  for (const [index, { key, value, timeMs }] of messages.entries()) {
    largestMs = Math.max(largestMs, timeMs);
    const [unused, headerCount] = [0, 0];
    messageBytes.writeByte(unused);
    writeVarying(timeMs - firstMs, messageBytes);
    writeVarying(index, messageBytes);
    writeVarying(key?.length ?? NONE, messageBytes);
    if (key) messageBytes.writeRange(key, 0, key.length);
    writeVarying(value.length, messageBytes);
    writeVarying(messageBytes.length + value.length + 1, batchBytes);
    batchBytes.writeRange(messageBytes.bytes, 0, messageBytes.length);
    messageBytes.length = 0;
    batchBytes.writeBytes(value);
    writeVarying(headerCount, batchBytes);
  }
  const batch = Buffer.from(batchBytes.take());
  batch.writeInt32BE(batch.length - BatchField.LeaderEpoch, BatchField.Length);
  batch.writeInt32BE(NONE, BatchField.LeaderEpoch);
  batch.writeInt8(BATCH_VERSION, BatchField.Version);
  batch.writeInt16BE(sequence ? Attribute.IsTransactional : 0, BatchField.Attributes);
  batch.writeInt32BE(messages.length - 1, BatchField.LastOffsetDelta);
  batch.writeBigInt64BE(BigInt(firstMs), BatchField.FirstTime);
  batch.writeBigInt64BE(BigInt(largestMs), BatchField.LargestTime);
  batch.writeBigInt64BE(sequence?.producerId ?? BigInt(NONE), BatchField.ProducerId);
  batch.writeInt16BE(sequence?.producerEpoch ?? NONE, BatchField.ProducerEpoch);
  batch.writeInt32BE(sequence?.firstNumber ?? NONE, BatchField.FirstSequence);
  batch.writeInt32BE(messages.length, BatchField.MessageCount);
  batch.writeUInt32BE(crc32c(batch.subarray(BatchField.Attributes)) >>> 0, BatchField.Checksum);
  return batch;
}

/** What `ByteCursor.readLong` reads. */
function writeVarying(value: number, output: ByteWriter): void {
  const size = value < 0 ? -value - 1 : value;
  let [byte, rest] = [((size % 64) << 1) | Number(value < 0), Math.floor(size / 64)];
  for (; rest > 0; rest = Math.floor(rest / 128)) {
    output.writeByte(byte | 0x80);
    byte = rest % 128;
  }
  output.writeByte(byte);
}
