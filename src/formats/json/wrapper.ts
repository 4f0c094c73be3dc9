/*
 * Follows the JSON object around a list of records, as an API's answer has it, to find where that list opens:
 *
 *   {"page": 1, "data": {"items": [ ...the records... ]}}      has the path data, items
 */

import { ByteWriter } from '../../data/byte-writer.js';
import { BACKSLASH, CLOSE_BRACE, CLOSE_BRACKET, COLON, OPEN_BRACE, OPEN_BRACKET, QUOTE } from '../bytes.js';

/** A longer text is no name of a field, so it need not be kept. */
const LONGEST_NAME_BYTES = 1024;

export interface WrappedList {
  readonly path: readonly string[];
  /** The name of a field that the records have. */
  readonly recordField: string | undefined;
}

export class Wrapper {
  /** How many of the input's objects have not had the list. */
  listlessCount = 0;
  /** The way to another list whose elements seem to be records too. */
  otherPath: string | undefined;
  /** For each object that is open, the name of its present field, and for each array nothing. */
  readonly #names: (string | undefined)[] = [];
  readonly #text = new ByteWriter();
  #isInString = false;
  #isEscaped = false;
  #hasHadList = false;

  constructor(readonly list: WrappedList) {}

  /** Takes each byte that is outside the list. Returns whether it opens the list. */
  opensList(byte: number): boolean {
    const names = this.#names;
    if (this.#isInString) this.#continueString(byte);
    else if (byte === QUOTE) {
      this.#isInString = true;
      this.#text.length = 0;
    } else if (byte === COLON && names.length > 0) this.#enterField();
    else if (byte === OPEN_BRACKET && this.#isAtList) {
      this.#hasHadList = true;
      return true;
    } else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) names.push(byte === OPEN_BRACE ? '' : undefined);
    else if ((byte === CLOSE_BRACE || byte === CLOSE_BRACKET) && names.length > 0) this.#close();
    return false;
  }

  get #isAtList(): boolean {
    const { path } = this.list;
    return this.#names.length === path.length && path.every((name, depth) => name === this.#names[depth]);
  }

  #continueString(byte: number): void {
    this.#isInString = byte !== QUOTE || this.#isEscaped;
    this.#isEscaped = byte === BACKSLASH && !this.#isEscaped;
    if (this.#isInString && this.#text.length < LONGEST_NAME_BYTES) this.#text.writeByte(byte);
  }

  #enterField(): void {
    const names = this.#names;
    const name = unescaped(this.#text.bytes.toString('utf8', 0, this.#text.length));
    names[names.length - 1] = name;
    if (name === this.list.recordField && names.includes(undefined))
      this.otherPath ??= names.slice(0, names.indexOf(undefined)).join('.');
  }

  #close(): void {
    this.#names.pop();
    if (this.#names.length > 0) return;
    if (!this.#hasHadList) this.listlessCount++;
    this.#hasHadList = false;
  }
}

function unescaped(text: string): string {
  try {
    return text.includes('\\') ? JSON.parse(`"${text}"`) : text;
  } catch {
    // A damaged name is not one of those that are looked for.
    return text;
  }
}
