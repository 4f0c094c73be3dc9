import { deserialize } from 'node:v8';
import { assert } from '../errors.js';
import type { ValueColumn } from './batch.js';
import { type FieldSource, Shape } from './shapes.js';
import { TextSlicer } from './text-slicer.js';
import { type EncodedValues, Tag } from './value-format.js';

/** Reads a column of values, as value-format.ts describes. No value shares memory with the column. */
export class ValueReader implements ValueColumn, FieldSource {
  readonly #view: DataView;
  readonly #text: TextSlicer;
  readonly #shapes: Shape[];
  #offset = 0;

  constructor(readonly encoded: EncodedValues) {
    const { bytes, shapes } = encoded;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#text = new TextSlicer(bytes);
    this.#shapes = shapes.map(Shape.of);
  }

  at(row: number): unknown {
    this.#offset = this.encoded.starts[row];
    return this.next();
  }

  next(): unknown {
    const tag = this.#view.getUint8(this.#offset++);
    switch (tag) {
      case Tag.Int32:
        return this.#readInt32();
      case Tag.Float64:
        return this.#readFloat64();
      case Tag.Latin1:
        return this.#text.latin1(this.#skipBytes(), this.#offset);
      case Tag.Object:
        return this.#shapes[this.#readInt32()].make(this);
      default:
        return this.#readRare(tag);
    }
  }

  #readRare(tag: number): unknown {
    switch (tag) {
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
      case Tag.True:
        return tag === Tag.True;
      case Tag.Date:
        return new Date(this.#readFloat64());
      case Tag.Utf16:
        return this.#text.buffer.toString('utf16le', this.#skipBytes(), this.#offset);
      case Tag.Bytes:
        return this.#copyBytes();
      case Tag.Array: {
        const array: unknown[] = [];
        for (let remaining = this.#readInt32(); remaining > 0; remaining--) array.push(this.next());
        return array;
      }
      default:
        assert(tag === Tag.Serialized, 'every value starts with a known tag');
        return deserialize(this.#copyBytes());
    }
  }

  #readInt32(): number {
    this.#offset += 4;
    return this.#view.getInt32(this.#offset - 4, true);
  }

  #readFloat64(): number {
    this.#offset += 8;
    return this.#view.getFloat64(this.#offset - 8, true);
  }

  /** Moves past a length and that many bytes, and returns where the bytes start. */
  #skipBytes(): number {
    const length = this.#readInt32();
    this.#offset += length;
    return this.#offset - length;
  }

  #copyBytes(): Uint8Array {
    return this.encoded.bytes.slice(this.#skipBytes(), this.#offset);
  }
}
