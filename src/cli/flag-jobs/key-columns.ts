/* In a table, a key of several fields has a column for each. In a result it is one array. */

import { isObject } from '../../formats/values.js';

export class KeyColumns {
  /** The headers of the key's columns. */
  readonly names: readonly string[];

  /** `others` are the headers of the other columns, which those of the key must differ from. */
  constructor(fields: readonly string[], others: readonly string[]) {
    this.names =
      fields.length > 1
        ? fields.map((field) => (field === 'key' || others.includes(field) ? `key_${field}` : field))
        : fields.map(() => 'key');
  }

  /** Where a result has the value of the column with this header, as a dotted path. */
  readonly pathOf = (header: string): string =>
    this.names.length > 1 && this.names.includes(header) ? `key.${this.names.indexOf(header)}` : header;

  /** The result with a field for each column. */
  readonly spread = (result: unknown): unknown => {
    if (!(isObject(result) && Array.isArray(result.key) && this.names.length > 1)) return result;
    const { key, ...others } = result;
    return { ...Object.fromEntries(this.names.map((name, part) => [name, key[part]])), ...others };
  };
}
