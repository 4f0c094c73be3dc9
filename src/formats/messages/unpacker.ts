/*
 * Turns Kafka's batches into a chunk with one line for each message, on a worker. From there on messages are read as any
 * other input is. Avro and Protobuf become JSON on the way, and the fields that the job has asked for are added.
 */

import { ByteWriter } from '../../data/byte-writer.js';
import { Float64List, Int32List } from '../../data/lists.js';
import type { TimeUnit } from '../../plan/columns.js';
import type { MessageFields } from '../../plan/kafka-options.js';
import { setting } from '../../setting-names.js';
import { borrowBytes } from '../../transport/buffer-pool.js';
import { CLOSE_BRACE, COMMA, LINE_FEED, OPEN_BRACE, SLACK_BYTES, SPACE } from '../bytes.js';
import { Chunk } from '../chunk.js';
import type { Dialect } from '../dialect.js';
import { UnreadableInput } from '../reader.js';
import { DIGITS_BELOW_MS } from '../times/epoch-numbers.js';
import { AddedFields } from './added-fields.js';
import { MessageCursor, NULL_PART } from './batches.js';
import { Decoders } from './decoders.js';
import { Envelopes, NO_BRACE } from './envelopes.js';
import { copyAsLine } from './line-copy.js';
import { NOT_FRAMED, type Schemas, valueSchemaIdOf } from './schemas.js';

/** What a worker needs to know of a chunk of messages. */
export interface MessageSetup {
  readonly partition: number;
  readonly fields: MessageFields;
  /** The field with the event time, if a tombstone must be given one. It then has the message's timestamp there. */
  readonly timeField: { readonly name: string; readonly unit: TimeUnit } | undefined;
  /** The schemas that the messages name. It is undefined if the job has no Schema Registry. */
  readonly schemas: Schemas | undefined;
}

/** The messages of one partition whose offsets are from `from` up to `to`. */
export interface MessageRange {
  readonly from: number;
  readonly to: number;
  readonly isLast: boolean;
  readonly dialect: Dialect;
}

/** Each thread unpacks one chunk at a time. */
const [lines, fieldText] = [new ByteWriter(), new ByteWriter()];
const [ends, braces, timesMs, offsets] = [new Int32List(), new Int32List(), new Float64List(), new Float64List()];

/** Serves one source, since an id means a schema only within one registry. */
export class MessageUnpacker {
  readonly #decoders = new Decoders();

  constructor(private readonly maxRecordBytes: number) {}

  /** The chunk's bytes are borrowed. */
  unpack(batches: Uint8Array, range: MessageRange, setup: MessageSetup): Chunk {
    const message = new MessageCursor(
      Buffer.from(batches.buffer, batches.byteOffset, batches.length),
      range.from,
      range.to,
    );
    if (setup.schemas) this.#decoders.schemas = setup.schemas;
    const writer = new LineWriter(setup, range.dialect.format, this.#decoders);
    lines.length = ends.length = braces.length = timesMs.length = offsets.length = 0;
    while (message.next()) {
      this.#requireShort(message);
      if (!writer.write(message, ends.length)) continue;
      lines.writeByte(LINE_FEED);
      ends.push(lines.length);
      braces.push(writer.braceAt);
      timesMs.push(message.timeMs);
      offsets.push(message.offset);
    }
    const bytes = borrowBytes(lines.length, SLACK_BYTES);
    bytes.set(lines.take());
    const { irregulars, faults, addedFields, tombstones } = writer;
    const columns = {
      ends: ends.take().slice(),
      braces: braces.take().slice(),
      timesMs: timesMs.take().slice(),
      offsets: offsets.take().slice(),
    };
    return new Chunk(bytes, range.isLast, new Envelopes({ ...columns, irregulars, faults, addedFields, tombstones }));
  }

  #requireShort({ valueStart, valueEnd, offset }: MessageCursor): void {
    if (valueStart === NULL_PART || valueEnd - valueStart <= this.maxRecordBytes) return;
    throw new UnreadableInput(
      `the message at offset ${offset} has more than ${this.maxRecordBytes} bytes. Raise ${setting('--max-record-bytes')}.`,
    );
  }
}

