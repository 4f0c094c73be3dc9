/* Turns state into the bytes that ./tags.ts describes. */

import { constants } from 'node:buffer';
import { isArrayBuffer, isDate, isMap, isSet } from 'node:util/types';
import { Serializer } from 'node:v8';
import { isClassInstance, isPlainArray, isPlainObject } from '../../../data/copies.js';
import { describeUncloneable } from '../../../data/uncloneable.js';
import { Tag } from './tags.js';
import { kindOf, mayKeepBuffer, withOwnBuffer } from './views.js';

/** A tag with a count or a double takes no more. */
const MOST_HEAD_BYTES = 9;
/** A loop copies so few characters faster than a call into Node does. Their count fits one byte. */
const MOST_COPIED_CHARACTERS = 48;
const HALF_A_PAIR = /\p{Surrogate}/u;

/** It keeps its memory from one value to the next, so that writing a large state in pieces leaves little garbage. */
export class StateWriter {
  #bytes = Buffer.allocUnsafeSlow(1024);
  #length = 0;
  #objects = new Map<unknown, number>();
  #names = new Map<string, number>();

  /** `owner` names whose state it is, for the error. */
  constructor(private readonly owner: string) {}

  /** The bytes are valid until the next call. */
  write(state: unknown): Uint8Array {
    try {
      return this.#writeWhole(state);
    } catch (cause) {
      const reason = describeUncloneable(state, (part) => this.#writeWhole(part));
      throw new TypeError(
        `A checkpoint cannot hold ${this.owner}: ${reason}. Keep there only what structuredClone can copy.`,
        { cause },
      );
    }
  }

  #writeWhole(state: unknown): Uint8Array {
    this.#length = 0;
    this.#objects = new Map();
    this.#names = new Map();
    this.#value(state);
    return this.#bytes.subarray(0, this.#length);
  }

  #value(value: unknown): void {
    if (typeof value === 'number') this.#number(value);
    else if (typeof value === 'string') this.#text(value);
    else if (value === undefined || value === null) this.#tag(value === null ? Tag.Null : Tag.Undefined);
    else if (typeof value === 'boolean') this.#tag(value ? Tag.True : Tag.False);
    else if (typeof value === 'object') this.#object(value);
    else if (typeof value === 'bigint') this.#tag(Tag.BigInt).#text(String(value));
    else this.#other(value);
  }

  #number(number: number): void {
    if ((number | 0) === number && 1 / number > 0) this.#tag(Tag.Count).#count(number);
    else this.#length = this.#tag(Tag.Double).#bytes.writeDoubleLE(number, this.#length);
  }

  #text(text: string): void {
    if (text.length <= MOST_COPIED_CHARACTERS && this.#asciiText(text)) return;
    const [tag, encoding] = HALF_A_PAIR.test(text) ? ([Tag.Utf16, 'utf16le'] as const) : ([Tag.Utf8, 'utf8'] as const);
    const byteLength = Buffer.byteLength(text, encoding);
    this.#tag(tag).#count(byteLength).#reserve(byteLength);
    this.#length += this.#bytes.subarray(this.#length, this.#length + byteLength).write(text, encoding);
  }

  /** Returns false, and has then added nothing, if it has any other character. */
  #asciiText(text: string): boolean {
    this.#reserve(text.length + 2);
    const bytes = this.#bytes;
    let end = this.#length;
    bytes[end++] = Tag.Utf8;
    bytes[end++] = text.length;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code >= 0x80) return false;
      bytes[end++] = code;
    }
    this.#length = end;
    return true;
  }

  #object(object: object): void {
    const known = this.#objects.get(object);
    if (known !== undefined) {
      this.#tag(Tag.Repeated).#count(known);
      return;
    }
    this.#objects.set(object, this.#objects.size);
    if (Array.isArray(object)) this.#array(object);
    else if (isPlainObject(object)) this.#tag(Tag.Object).#fields(object);
    else this.#instance(object);
  }

  #array(array: readonly unknown[]): void {
    const { length } = array;
    if (!isPlainArray(array)) {
      this.#tag(Tag.OddArray).#count(length).#fields(array);
      return;
    }
    this.#tag(Tag.Array).#count(length);
    for (let index = 0; index < length; index++) this.#value(array[index]);
  }

  #fields(object: object): void {
    const names = Object.keys(object);
    this.#count(names.length);
    for (const name of names) this.#name(name).#value(object[name as keyof object]);
  }

  #instance(instance: object): void {
    if (ArrayBuffer.isView(instance)) {
      const { buffer, byteOffset, byteLength } = mayKeepBuffer(instance) ? instance : withOwnBuffer(instance);
      this.#tag(Tag.View).#name(kindOf(instance)).#object(buffer);
      this.#count(byteOffset).#count(byteLength);
    } else if (isMap(instance)) {
      this.#tag(Tag.Map).#count(instance.size);
      for (const [key, value] of instance) {
        this.#value(key);
        this.#value(value);
      }
    } else if (isSet(instance)) {
      this.#tag(Tag.Set).#count(instance.size);
      for (const member of instance) this.#value(member);
    } else if (isDate(instance)) this.#tag(Tag.Date).#number(instance.getTime());
    else if (isArrayBuffer(instance) && !Reflect.get(instance, 'resizable'))
      this.#tag(Tag.ArrayBuffer).#raw(new Uint8Array(instance));
    else if (isClassInstance(instance)) this.#tag(Tag.Object).#fields(instance);
    else this.#other(instance);
  }

  /** Throws for what cannot be copied, such as a function. */
  #other(value: unknown): void {
    const serializer = new Serializer();
    serializer.writeHeader();
    serializer.writeValue(value);
    this.#tag(Tag.Other).#raw(serializer.releaseBuffer());
  }

  #name(name: string): this {
    const known = this.#names.get(name);
    this.#count(known ?? this.#names.size);
    if (known !== undefined) return this;
    this.#names.set(name, this.#names.size);
    this.#text(name);
    return this;
  }

  #raw(bytes: Uint8Array): void {
    this.#count(bytes.length).#reserve(bytes.length);
    this.#bytes.set(bytes, this.#length);
    this.#length += bytes.length;
  }

  /** It leaves room for a double. */
  #tag(tag: number): this {
    this.#reserve(MOST_HEAD_BYTES);
    this.#bytes[this.#length++] = tag;
    return this;
  }

  #count(count: number): this {
    this.#reserve(MOST_HEAD_BYTES);
    let rest = count;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.#bytes[this.#length++] = (rest & 0x7f) | 0x80;
    this.#bytes[this.#length++] = rest;
    return this;
  }

  #reserve(byteCount: number): void {
    const needed = this.#length + byteCount;
    if (needed <= this.#bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(needed, Math.min(needed * 2, constants.MAX_LENGTH)));
    larger.set(this.#bytes.subarray(0, this.#length));
    this.#bytes = larger;
  }
}

/** `owner` names whose state it is, for the error. */
export function serializeState(state: unknown, owner: string): Uint8Array {
  return new StateWriter(owner).write(state);
}
