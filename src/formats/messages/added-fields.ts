/* Writes the fields that a job has asked for beside a message's value, such as its key, as members of a JSON object. */

import { isUtf8 } from 'node:buffer';
import type { ByteWriter } from '../../data/byte-writer.js';
import type { MessageFields, MessagePart } from '../../plan/kafka-options.js';
import { CLOSE_BRACE, COLON, COMMA, isLineEnd, OPEN_BRACE, SPACE, TAB } from '../bytes.js';
import { writeAscii, writeInteger, writeNumber, writeQuoted } from '../json/value-writer.js';
import { type MessageCursor, NULL_PART, skipPart } from './batches.js';
import type { Decoders } from './decoders.js';
import { keySchemaIdOf, NOT_FRAMED } from './schemas.js';

type PartWriter = (message: MessageCursor, output: ByteWriter) => void;

export class AddedFields {
  readonly #fields: readonly { readonly head: Buffer; readonly write: PartWriter }[];

  /** Without `decoders`, no key is taken to be framed. */
  constructor(fields: MessageFields, partition: number, decoders: Decoders | undefined) {
    const writers: Readonly<Record<MessagePart, PartWriter>> = {
      key: (message, output) => writeKey(message, decoders, output),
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

  /** Writes them with commas between, and closes the object. */
  write(message: MessageCursor, output: ByteWriter): void {
    for (const { head, write } of this.#fields) {
      output.writeRange(head, 0, head.length);
      write(message, output);
    }
    output.writeByte(CLOSE_BRACE);
  }
}

function writeKey(message: MessageCursor, decoders: Decoders | undefined, output: ByteWriter): void {
  const { bytes, keyStart, keyEnd } = message;
  const id = keySchemaIdOf(message);
  const isDecoded = decoders && id !== NOT_FRAMED && decoders.decode(id, message.key, output) === undefined;
  if (!isDecoded) writePart(bytes, keyStart, keyEnd, output);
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
