/** Supplies the values of an object's fields, in order. */
export interface FieldSource {
  next(): unknown;
}

type Maker = (source: FieldSource) => Record<string, unknown>;

const USES_BEFORE_COMPILING = 64;
const MOST_COMPILED_FIELDS = 128;
const MOST_REMEMBERED_SHAPES = 1024;

/** Sets a field as data, even one named `__proto__`. */
export function setField(object: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== '__proto__') object[name] = value;
  else Object.defineProperty(object, name, { value, enumerable: true, writable: true, configurable: true });
}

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
    if (++this.#uses === USES_BEFORE_COMPILING && this.names.length <= MOST_COMPILED_FIELDS) this.#compile();
    const object = {};
    for (const name of this.names) setField(object, name, source.next());
    return object;
  };

  #compile(): void {
    // Names enter the code only as JSON strings. In a literal, only the computed form makes `__proto__` a field.
    const fields = this.names.map(
      (name) => `${name === '__proto__' ? '["__proto__"]' : JSON.stringify(name)}: source.next()`,
    );
    try {
      this.make = new Function(`return (source) => ({ ${fields.join(', ')} });`)();
    } catch (error) {
      // A host that forbids code generation keeps the loop.
      if (!(error instanceof EvalError)) throw error;
    }
  }
}
