/* Makes objects that have the same field names, as an object literal in the user's own code would. */

import { generate } from '../generated.js';
import {
  compilePacker,
  compileUnpacker,
  type FieldPacker,
  objectLiteral,
  type Part,
  type Unpacker,
} from './shape-code.js';
import { WarmUp } from './warm-up.js';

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
  readonly #making = new WarmUp();
  readonly #packing = new WarmUp();
  #packer: FieldPacker | undefined;
  /** As `make`, for fields that are packed from the word `at` on. It leaves the reader behind the last one. */
  unpack: Unpacker;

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

  private constructor(readonly names: readonly string[]) {
    this.unpack = loopingUnpacker(names, [], (compiled) => {
      this.unpack = compiled;
    });
  }

  /** Nothing until it has been asked for often, and nothing where no code can be generated. */
  get packer(): FieldPacker | undefined {
    if (this.#packer === undefined && this.#packing.endsWithUse()) this.#packer = compilePacker(this.names);
    return this.#packer;
  }

  make: Maker = (source) => {
    if (this.#making.endsWithUse()) this.make = generate<Maker>(makerSourceOf(this.names)) ?? this.make;
    const object = this.#making.createObject();
    for (const name of this.names) setField(object, name, source.next());
    return object;
  };
}

/** Does what `compileUnpacker` would, by a loop. Once it is used often, it hands the compiled one to `replace`. */
export function loopingUnpacker(
  names: readonly string[],
  parts: readonly Part[],
  replace: (compiled: Unpacker) => void,
): Unpacker {
  const warmUp = new WarmUp();
  return (reader, at) => {
    const compiled = warmUp.endsWithUse() && compileUnpacker(names, parts);
    if (compiled) replace(compiled);
    const object = warmUp.createObject();
    reader.place = at;
    for (let field = 0; field < names.length; field++) {
      const part = field < parts.length ? parts[field] : 'whole';
      if (part === 'skipped') reader.place = reader.skip(reader.place);
      else
        setField(object, names[field], part === 'whole' ? reader.readWhole(reader.place) : part(reader, reader.place));
    }
    return object;
  };
}

function makerSourceOf(names: readonly string[]): string {
  return `(source) => (${objectLiteral(names, () => 'source.next()')})`;
}
