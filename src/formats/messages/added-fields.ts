/* Writes the fields that a job has asked for beside a message's value, such as its key, as members of a JSON object. */

import { isUtf8 } from 'node:buffer';
import type { ByteWriter } from '../../data/byte-writer.js';
import type { MessageFields, MessagePart } from '../../plan/kafka-options.js';
import { CLOSE_BRACE, COLON, COMMA, isLineEnd, OPEN_BRACE, SPACE, TAB } from '../bytes.js';
import { writeAscii, writeInteger, writeNumber, writeQuoted } from '../json/value-writer.js';
import { type MessageCursor, NULL_PART, skipPart } from './batches.js';
import type { Decoders } from './decoders.js';
import { keySchemaIdOf, NOT_FRAMED } from './schemas.js';

/** Returns the reason, if the part cannot be written. */
type PartWriter = (message: MessageCursor, output: ByteWriter) => unknown;

export class AddedFields {
  readonly #fields: readonly { readonly head: Buffer; readonly write: PartWriter }[];

  constructor(fields: MessageFields, partition: number, decoders: Decoders) {
    const writers: Readonly<Record<MessagePart, PartWriter>> = {
      key: ({ bytes, keyStart, keyEnd }, output) => writePart(bytes, keyStart, keyEnd, output),
      decodedKey: (message, output) => writeDecodedKey(message, decoders, output),
      headers: writeHeaders,
      partition: (_, output) => writeInteger(partition, output),
      offset: ({ offset }, output) => writeNumber(offset, output),
      timestamp: ({ timeMs }, output) => writeNumber(timeMs, output),
      tombstone: ({ valueStart }, output) => writeAscii(valueStart === NULL_PART ? 'true' : 'false', output),
    };
    this.#fields = Object.entries(fields).map(([name, part], index) => ({
      head: Buffer.from(`${index > 0 ? ',' : ''}${JSON.stringify(name)}:`),
      write: writers[part],
    }));
  }

  /** Writes them with commas between, and closes the object. Returns the reason, if it could not. */
  write(message: MessageCursor, output: ByteWriter): string | undefined {
    for (const { head, write } of this.#fields) {
      output.writeRange(head, 0, head.length);
      const fault = write(message, output);
      if (typeof fault === 'string') return fault;
    }
    output.writeByte(CLOSE_BRACE);
    return undefined;
  }
}

function writeDecodedKey(message: MessageCursor, decoders: Decoders, output: ByteWriter): string | undefined {
  if (message.keyStart === NULL_PART) return void writeAscii('null', output);
  const id = keySchemaIdOf(message);
  if (id === NOT_FRAMED) return 'the key names no schema, so ask for the part key in place of decodedKey';
  const fault = decoders.decode(id, message.key, output);
  return fault && `the key ${fault}`;
}

function writeHeaders({ bytes, headers }: MessageCursor, output: ByteWriter): void {
  output.writeByte(OPEN_BRACE);
  for (let index = 0, count = headers.readNumber(); index < count; index++) {
    if (index > 0) output.writeByte(COMMA);
    writePart(bytes, headers.skip(headers.readNumber()), headers.at, output);
    output.writeByte(COLON);
    writePart(bytes, skipPart(headers), headers.at, output);
  }
  output.writeByte(CLOSE_BRACE);
}

/** As text if it is text. Other bytes, such as Java's longs, go in hexadecimal, which keeps different ones apart. */
function writePart(bytes: Buffer, from: number, to: number, output: ByteWriter): void {
  if (from === NULL_PART) writeAscii('null', output);
  else if (isText(bytes, from, to)) writeQuoted(bytes, from, to, output);
  else writeAscii(`"0x${bytes.toString('hex', from, to)}"`, output);
}

function isText(bytes: Buffer, from: number, to: number): boolean {
  let allBits = 0;
  for (let at = from; at < to; at++) {
    const byte = bytes[at];
    if (byte < SPACE && byte !== TAB && !isLineEnd(byte)) return false;
    allBits |= byte;
  }
  return allBits < 0x80 || isUtf8(bytes.subarray(from, to));
}
