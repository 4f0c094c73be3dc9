import { isProxy } from 'node:util/types';
import { serialize } from 'node:v8';
import { ByteWriter } from './byte-writer.js';
import { NO_LIMITS, nestingFault, type RecordLimits } from './limits.js';
import { Int32List } from './lists.js';
import { type FieldSink, Shape } from './shapes.js';
import { describeUncloneable, UnsendableError } from './uncloneable.js';
import { type EncodedValues, Tag } from './value-format.js';

const MOST_PLAIN_DEPTH = 32;
const LONGEST_INLINE_STRING = 48;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;

/** Writes a column of values, as value-format.ts describes. */
export class ValueWriter implements FieldSink {
  readonly #output = new ByteWriter();
  readonly #starts = new Int32List();
  #shapes: string[][] = [];
  readonly #shapeIndexes = new Map<string, number>();
  /** The shape last met at each depth, which the next object there most likely has too. */
  readonly #likelyShapes = new Int32Array(MOST_PLAIN_DEPTH + 1);
  /** Set while all values so far have had one shape, and the first was flat. */
  #flatShape: Shape | undefined;
  /** The objects met inside the current value. Meeting one again means sharing or a cycle. */
  readonly #nested = new Set<object>();

  constructor(private readonly limits: RecordLimits = NO_LIMITS) {}

  get byteLength(): number {
    return this.#output.length;
  }

  /** Throws, and adds nothing, if structuredClone would throw or the value is beyond a limit. */
  push(value: unknown): void {
    const output = this.#output;
    const start = output.length;
    try {
      if (!(this.#writeFlat(value) || this.#writePlain(value, 0))) {
        output.length = start;
        this.#writeBytes(Tag.Serialized, this.#serialize(value));
      }
      if (output.length - start > this.limits.maxRecordBytes) throw this.#tooLarge(value);
    } catch (error) {
      output.length = start;
      throw error;
    } finally {
      if (this.#nested.size > 0) this.#nested.clear();
    }
    this.#starts.push(start);
  }

  /** The result is valid until the next `push`. */
  take(): EncodedValues {
    this.#starts.push(this.#output.length);
    const values = { bytes: this.#output.take(), starts: this.#starts.take(), shapes: this.#shapes };
    if (this.#shapes.length > 0) {
      this.#shapes = [];
      this.#flatShape = undefined;
      this.#shapeIndexes.clear();
    }
    return values;
  }

  /** As pushing the given rows of another column and taking them, but without decoding any. */
  copy({ bytes, starts, shapes }: EncodedValues, rows: Int32Array): EncodedValues {
    const output = this.#output;
    for (let index = 0; index < rows.length; ) {
      const runStart = starts[rows[index]];
      do this.#starts.push(output.length + starts[rows[index]] - runStart);
      while (++index < rows.length && rows[index] === rows[index - 1] + 1);
      output.writeRange(bytes, runStart, starts[rows[index - 1] + 1]);
    }
    return { ...this.take(), shapes };
  }

  takePrimitive(value: unknown): boolean {
    if (typeof value === 'number') {
      if ((value | 0) === value && !Object.is(value, -0)) this.#writeInt32(Tag.Int32, value);
      else this.#writeFloat64(Tag.Float64, value);
    } else if (typeof value === 'string') this.#writeString(value);
    else if (typeof value === 'boolean') this.#output.writeByte(value ? Tag.True : Tag.False);
    else if (value === undefined) this.#output.writeByte(Tag.Undefined);
    else if (value === null) this.#output.writeByte(Tag.Null);
    else return false;
    return true;
  }

  #serialize(value: unknown): Uint8Array {
    const fault = nestingFault(value, this.limits);
    if (fault) throw new UnsendableError(fault, value);
    try {
      return serialize(value);
    } catch {
      throw new UnsendableError(describeUncloneable(value), value);
    }
  }

  #tooLarge(value: unknown): Error {
    return new UnsendableError(
      `it takes more than ${this.limits.maxRecordBytes} bytes; if it must, raise maxRecordBytes`,
      value,
    );
  }

  /** Most records are like the one before them. Returns false, and writes nothing, for one that is not. */
  #writeFlat(value: unknown): boolean {
    if (!this.#flatShape || typeof value !== 'object' || value === null) return false;
    const start = this.#output.length;
    this.#writeInt32(Tag.Object, this.#likelyShapes[0]);
    if (this.#flatShape.spill(value, this)) return true;
    this.#output.length = start;
    return false;
  }

  /** Returns false if the value is more than a tree of plain data. */
  #writePlain(value: unknown, depth: number): boolean {
    return typeof value === 'object' && value !== null ? this.#writeComposite(value, depth) : this.takePrimitive(value);
  }

  #writeComposite(value: object, depth: number): boolean {
    if (depth > 0) {
      if (depth > MOST_PLAIN_DEPTH || this.#nested.has(value)) return false;
      this.#nested.add(value);
    }
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype) return this.#writeObject(value, depth);
    if (Array.isArray(value)) return this.#writeArray(value, depth);
    if (value instanceof Date) this.#writeFloat64(Tag.Date, value.getTime());
    else if (value instanceof Uint8Array) this.#writeBytes(Tag.Bytes, value);
    else return isClassInstance(value) && this.#writeObject({ ...value }, depth);
    return true;
  }

