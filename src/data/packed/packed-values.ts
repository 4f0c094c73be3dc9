/* Makes JavaScript values from the packed form, which ../../kernels/packed-format.ts describes. */

import { deserialize } from 'node:v8';
import { assert } from '../../errors.js';
import {
  ARRAY,
  BIGINT,
  BINARY,
  BUFFER,
  CONSTANT,
  DATE,
  DOUBLE,
  INTEGER,
  LATIN1,
  MAP,
  NAMED_OBJECT,
  OBJECT,
  SET,
  TAG_BITS,
  TAG_MASK,
  UINT8_ARRAY,
  UTF16,
} from '../../kernels/packed-format.js';
import type { WordColumn } from '../word-column.js';
import { setField } from './shape.js';
import type { WordReader } from './shape-code.js';
import type { ShapeTable } from './shape-table.js';
import { FieldTexts } from './texts.js';

/** By the payload of a CONSTANT. */
const CONSTANTS = [undefined, null, false, true];
/** For the texts that are no field of a compiled shape, such as an array's elements. */
const looseTexts = new FieldTexts();

/** A column of packed values. Each call makes a fresh value, which shares no memory with the column. */
export class PackedValues implements WordColumn, WordReader {
  readonly words: Int32Array;
  readonly starts: Int32Array;
  readonly view: DataView;
  readonly bytes: Buffer;
  place = 0;
  /** Set whenever `readWhole` has made an object, which a function could change. */
  hasMadeWholeObject = false;

  constructor(
    { words, starts }: WordColumn,
    readonly shapes: ShapeTable,
  ) {
    this.words = words;
    this.starts = starts;
    this.view = new DataView(words.buffer, words.byteOffset, words.byteLength);
    this.bytes = Buffer.from(words.buffer, words.byteOffset, words.byteLength);
  }

  at(row: number): unknown {
    const start = this.starts[row];
    const header = this.words[start];
    if ((header & TAG_MASK) === OBJECT) return this.shapes.shapeOf(header >>> TAG_BITS).unpack(this, start + 1);
    this.place = start;
    return this.next();
  }

  readWhole(at: number): unknown {
    this.place = at;
    const value = this.next();
    if (typeof value === 'object' && value !== null) this.hasMadeWholeObject = true;
    return value;
  }

  skip(from: number): number {
    const { words } = this;
    let at = from;
    for (let left = 1; left > 0; left--) {
      const tag = words[at] & TAG_MASK;
      const payload = words[at++] >>> TAG_BITS;
      if (tag === LATIN1 || tag === UTF16) at += (payload + 3) >> 2;
      else if (tag === DOUBLE || tag === DATE) at += 2;
      else if (tag !== INTEGER && tag !== CONSTANT) {
        if (tag === BINARY) at += 1 + ((words[at] + 3) >>> 2);
        else left += this.#memberCountOf(tag, payload);
      }
    }
    return at;
  }

  /** The names of the object at `at`, which carries its own, in the order of its values. */
  namesOfNamedObject(at: number): string[] {
    const count = this.words[at] >>> TAG_BITS;
    this.place = at + 1;
    for (let field = 0; field < count; field++) this.place = this.skip(this.place);
    return this.#readList(count).map(String).reverse();
  }

  next(): unknown {
    const at = this.place++;
    const header = this.words[at];
    const tag = header & TAG_MASK;
    if (tag === INTEGER) return header >> TAG_BITS;
    if (tag !== LATIN1) return this.#readOther(tag, header >>> TAG_BITS);
    this.#skipBytes(header >>> TAG_BITS);
    return looseTexts.read(this.words, this.bytes, at);
  }

  #readOther(tag: number, payload: number): unknown {
    switch (tag) {
      case OBJECT:
        return this.shapes.shapeOf(payload).unpack(this, this.place);
      case DOUBLE:
        return this.view.getFloat64(this.#skipBytes(8), true);
      case ARRAY:
        return this.#readList(payload);
      case CONSTANT:
        return CONSTANTS[payload];
      case UTF16:
        return this.bytes.toString('utf16le', this.#skipBytes(payload), this.place * 4 - (payload & 2));
      case NAMED_OBJECT:
        return this.#readNamedObject(payload);
      case DATE:
        return new Date(this.view.getFloat64(this.#skipBytes(8), true));
      case BIGINT:
        return BigInt(String(this.next()));
      case MAP:
        return new Map(Array.from({ length: payload }, () => [this.next(), this.next()]));
      case SET:
        return new Set(this.#readList(payload));
      default:
        assert(tag === BINARY, 'every value starts with a known tag');
        return this.#readBinary(payload);
    }
  }

  /** How many values follow a header as parts of its own value. */
  #memberCountOf(tag: number, payload: number): number {
    if (tag === OBJECT) return this.shapes.shapeOf(payload).names.length;
    if (tag === BIGINT) return 1;
    return tag === ARRAY || tag === SET ? payload : 2 * payload;
  }

  #readList(length: number): unknown[] {
    const list: unknown[] = new Array(length);
    for (let index = 0; index < length; index++) list[index] = this.next();
    return list;
  }

  #readNamedObject(count: number): object {
    const values = this.#readList(count);
    const names = this.#readList(count);
    const object = {};
    for (let field = 0; field < count; field++) setField(object, String(names[count - 1 - field]), values[field]);
    return object;
  }

  #readBinary(kind: number): unknown {
    const length = this.words[this.place++];
    const from = this.#skipBytes(length);
    const bytes = new Uint8Array(this.bytes.subarray(from, from + length));
    if (kind === UINT8_ARRAY) return bytes;
    return kind === BUFFER ? Buffer.from(bytes.buffer) : deserialize(bytes);
  }

  /** Moves past the words that hold this many bytes, and returns the offset of the first byte. */
  #skipBytes(length: number): number {
    const from = this.place * 4;
    this.place += (length + 3) >>> 2;
    return from;
  }
}
