import { quoteValue } from '../../data/quote-value.js';
import type { Conventions } from '../dialect.js';
import { decimalMarkOf, habitualMark } from '../numbers.js';
import { isObject } from '../values.js';

const ADVICE = "If it is a number, name the column in the source's numbers option.";

export function isAboutTextCells(warning: string): boolean {
  return warning.endsWith(ADVICE);
}

/** Looks among the cells that a job's functions get as text for numbers that JavaScript would misread. */
export class TextCells {
  hasDecimalCommas = false;
  /** About the first of them. */
  warning: string | undefined;

  constructor(
    private readonly conventions: Conventions,
    /** These are read by the table's own conventions. */
    private readonly namedFields: ReadonlySet<unknown>,
  ) {}

  note(record: unknown): void {
    if (!isObject(record)) return;
    for (const [field, cell] of Object.entries(record)) {
      if (typeof cell === 'string' && /[.,]/.test(cell) && !this.namedFields.has(field)) this.#noteCell(field, cell);
    }
  }

  #noteCell(field: string, text: string): void {
    const { conventions } = this;
    const own = decimalMarkOf(text);
    const mark = own === 'either' ? (conventions.decimal ?? habitualMark(text, conventions)) : own;
    if (!own || (mark === '.' && !text.includes(','))) return;
    this.hasDecimalCommas ||= own === ',';
    this.warning ??= `later operators and the job's functions get ${quoteValue(text)} in the column "${field}" as text. ${ADVICE}`;
  }
}
