import { ByteWriter } from '../../data/byte-writer.js';
import {
  BACKSLASH,
  CARRIAGE_RETURN,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  isLineEnd,
  LINE_FEED,
  OPEN_BRACE,
  OPEN_BRACKET,
  QUOTE,
  SPACE,
  TAB,
} from '../bytes.js';
import type { Wrapper } from './wrapper.js';

/**
 * Turns a JSON array, or objects that span lines, into JSON Lines, a block at a time. It only finds where elements end,
 * and leaves judging them to the reader. An element keeps its line number unless the one before has taken that.
 */
export class ArrayLines {
  /** Whether an array has been opened and not closed. */
  isInArray = false;
  readonly #output = new ByteWriter();
  /** Lines read less lines written. */
  #owedLines = 0;
  #isInElement = false;
  #depth = 0;
  #isInString = false;
  #isEscaped = false;
  #previous = 0;
  #isObject = false;
  /** The element's last byte that was not white space. */
  #lastToken = 0;

  /** With a `wrapper`, only the elements of its list count. */
  constructor(private readonly wrapper?: Wrapper) {}

  convert(block: Uint8Array): Uint8Array {
    for (const byte of block) {
      const endsLine = byte === CARRIAGE_RETURN || (byte === LINE_FEED && this.#previous !== CARRIAGE_RETURN);
      this.#previous = byte;
      if (this.#isInElement) this.#continueElement(byte);
      else this.#awaitElement(byte);
      if (endsLine) this.#owedLines++;
    }
    return this.#output.take().slice();
  }

  #awaitElement(byte: number): void {
    if (this.wrapper && !this.isInArray) this.isInArray = this.wrapper.opensList(byte);
    else if (byte === (this.isInArray ? CLOSE_BRACKET : OPEN_BRACKET)) this.isInArray = !this.isInArray;
    else if (byte !== SPACE && byte !== TAB && byte !== COMMA && !isLineEnd(byte)) {
      for (; this.#owedLines > 0; this.#owedLines--) this.#output.writeByte(LINE_FEED);
      this.#isInElement = true;
      this.#isObject = byte === OPEN_BRACE;
      this.#continueElement(byte);
    }
  }

  #continueElement(byte: number): void {
    const endsBareValue = byte === COMMA || isLineEnd(byte) || (byte === CLOSE_BRACKET && this.isInArray);
    // A brace that is no field's value starts the next element, so one that lacks its closing brace costs only itself.
    const startsNext = byte === OPEN_BRACE && this.#depth === 1 && this.#isObject && this.#lastToken !== COLON;
    if (!this.#isInString && (this.#depth === 0 ? endsBareValue : startsNext)) {
      this.#endElement();
      this.#awaitElement(byte);
      return;
    }
    if (byte > SPACE) this.#lastToken = byte;
    // A tab is white space between values and a fault inside a string, just as a line end is.
    this.#output.writeByte(isLineEnd(byte) ? TAB : byte);
    if (this.#isInString) {
      this.#isInString = !isLineEnd(byte) && (byte !== QUOTE || this.#isEscaped);
      this.#isEscaped = byte === BACKSLASH && !this.#isEscaped;
    } else if (byte === QUOTE) this.#isInString = true;
    else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) this.#depth++;
    else if ((byte === CLOSE_BRACE || byte === CLOSE_BRACKET) && this.#depth > 0 && --this.#depth === 0)
      this.#endElement();
  }

  #endElement(): void {
    this.#output.writeByte(LINE_FEED);
    this.#owedLines--;
    this.#isInElement = false;
    this.#depth = 0;
  }
}
