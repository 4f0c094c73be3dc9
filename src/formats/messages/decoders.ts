/* Keeps a decoder for each schema that a worker has met, and turns framed keys and values into JSON with it. */

import { createRequire } from 'node:module';
import type { ByteWriter } from '../../data/byte-writer.js';
import { codeOf, messageOf } from '../../errors.js';
import { UnreadableInput } from '../reader.js';
import { avroDecoderOf } from './avro.js';
import type { ByteCursor } from './byte-cursor.js';
import { copyAsLine } from './line-copy.js';
import { protobufDecoderOf } from './protobuf.js';
import { type Decoder, FRAME_BYTES, type Schema, type Schemas, UnusableSchema } from './schemas.js';

/** A JSON Schema only says which values are valid, and the producer has seen to that. */
const copyJson: Decoder = (input, output) => void copyAsLine(input, output, true);

/**
 * A tool that traces which files a deployment needs looks for calls of `require` with a name spelt out. It takes a package
 * for optional only if that call stands within a `try`.
 */
function decoderOf(id: number, schema: Schema): Decoder {
  const require = createRequire(import.meta.url);
  try {
    if (schema.type === 'AVRO') return avroDecoderOf(schema, require('avsc'));
    if (schema.type === 'PROTOBUF') return protobufDecoderOf(schema, require('protobufjs'));
  } catch (error) {
    if (codeOf(error) !== 'MODULE_NOT_FOUND') throw unusable(id, error);
    const library = schema.type === 'AVRO' ? 'avsc' : 'protobufjs';
    throw new UnreadableInput(
      `its schema ${id} needs the package ${library}. Install it beside Tidemark: npm install ${library}`,
    );
  }
  if (schema.type === 'JSON') return copyJson;
  throw unusable(id, `its type is ${schema.type}`);
}

export class Decoders {
  /** Those that the messages at hand need. */
  schemas: Schemas = new Map();
  readonly #byId = new Map<number, Decoder>();

  /**
   * Writes the framed bytes as JSON. If they cannot be decoded, it writes nothing and returns the reason, as in `does not fit its schema 7`.
   * A schema that cannot be used fails the run instead, since its messages are not to blame, and would all be lost.
   */
  decode(id: number, input: ByteCursor, output: ByteWriter): string | undefined {
    const decoder = this.#byId.get(id) ?? this.#learn(id);
    if (!decoder) return `names the schema ${id}, which the Schema Registry does not have`;
    input.skip(FRAME_BYTES);
    const start = output.length;
    try {
      decoder(input, output);
      if (input.at < input.end) throw new RangeError('it has bytes left over');
      return undefined;
    } catch (error) {
      if (error instanceof UnusableSchema) throw unusable(id, error);
      output.length = start;
      return `does not fit its schema ${id}: ${messageOf(error)}`;
    }
  }

  #learn(id: number): Decoder | undefined {
    const schema = this.schemas.get(id);
    if (schema) this.#byId.set(id, decoderOf(id, schema));
    return this.#byId.get(id);
  }
}

function unusable(id: number, error: unknown): UnreadableInput {
  return new UnreadableInput(
    `its schema ${id} cannot be used: ${messageOf(error).replace(/\.$/, '')}. Check that it is Avro, Protobuf or JSON Schema, and is registered with a reference for each file that it imports.`,
  );
}
