/* Looks among an input's first numbers for one such as 1.250, which is read as having decimals but may have thousands. */

import type { Amount } from '../amounts.js';

export class ThousandsDoubt {
  /** By field: the first such number. */
  readonly #firstByField = new Map<string, string>();
  readonly #fieldsWithHint = new Set<string>();

  /** With `needsHint`, a point is so usual in this kind of input that only the field's other numbers can cast doubt on it. */
  constructor(private readonly needsHint: boolean) {}

  get first(): string | undefined {
    return this.#firstByField.values().next().value;
  }

  /** The first that is worth a warning, unless another number settles the decimal mark. */
  get questioned(): string | undefined {
    for (const [field, text] of this.#firstByField) if (!this.needsHint || this.hasHint(field)) return text;
    return undefined;
  }

  hasHint(field: string): boolean {
    return this.#fieldsWithHint.has(field);
  }

  /** Whoever writes three decimals writes them in every number, so 950 beside 1.250 suggests thousands. So does a currency. */
  noteHint(field: string, { digits, currency }: Amount): void {
    if (currency || /^-?\d{1,3}$/.test(digits)) this.#fieldsWithHint.add(field);
  }

  add(field: string, text: string): void {
    if (!this.#firstByField.has(field)) this.#firstByField.set(field, text);
  }
}
