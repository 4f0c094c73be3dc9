import { pathsOfName } from '../data/field-paths.js';

export function isObject(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null;
}

/** What every object inherits, such as `constructor`, is not a field. A getter of the user's own class is. */
function fieldOf(record: unknown, name: string): unknown {
  return isObject(record) && (Object.hasOwn(record, name) || !(name in Object.prototype)) ? record[name] : undefined;
}

/** Whether the name can only be that of a field of the record itself. */
export function isPlainName(name: string): boolean {
  return !(name.includes('.') || name in Object.prototype);
}

/** Gets a field by the first of its name's paths that the record has. */
export function fieldPicker(name: string): (record: unknown) => unknown {
  if (isPlainName(name)) return (record) => (isObject(record) ? record[name] : undefined);
  const paths = pathsOfName(name);
  return (record) => {
    for (const path of paths) {
      const value = path.reduce(fieldOf, record);
      if (value !== undefined) return value;
    }
    return undefined;
  };
}

/** Gets a time that lies in several fields, as one text. Nothing if the record lacks any of them. */
export function joinedPicker(names: readonly string[]): (record: unknown) => unknown {
  const pickers = names.map(fieldPicker);
  return (record) => {
    let text = '';
    for (const pick of pickers) {
      const part = pick(record);
      if (part === undefined || part === null || part === '') return undefined;
      text += text === '' ? String(part) : ` ${part}`;
    }
    return text;
  };
}
