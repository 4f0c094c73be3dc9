/*
 * Turns JavaScript values into the packed form, which ../../kernels/packed-format.ts describes. A value comes back as
 * structuredClone would give it, except that a Buffer stays a Buffer. The form covers trees of plain data, dates, maps,
 * sets and bytes. A value with anything else in it, or with a part that it holds twice, is serialized whole by V8, which
 * slows that value alone.
 */

import { serialize } from 'node:v8';
import {
  ARRAY,
  BIGINT,
  BUFFER,
  CONSTANT,
  DATE,
  FALSE,
  MAP,
  MOST_PACKED_DEPTH,
  NAMED_OBJECT,
  NO_SHAPE,
  NULL,
  OBJECT,
  SERIALIZED,
  SET,
  TAG_BITS,
  TRUE,
  UINT8_ARRAY,
  UNDEFINED,
} from '../../kernels/packed-format.js';
import { setting } from '../../setting-names.js';
import { isClassInstance, isPlainArray } from '../copies.js';
import { withOwnCallSites } from '../generated.js';
import { NO_LIMITS, nestingFault, type RecordLimits } from '../limits.js';
import { describeUncloneable, UnsendableError } from '../uncloneable.js';
import type { WordColumn } from '../word-column.js';
import { type NameList, type NameNode, NameTree } from './name-tree.js';
import { packStep, type RowSink } from './pack-steps.js';
import { PackedValues } from './packed-values.js';
import type { ShapeTable } from './shape-table.js';
import { WordWriter } from './word-writer.js';

/** Up to this many objects within one value, looking through a list is faster than keeping a set. */
const MOST_LISTED_PARTS = 16;

/** Refers to a value that is packed already. */
export class PackedRow {
  constructor(
    readonly column: WordColumn,
    readonly row: number,
  ) {}
}

export class Packer extends WordWriter implements RowSink {
  /** Throws, and adds nothing, if structuredClone would throw or the value is beyond a limit. */
  readonly push: (value: unknown) => void;
  readonly #mostWords: number;
  readonly #names: NameTree;
  /** The objects that have been met within the present value: the first few, and then all. */
  readonly #listedParts = new Array<object | undefined>(MOST_LISTED_PARTS).fill(undefined);
  #partCount = 0;
  #allParts: Set<object | undefined> | undefined;