  #writeObject(object: object, depth: number): boolean {
    const output = this.#output;
    const shapeOffset = output.length + 1;
    let shape = this.#likelyShapes[depth];
    this.#writeInt32(Tag.Object, shape);
    const likelyNames = shape < this.#shapes.length ? this.#shapes[shape] : undefined;
    let isLikely = likelyNames !== undefined;
    let count = 0;
    // `for in` reads names and values straight from the hidden class, without making an array.
    for (const name in object) {
      if (!Object.hasOwn(object, name)) continue;
      isLikely &&= likelyNames?.[count++] === name;
      if (!this.#writePlain(object[name as keyof object], depth + 1)) return false;
    }
    if (isLikely && count === likelyNames?.length) return true;
    shape = this.#likelyShapes[depth] = this.#indexOfShape(Object.keys(object));
    output.view.setInt32(shapeOffset, shape, true);
    if (depth === 0)
      this.#flatShape = this.#nested.size === 0 && this.#shapes.length === 1 ? Shape.of(this.#shapes[0]) : undefined;
    return true;
  }

  #indexOfShape(names: string[]): number {
    const signature = JSON.stringify(names);
    let index = this.#shapeIndexes.get(signature);
    if (index === undefined) {
      index = this.#shapes.push(names) - 1;
      this.#shapeIndexes.set(signature, index);
    }
    return index;
  }

  #writeArray(array: unknown[], depth: number): boolean {
    const hasNamedFieldsOrHoles = Object.values(array).length !== array.length;
    if (hasNamedFieldsOrHoles) return false;
    this.#writeInt32(Tag.Array, array.length);
    for (let index = 0; index < array.length; index++) {
      if (!(index in array && this.#writePlain(array[index], depth + 1))) return false;
    }
    return true;
  }

  #writeString(text: string): void {
    const output = this.#output;
    output.reserve(5 + text.length * 2);
    const { bytes } = output;
    const start = output.length + 5;
    let allBits = 0;
    if (text.length <= LONGEST_INLINE_STRING) {
      for (let index = 0; index < text.length; index++) {
        const unit = text.charCodeAt(index);
        allBits |= unit;
        bytes[start + index] = unit;
      }
    } else if (BEYOND_LATIN1.test(text)) allBits = 0xffff;
    else bytes.write(text, start, 'latin1');
    const byteLength = allBits > 0xff ? bytes.write(text, start, 'utf16le') : text.length;
    this.#writeInt32(allBits > 0xff ? Tag.Utf16 : Tag.Latin1, byteLength);
    output.length += byteLength;
  }

  #writeBytes(tag: number, bytes: Uint8Array): void {
    this.#writeInt32(tag, bytes.length);
    this.#output.writeBytes(bytes);
  }

  #writeInt32(tag: number, number: number): void {
    const output = this.#output;
    output.reserve(5);
    output.bytes[output.length] = tag;
    output.view.setInt32(output.length + 1, number, true);
    output.length += 5;
  }

  #writeFloat64(tag: number, number: number): void {
    const output = this.#output;
    output.reserve(9);
    output.bytes[output.length] = tag;
    output.view.setFloat64(output.length + 1, number, true);
    output.length += 9;
  }
}

/** An instance of the user's own class, which structuredClone turns into a plain object. */
function isClassInstance(value: object): boolean {
  return Object.prototype.toString.call(value) === '[object Object]' && !isProxy(value);
}
