import { Int32List } from '../../data/lists.js';
import { isLineEnd, QUOTE, SPACE, TAB } from '../bytes.js';
import type { Chunk } from '../chunk.js';

const BOUND_FIELDS = 3;

/** What `split` returns, in place of an offset, when a record's quotes are wrong. */
export const QUOTE_NOT_CLOSED = -1;
export const TEXT_AFTER_QUOTE = -2;

/** Splits one record of a table into cells. Spaces around a cell are not part of it, unless they are inside quotes. */
export class CellSplitter {
  /** Whether a quoted cell of the record has one. */
  hasLineBreak = false;
  /** For each cell: where its text starts and ends, and whether it holds doubled quotes. */
  readonly #bounds = new Int32List();

  constructor(
    private readonly separator: number,
    private readonly ignoresQuotes = false,
  ) {}

  get count(): number {
    return this.#bounds.length / BOUND_FIELDS;
  }

  startOf(cell: number): number {
    return this.#bounds.items[cell * BOUND_FIELDS];
  }

  endOf(cell: number): number {
    return this.#bounds.items[cell * BOUND_FIELDS + 1];
  }

  textOf(chunk: Chunk, cell: number): string {
    const text = chunk.text.utf8(this.startOf(cell), this.endOf(cell));
    return this.#bounds.items[cell * BOUND_FIELDS + 2] === 1 ? text.replaceAll('""', '"') : text;
  }

  texts(chunk: Chunk): string[] {
    return Array.from({ length: this.count }, (_, cell) => this.textOf(chunk, cell));
  }

  /** How many cells there are, not counting empty ones at the end. */
  get filledCount(): number {
    let count = this.count;
    while (count > 0 && this.startOf(count - 1) === this.endOf(count - 1)) count--;
    return count;
  }

  /** Returns where the record ends. A quote must be closed before `limit`. */
  split({ bytes }: Chunk, from: number, limit: number): number {
    const { separator } = this;
    this.#bounds.length = 0;
    this.hasLineBreak = false;
    for (let at = from; ; at++) {
      at = this.#skipPadding(bytes, at);
      if (bytes[at] === QUOTE && !this.ignoresQuotes) {
        at = this.#splitQuoted(bytes, at + 1, limit);
        if (at < 0) return at;
      } else {
        const start = at;
        while (bytes[at] !== separator && !isLineEnd(bytes[at])) at++;
        let end = at;
        while (end > start && this.#isPadding(bytes[end - 1])) end--;
        this.#add(start, end, 0);
      }
      if (bytes[at] !== separator) return isLineEnd(bytes[at]) ? at : TEXT_AFTER_QUOTE;
    }
  }

  #splitQuoted(bytes: Uint8Array, start: number, limit: number): number {
    let hasDoubledQuotes = 0;
    for (let at = start; at < limit; at++) {
      if (isLineEnd(bytes[at])) this.hasLineBreak = true;
      if (bytes[at] !== QUOTE) continue;
      if (bytes[at + 1] !== QUOTE) {
        this.#add(start, at, hasDoubledQuotes);
        return this.#skipPadding(bytes, at + 1);
      }
      hasDoubledQuotes = 1;
      at++;
    }
    return QUOTE_NOT_CLOSED;
  }

  #isPadding(byte: number): boolean {
    return (byte === SPACE || byte === TAB) && byte !== this.separator;
  }

  #skipPadding(bytes: Uint8Array, from: number): number {
    let at = from;
    while (this.#isPadding(bytes[at])) at++;
    return at;
  }

  #add(start: number, end: number, hasDoubledQuotes: number): void {
    this.#bounds.push(start);
    this.#bounds.push(end);
    this.#bounds.push(hasDoubledQuotes);
  }
}