/** Writes the lines of one chunk, and notes the messages that are more than their line. Its lists are as in `Envelopes`. */
class LineWriter {
  /** Where the last message's closing brace was, if fields were added in its place. */
  braceAt = NO_BRACE;
  readonly irregulars: number[] = [];
  readonly faults = new Map<number, string>();
  readonly addedFields: string[] = [];
  readonly tombstones = new Set<number>();
  readonly #added: AddedFields | undefined;
  readonly #keepsTombstones: boolean;
  readonly #isJson: boolean;
  /** A quoted cell may have line breaks. In the other formats they mean no more than a space. */
  readonly #joinsLines: boolean;

  constructor(
    private readonly setup: MessageSetup,
    format: Dialect['format'],
    private readonly decoders: Decoders,
  ) {
    const parts = Object.values(setup.fields);
    this.#added = parts.length > 0 ? new AddedFields(setup.fields, setup.partition, decoders) : undefined;
    this.#keepsTombstones = parts.includes('tombstone');
    this.#isJson = format === 'jsonl';
    this.#joinsLines = format !== 'csv';
  }

  /** Returns false for a message that is passed over. */
  write(message: MessageCursor, index: number): boolean {
    const start = lines.length;
    this.braceAt = NO_BRACE;
    const isTombstone = message.valueStart === NULL_PART;
    if (isTombstone ? !this.#keepsTombstones : message.valueStart === message.valueEnd) return false;
    const fault =
      (isTombstone ? undefined : this.#writeValue(message, index)) ?? this.#addFields(message, index, start);
    if (fault === undefined) return true;
    lines.length = start;
    this.braceAt = NO_BRACE;
    if (!isTombstone) lines.writeUtf8(message.bytes.toString('base64', message.valueStart, message.valueEnd));
    this.irregulars.push(index);
    this.faults.set(index, `${fault} (the value's text is in base64)`);
    return true;
  }

  /** This and `#addFields` return the reason to reject the message, if there is one. */
  #writeValue(message: MessageCursor, index: number): string | undefined {
    const id = valueSchemaIdOf(message);
    if (id === NOT_FRAMED) {
      if (copyAsLine(message.value, lines, this.#joinsLines)) this.irregulars.push(index);
      return undefined;
    }
    const fault = this.setup.schemas
      ? this.decoders.decode(id, message.value, lines)
      : `names the schema ${id} of a Schema Registry, whose address must be given with ${setting('--kafka-schema-registry')}`;
    return fault && `the value ${fault}`;
  }

  /** The message's line begins at `start`. */
  #addFields(message: MessageCursor, index: number, start: number): string | undefined {
    if (!this.#added) return undefined;
    const isTombstone = message.valueStart === NULL_PART;
    const output = this.#isJson ? lines : fieldText;
    if (isTombstone) this.#beginTombstone(message, output);
    else if (!this.#isJson) output.writeByte(OPEN_BRACE);
    else {
      this.braceAt = reopenObject(start);
      if (this.braceAt === NO_BRACE) return undefined;
    }
    const fault = this.#added.write(message, output);
    if (this.#isJson) return fault;
    this.addedFields[index] = fieldText.bytes.toString('utf8', 0, fieldText.take().length);
    if (isTombstone) this.tombstones.add(index);
    return fault;
  }

  #beginTombstone({ timeMs }: MessageCursor, output: ByteWriter): void {
    const { timeField } = this.setup;
    output.writeByte(OPEN_BRACE);
    if (!timeField) return;
    const digits = DIGITS_BELOW_MS[timeField.unit];
    const time = digits < 0 ? timeMs / 10 ** -digits : BigInt(timeMs) * 10n ** BigInt(digits);
    const path = timeField.name.split('.').map((name) => `${JSON.stringify(name)}:`);
    output.writeUtf8(`${path.join('{')}${time}${'}'.repeat(path.length - 1)},`);
  }
}

/**
 * Takes the closing brace off the line that begins at `start`, so that more members can follow. Returns where that was,
 * or `NO_BRACE`, in which case the line is no object, and will be rejected.
 */
function reopenObject(start: number): number {
  const { bytes } = lines;
  const lastBefore = (end: number): number => {
    let at = end - 1;
    while (at >= start && bytes[at] <= SPACE) at--;
    return at;
  };
  const brace = lastBefore(lines.length);
  if (brace < start || bytes[brace] !== CLOSE_BRACE) return NO_BRACE;
  lines.length = brace;
  if (bytes[lastBefore(brace)] !== OPEN_BRACE) lines.writeByte(COMMA);
  return brace;
}
