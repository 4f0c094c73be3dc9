/* Turns the bytes that ./tags.ts describes back into state. */

import { Deserializer } from 'node:v8';
import { assert } from '../../../errors.js';
import { objectWithRoomFor } from './plain-objects.js';
import { Tag } from './tags.js';
import { viewOf } from './views.js';

class StateReader {
  readonly #bytes: Buffer;
  #place = 0;
  readonly #objects: unknown[] = [];
  readonly #names: string[] = [];

  constructor({ buffer, byteOffset, byteLength }: Uint8Array) {
    this.#bytes = Buffer.from(buffer, byteOffset, byteLength);
  }

  value(): unknown {
    const tag = this.#bytes[this.#place++];
    switch (tag) {
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
      case Tag.True:
        return tag === Tag.True;
      case Tag.Count:
        return this.#count();
      case Tag.Double:
        return this.#bytes.readDoubleLE(this.#skip(8));
      case Tag.Utf8:
      case Tag.Utf16:
        return this.#bytes.toString(tag === Tag.Utf8 ? 'utf8' : 'utf16le', this.#skip(this.#count()), this.#place);
      case Tag.BigInt:
        return BigInt(String(this.value()));
      case Tag.Repeated:
        return this.#objects[this.#count()];
      case Tag.Object:
        return this.#object();
      case Tag.Array:
        return this.#array();
      default:
        return this.#instance(tag);
    }
  }

  #object(): object {
    const fieldCount = this.#count();
    return this.#withFields(this.#noted(objectWithRoomFor(fieldCount)), fieldCount);
  }

  #array(): unknown[] {
    const array = this.#noted(new Array<unknown>(this.#count()));
    for (let index = 0; index < array.length; index++) array[index] = this.value();
    return array;
  }

  #withFields(object: object, fieldCount: number): object {
    for (let left = fieldCount; left > 0; left--) {
      const name = this.#name();
      const value = this.value();
      // Assigning this name would set the prototype.
      if (name === '__proto__')
        Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true });
      else (object as Record<string, unknown>)[name] = value;
    }
    return object;
  }

  #instance(tag: number): unknown {
    if (tag === Tag.OddArray) return this.#withFields(this.#noted(new Array(this.#count())), this.#count());
    if (tag === Tag.Date) return this.#noted(new Date(Number(this.value())));
    if (tag === Tag.ArrayBuffer) return this.#noted(new Uint8Array(this.#raw()).buffer);
    if (tag === Tag.View) return this.#view();
    if (tag === Tag.Map) {
      const map = this.#noted(new Map());
      for (let left = this.#count(); left > 0; left--) map.set(this.value(), this.value());
      return map;
    }
    if (tag === Tag.Set) {
      const set = this.#noted(new Set());
      for (let left = this.#count(); left > 0; left--) set.add(this.value());
      return set;
    }
    assert(tag === Tag.Other, 'a checkpoint that is whole has only known tags');
    const deserializer = new Deserializer(this.#raw());
    deserializer.readHeader();
    return this.#noted(deserializer.readValue());
  }

  /** A view is numbered before its buffer, although it can be made only after that. */
  #view(): ArrayBufferView {
    const number = this.#objects.push(undefined) - 1;
    const [kind, buffer] = [this.#name(), this.value()];
    assert(buffer instanceof ArrayBuffer, 'a view is followed by its buffer');
    const view = viewOf(kind, buffer, this.#count(), this.#count());
    this.#objects[number] = view;
    return view;
  }

  #noted<Value>(object: Value): Value {
    this.#objects.push(object);
    return object;
  }

  #name(): string {
    const number = this.#count();
    if (number === this.#names.length) this.#names.push(String(this.value()));
    return this.#names[number];
  }

  #raw(): Uint8Array {
    return this.#bytes.subarray(this.#skip(this.#count()), this.#place);
  }

  /** Returns where the bytes start. */
  #skip(byteCount: number): number {
    this.#place += byteCount;
    return this.#place - byteCount;
  }

  #count(): number {
    let count = 0;
    for (let unit = 1; ; unit *= 0x80) {
      const byte = this.#bytes[this.#place++];
      count += (byte & 0x7f) * unit;
      if (!(byte >= 0x80)) return count;
    }
  }
}

/** The state shares no memory with the bytes. Whoever stored it vouches for its type. */
export function deserializeState<State>(bytes: Uint8Array): State {
  return new StateReader(bytes).value() as State;
}
