/*
 * A key or value that was written with a Schema Registry is framed: it has the id of its schema in front.
 *
 *   | 0 | the id: 4 bytes, big-endian | the content, in Avro, Protobuf or JSON |
 *
 * The host asks the registry for each schema, and sends it to the workers along with the messages that need it.
 */

import type { ByteWriter } from '../../data/byte-writer.js';
import { type MessageCursor, NULL_PART } from './batches.js';
import type { ByteCursor } from './byte-cursor.js';

export const FRAME_BYTES = 5;
export const NOT_FRAMED = -1;
/** Registries count their ids up from 1 or 100,001. A binary key that merely starts with a zero mostly has more here. */
const LARGEST_ID_OF_KEY = 1 << 24;

export interface Schema {
  /** `AVRO`, `PROTOBUF` or `JSON`. */
  readonly type: string;
  readonly text: string;
  /** The texts that it refers to, directly or not, by their names. Each comes after those that it refers to itself. */
  readonly references: ReadonlyMap<string, string>;
}

/** By id. An id that the registry does not know is left out. */
export type Schemas = ReadonlyMap<number, Schema>;

/** Reads one value from `input`, and writes it as JSON. It throws if the bytes do not fit the schema. */
export type Decoder = (input: ByteCursor, output: ByteWriter) => void;

function schemaIdAt(bytes: Buffer, start: number, end: number): number {
  const isFramed = start !== NULL_PART && end - start >= FRAME_BYTES && bytes[start] === 0;
  return isFramed
    ? (bytes[start + 1] << 24) + (bytes[start + 2] << 16) + (bytes[start + 3] << 8) + bytes[start + 4]
    : NOT_FRAMED;
}

export function valueSchemaIdOf({ bytes, valueStart, valueEnd }: MessageCursor): number {
  return Math.max(NOT_FRAMED, schemaIdAt(bytes, valueStart, valueEnd));
}

export function keySchemaIdOf({ bytes, keyStart, keyEnd }: MessageCursor): number {
  const id = schemaIdAt(bytes, keyStart, keyEnd);
  return id > 0 && id < LARGEST_ID_OF_KEY ? id : NOT_FRAMED;
}
