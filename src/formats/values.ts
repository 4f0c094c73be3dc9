import { generate, literalOf } from '../data/generated.js';

export function isObject(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null;
}

/** What every object inherits, such as `constructor`, is not a field. A getter of the user's own class is. */
function fieldOf(record: unknown, name: string): unknown {
  return isObject(record) && (Object.hasOwn(record, name) || !(name in Object.prototype)) ? record[name] : undefined;
}

/** As `fieldPicker`, but several times faster for a picker that is kept. */
export function compiledFieldPicker(name: string): (record: unknown) => unknown {
  const isPlain = !(name.includes('.') || name in Object.prototype);
  const source = `(record) => (isObject(record) ? record[${literalOf(name)}] : undefined)`;
  return (isPlain ? generate(source, { isObject }) : undefined) ?? fieldPicker(name);
}

/** Gets a field by name or, if the record has no such field, by dotted path. */
export function fieldPicker(name: string): (record: unknown) => unknown {
  if (!(name.includes('.') || name in Object.prototype))
    return (record) => (isObject(record) ? record[name] : undefined);
  const path = name.split('.');
  return (record) => {
    const direct = fieldOf(record, name);
    return direct === undefined ? path.reduce(fieldOf, record) : direct;
  };
}
