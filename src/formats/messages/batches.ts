/*
 * Kafka keeps messages in batches, and they reach the workers in that form, so the host never makes an object for one.
 * A batch is a header, big-endian, and then its messages. Each of those is these fields, all but one of varying length:
 *
 *   | length | 1 unused byte | time and offset, less the batch's first | key | value | count of headers | headers |
 *
 * A key, a value, and a header's name and value are each a length and then bytes. The length −1 stands for null.
 */

import { ByteCursor } from './byte-cursor.js';

/** Where the fields of a batch's header are. Its length counts from `LeaderEpoch`, and its checksum from `Attributes`. */
export const BatchField = {
  FirstOffset: 0,
  Length: 8,
  LeaderEpoch: 12,
  Version: 16,
  Checksum: 17,
  Attributes: 21,
  LastOffsetDelta: 23,
  FirstTime: 27,
  LargestTime: 35,
  ProducerId: 43,
  ProducerEpoch: 51,
  FirstSequence: 53,
  MessageCount: 57,
} as const;
export const BATCH_HEADER_BYTES = 61;
export const BATCH_VERSION = 2;

/** Bits of a batch's attributes. A control batch marks the end of a transaction, and has no message of the user's. */
export const Attribute = { Codec: 7, HasAppendTime: 1 << 3, IsTransactional: 1 << 4, IsControl: 1 << 5 } as const;

/** In place of the start of a key or value that is null. */
export const NULL_PART = -1;

export function int64At(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4);
}

export function endOfBatch(bytes: Buffer, start: number): number {
  return start + BatchField.LeaderEpoch + bytes.readInt32BE(start + BatchField.Length);
}

/** Steps through the messages of batches that lie one after another, and are not compressed. */
export class MessageCursor {
  offset = 0;
  timeMs = 0;
  keyStart = NULL_PART;
  keyEnd = NULL_PART;
  valueStart = NULL_PART;
  valueEnd = 0;
  readonly #cursor: ByteCursor;
  /** It is lent to whoever reads a part of the message. */
  readonly #part: ByteCursor;
  #batch = { firstOffset: 0, timeMs: 0, hasAppendTime: false, end: 0 };

  /** It passes over the messages whose offsets are not from `fromOffset` up to `toOffset`. */
  constructor(
    readonly bytes: Buffer,
    private readonly fromOffset: number,
    private readonly toOffset: number,
  ) {
    this.#cursor = new ByteCursor(bytes, 0, bytes.length);
    this.#part = new ByteCursor(bytes, 0, 0);
  }

  /** These three are valid until another of them is asked for. The first two need a part that is not null. */
  get key(): ByteCursor {
    return this.#part.over(this.keyStart, this.keyEnd);
  }

  get value(): ByteCursor {
    return this.#part.over(this.valueStart, this.valueEnd);
  }

  get headers(): ByteCursor {
    return this.#part.over(this.valueEnd, this.#cursor.at);
  }

  /** Returns whether there was another message. */
  next(): boolean {
    const cursor = this.#cursor;
    while (cursor.at < cursor.end) {
      if (cursor.at >= this.#batch.end) this.#enterBatch();
      else {
        this.#readMessage();
        if (this.offset >= this.fromOffset) return this.offset < this.toOffset;
      }
    }
    return false;
  }

  #enterBatch(): void {
    const { bytes } = this;
    const start = this.#cursor.skip(BATCH_HEADER_BYTES);
    const hasAppendTime = (bytes.readInt16BE(start + BatchField.Attributes) & Attribute.HasAppendTime) !== 0;
    this.#batch = {
      firstOffset: int64At(bytes, start + BatchField.FirstOffset),
      timeMs: int64At(bytes, start + (hasAppendTime ? BatchField.LargestTime : BatchField.FirstTime)),
      hasAppendTime,
      end: endOfBatch(bytes, start),
    };
  }

  #readMessage(): void {
    const [cursor, batch] = [this.#cursor, this.#batch];
    const length = cursor.readNumber();
    const end = cursor.skip(1) + length;
    const timeDeltaMs = cursor.readNumber();
    this.timeMs = batch.hasAppendTime ? batch.timeMs : batch.timeMs + timeDeltaMs;
    this.offset = batch.firstOffset + cursor.readNumber();
    this.keyStart = skipPart(cursor);
    this.keyEnd = cursor.at;
    this.valueStart = skipPart(cursor);
    this.valueEnd = cursor.at;
    cursor.skip(end - cursor.at);
  }
}

/** Skips a key or a value. Returns where its bytes start, or `NULL_PART`. */
export function skipPart(cursor: ByteCursor): number {
  const length = cursor.readNumber();
  return length < 0 ? NULL_PART : cursor.skip(length);
}