  constructor(
    readonly shapes: ShapeTable,
    private readonly limits: RecordLimits = NO_LIMITS,
  ) {
    super();
    this.#names = new NameTree(shapes);
    // A small integer is the fastest to compare with, and no column holds more words.
    this.#mostWords = Math.floor(Math.min(limits.maxRecordBytes / 4, 2 ** 30 - 1));
    this.push = withOwnCallSites(packStep)(this, this.#names);
  }

  /** Adds an object whose fields share nothing. A field that is a `PackedRow` is copied without being unpacked. */
  pushFields(fields: Readonly<Record<string, unknown>>): void {
    const names = this.#names.namesOf(fields, this.#names.top);
    this.end = this.starts[this.count];
    this.#beginObject(names);
    for (const field of names.fields) {
      const value = fields[field.name];
      if (!(value instanceof PackedRow)) this.writeWhole(value, field, this.end);
      else this.writeWords(value.column.words, value.column.starts[value.row], value.column.starts[value.row + 1]);
    }
    this.#endObject(names);
    this.endRow();
  }

  override take(): PackedValues {
    return new PackedValues(super.take(), this.shapes);
  }

  beginValue(at: number): void {
    this.end = at;
    this.#partCount = 0;
    this.#allParts = undefined;
  }

  endValue(value: unknown): void {
    if (this.end - this.wordCount > this.#mostWords) throw this.#tooLarge(value);
    this.endRow();
  }

  writeWhole(value: unknown, field: NameNode, at: number): void {
    this.beginValue(at);
    if (this.#write(value, field, 0)) return;
    this.end = at;
    this.writeBinary(SERIALIZED, this.#serialize(value));
  }

  /** Returns false if the form does not cover the value. `field` is the field that it is in. */
  #write(value: unknown, field: NameNode, depth: number): boolean {
    if (typeof value === 'string') return this.writeText(value);
    if (typeof value !== 'number') return this.writeOther(value, field, depth);
    this.writeNumber(value);
    return true;
  }

  /** For a value that is neither a text nor a number. */
  writeOther(value: unknown, field: NameNode, depth: number): boolean {
    if (typeof value === 'object' && value !== null) {
      // A cycle through the whole value is found on its second round, so a flat record costs no bookkeeping.
      if (depth > 0 && (depth > MOST_PACKED_DEPTH || !this.#isNewPart(value))) return false;
      if (Array.isArray(value)) return isPlainArray(value) && this.#writeList(ARRAY, value.length, value, field, depth);
      // Asking for the prototype would be a call into V8's runtime.
      if (value.constructor !== Object) return this.#writeInstance(value, field, depth);
      const last = field.lastInner;
      return last?.pack(this, last.header, value, last.fields, depth + 1) ?? this.#writeObject(value, field, depth);
    }
    if (typeof value === 'bigint') {
      this.writeHeader(BIGINT, 0);
      return this.writeText(String(value));
    }
    if (typeof value === 'function' || typeof value === 'symbol') return false;
    this.writeHeader(CONSTANT, value === null ? NULL : value === undefined ? UNDEFINED : value ? TRUE : FALSE);
    return true;
  }

  #writeInstance(value: object, field: NameNode, depth: number): boolean {
    if (value instanceof Date) this.writeDouble(DATE, value.getTime());
    else if (value instanceof Uint8Array) this.writeBinary(Buffer.isBuffer(value) ? BUFFER : UINT8_ARRAY, value);
    else if (value instanceof Set) return this.#writeList(SET, value.size, [...value], field, depth);
    else if (value instanceof Map) return this.#writeList(MAP, value.size, [...value].flat(), field, depth);
    else return isClassInstance(value) && this.#writeObject(value, field, depth);
    return true;
  }

  #writeList(tag: number, size: number, members: readonly unknown[], field: NameNode, depth: number): boolean {
    this.writeHeader(tag, size);
    for (let index = 0; index < members.length; index++)
      if (!this.#write(members[index], field, depth + 1)) return false;
    return true;
  }

  #writeObject(object: object, field: NameNode, depth: number): boolean {
    const names = this.#names.namesOf(object, field);
    const pack = names.shape?.packer;
    if (pack) {
      names.compiled ??= { pack, header: (names.shapeId << TAG_BITS) | OBJECT, fields: names.fields };
      field.lastInner = names.compiled;
    }
    const isWritten = names.compiled?.pack(this, names.compiled.header, object, names.fields, depth + 1);
    if (isWritten !== undefined) return isWritten;
    this.#beginObject(names);
    for (const each of names.fields) if (!this.#write(object[each.name as keyof object], each, depth + 1)) return false;
    this.#endObject(names);
    return true;
  }

  #beginObject({ shapeId, fields }: NameList): void {
    if (shapeId === NO_SHAPE) this.writeHeader(NAMED_OBJECT, fields.length);
    else this.writeHeader(OBJECT, shapeId);
  }

  #endObject({ shapeId, fields }: NameList): void {
    if (shapeId === NO_SHAPE)
      for (let field = fields.length - 1; field >= 0; field--) this.writeText(fields[field].name);
  }

  #isNewPart(part: object): boolean {
    const listed = this.#listedParts;
    if (this.#partCount === MOST_LISTED_PARTS) {
      this.#allParts ??= new Set(listed);
      return this.#allParts.size < this.#allParts.add(part).size;
    }
    for (let index = 0; index < this.#partCount; index++) if (listed[index] === part) return false;
    listed[this.#partCount++] = part;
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
      `it takes more than ${this.limits.maxRecordBytes} bytes; if it must, raise ${setting('--max-record-bytes')}`,
      value,
    );
  }
}
