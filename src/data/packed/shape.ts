/* Makes objects that have the same field names, as an object literal in the user's own code would. */

import { generate } from '../generated.js';
import {
  compilePacker,
  compileUnpacker,
  type FieldPacker,
  objectLiteral,
  type Unpacker,
  USES_BEFORE_COMPILING,
} from './shape-code.js';

/** Supplies the values of an object's fields, in order. */
export interface FieldSource {
  next(): unknown;
}

type Maker = (source: FieldSource) => Record<string, unknown>;

const MOST_REMEMBERED_SHAPES = 1024;

/** Sets a field as data, even one named `__proto__`. */
export function setField(object: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== '__proto__') object[name] = value;
  else Object.defineProperty(object, name, { value, enumerable: true, writable: true, configurable: true });
}

/** A list of field names. One that is used often gets an object literal, which is several times faster than a loop. */
export class Shape {
  static readonly #known = new Map<string, Shape>();
  #makes = 0;
  #unpacks = 0;
  #packs = 0;
  #packer: FieldPacker | undefined;

  static of(names: readonly string[]): Shape {
    const signature = JSON.stringify(names);
    let shape = Shape.#known.get(signature);
    if (!shape) {
      if (Shape.#known.size === MOST_REMEMBERED_SHAPES) Shape.#known.clear();
      shape = new Shape(names);
      Shape.#known.set(signature, shape);
    }
    return shape;
  }

  private constructor(readonly names: readonly string[]) {}

  /** Nothing until it has been asked for often, and nothing where no code can be generated. */
  get packer(): FieldPacker | undefined {
    if (this.#packer === undefined && ++this.#packs === USES_BEFORE_COMPILING) this.#packer = compilePacker(this.names);
    return this.#packer;
  }

  make: Maker = (source) => {
    if (++this.#makes === USES_BEFORE_COMPILING) this.make = generate<Maker>(makerSourceOf(this.names)) ?? this.make;
    const object = {};
    for (const name of this.names) setField(object, name, source.next());
    return object;
  };

  /** As `make`, for fields that are packed from the word `at` on. It leaves the reader behind the last one. */
  unpack: Unpacker = (reader, at) => {
    if (++this.#unpacks === USES_BEFORE_COMPILING) this.unpack = compileUnpacker(this.names) ?? this.unpack;
    reader.place = at;
    return this.make(reader);
  };
}

function makerSourceOf(names: readonly string[]): string {
  return `(source) => (${objectLiteral(names, () => 'source.next()')})`;
}
