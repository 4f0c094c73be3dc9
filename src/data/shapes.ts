import { generate, literalOf } from './generated.js';

/** Supplies the values of an object's fields, in order. */
export interface FieldSource {
  next(): unknown;
}

type Maker = (source: FieldSource) => Record<string, unknown>;

const USES_BEFORE_COMPILING = 64;
const MOST_COMPILED_FIELDS = 128;
const MOST_REMEMBERED_SHAPES = 1024;

/** Sets a field as data, even one named `__proto__`. */
function setField(object: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== '__proto__') object[name] = value;
  else Object.defineProperty(object, name, { value, enumerable: true, writable: true, configurable: true });
}

/** Takes the values of an object's fields, in order. */
export interface FieldSink {
  /** Returns false, and takes nothing, if the value is an object or cannot cross threads. */
  takePrimitive(value: unknown): boolean;
}

/** Returns whether the object is plain, has just the shape's fields, and the sink took all of them. */
type Spiller = (object: object, sink: FieldSink) => boolean;

/** Makes objects with the same field names. One that is used often becomes an object literal, several times faster. */
export class Shape {
  static readonly #known = new Map<string, Shape>();
  #uses = 0;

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

  make: Maker = (source) => {
    this.#countUse();
    const object = {};
    for (const name of this.names) setField(object, name, source.next());
    return object;
  };

  /** As `make`, the other way. It declines every object until the shape has been used often. */
  spill: Spiller = () => {
    this.#countUse();
    return false;
  };

  #countUse(): void {
    if (++this.#uses !== USES_BEFORE_COMPILING || this.names.length > MOST_COMPILED_FIELDS) return;
    const { names } = this;
    // `for in` reads the names straight from the hidden class, and so does all that follows it.
    const spill = `(object, sink) => {
      let count = 0;
      for (const name in object) if (name !== names[count++]) return false;
      return count === ${names.length} ${names.map((name) => `&& sink.takePrimitive(object[${literalOf(name)}])`).join(' ')}
        && Object.getPrototypeOf(object) === Object.prototype;
    }`;
    this.spill = generate<Spiller>(spill, { names }) ?? this.spill;
    this.make = generate<Maker>(`(source) => (${objectLiteral(this.names, () => 'source.next()')})`) ?? this.make;
  }
}

function objectLiteral(names: readonly string[], sourceOf: (index: number) => string): string {
  // In a literal, only the computed form makes `__proto__` a field.
  const keyOf = (name: string): string => (name === '__proto__' ? `[${literalOf(name)}]` : literalOf(name));
  return `{ ${names.map((name, index) => `${keyOf(name)}: ${sourceOf(index)}`).join(', ')} }`;
}

/** Makes the record of a row from a function for each field. */
export function rowMaker(
  names: readonly string[],
  fields: readonly ((row: number) => unknown)[],
): (row: number) => unknown {
  const bindings = Object.fromEntries(fields.map((field, index) => [`field${index}`, field]));
  const source = `(row) => (${objectLiteral(names, (index) => `field${index}(row)`)})`;
  return (
    generate(source, bindings) ?? ((row) => Object.fromEntries(names.map((name, index) => [name, fields[index](row)])))
  );
}
