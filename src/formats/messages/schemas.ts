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
  if (start === NULL_PART || end - start < FRAME_BYTES || bytes[start] !== 0) return NOT_FRAMED;
  const id = (bytes[start + 1] << 24) | (bytes[start + 2] << 16) | (bytes[start + 3] << 8) | bytes[start + 4];
  return Math.max(NOT_FRAMED, id);
}

export function valueSchemaIdOf({ bytes, valueStart, valueEnd }: MessageCursor): number {
  return schemaIdAt(bytes, valueStart, valueEnd);
}

/** Only for keys that the job says have schemas. A binary key, such as a Java long, often looks just like a framed one. */
export function keySchemaIdOf({ bytes, keyStart, keyEnd }: MessageCursor): number {
  return schemaIdAt(bytes, keyStart, keyEnd);
}

/** Thrown by a decoder where it is the schema that is at fault, and not the bytes. */
export class UnusableSchema extends Error {}
