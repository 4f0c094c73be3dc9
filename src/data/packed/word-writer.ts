/* Writes the parts of packed values that have no members: headers, numbers, texts and bytes. */

import { BINARY, DOUBLE, INTEGER, LATIN1, PAYLOAD_LIMIT, TAG_BITS, UTF16 } from '../../kernels/packed-format.js';
import { WordColumnBuilder } from '../word-column.js';
import { NOT_RECENT, recent } from './recent-texts.js';

/** Up to here a loop over the characters is faster than asking Node. */
const LONGEST_LOOPED_TEXT = 64;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;
const double = new Float64Array(1);
const doubleWords = new Int32Array(double.buffer);

export class WordWriter extends WordColumnBuilder {
  /** Where the next word of the unfinished row goes. */
  end = 0;
  #bytes: Buffer = Buffer.alloc(0);

  protected writeHeader(tag: number, payload: number): void {
    this.makeRoom(1)[this.end++] = (payload << TAG_BITS) | tag;
  }

  protected writeNumber(number: number): void {
    // Dividing tells −0 from 0.
    if ((number << TAG_BITS) >> TAG_BITS === number && (number !== 0 || 1 / number > 0))
      this.writeHeader(INTEGER, number);
    else this.writeDouble(DOUBLE, number);
  }

  protected writeDouble(tag: number, number: number): void {
    const words = this.makeRoom(3);
    const { end } = this;
    double[0] = number;
    words[end] = tag;
    words[end + 1] = doubleWords[0];
    words[end + 2] = doubleWords[1];
    this.end = end + 3;
  }

  /** Returns false, and writes nothing, if the text is too long for a header to tell its length. */
  writeText(text: string): boolean {
    const { texts } = recent;
    const at = texts.find(text);
    if (at === NOT_RECENT) return this.#spellText(text);
    this.writeWords(texts.words, at, at + ((text.length + 7) >> 2));
    return true;
  }

  #spellText(text: string): boolean {
    const { length } = text;
    if (length > LONGEST_LOOPED_TEXT) return this.#writeEncoded(text, BEYOND_LATIN1.test(text) ? UTF16 : LATIN1);
    const words = this.makeRoom(2 + (length >> 2));
    let end = this.end;
    words[end++] = (length << TAG_BITS) | LATIN1;
    let allBits = 0;
    let index = 0;
    for (; index + 4 <= length; index += 4) {
      const even = text.charCodeAt(index) | (text.charCodeAt(index + 2) << 16);
      const odd = text.charCodeAt(index + 1) | (text.charCodeAt(index + 3) << 16);
      allBits |= even | odd;
      words[end++] = even | (odd << 8);
    }
    if (index < length) {
      let last = 0;
      for (let shift = 0; index < length; index++, shift += 8) {
        const unit = text.charCodeAt(index);
        allBits |= unit;
        last |= unit << shift;
      }
      words[end++] = last;
    }
    if ((allBits & 0xff00ff00) !== 0) return this.#writeEncoded(text, UTF16);
    this.end = end;
    return true;
  }

  protected writeBinary(kind: number, bytes: Uint8Array): void {
    this.writeHeader(BINARY, kind);
    this.makeRoom(1)[this.end++] = bytes.length;
    const offset = this.#claimBytes(bytes.length);
    this.#bytes.set(bytes, offset);
  }

  protected writeWords(source: Int32Array, from: number, to: number): void {
    const words = this.makeRoom(to - from);
    let end = this.end;
    for (let word = from; word < to; word++) words[end++] = source[word];
    this.end = end;
  }

  endRow(): void {
    if (this.count + 1 === this.startCapacity) this.grow(this.count + 1, 0);
    this.starts[++this.count] = this.end;
  }

  #writeEncoded(text: string, tag: number): boolean {
    const length = tag === UTF16 ? text.length * 2 : text.length;
    if (length >= PAYLOAD_LIMIT) return false;
    this.writeHeader(tag, length);
    const offset = this.#claimBytes(length);
    this.#bytes.write(text, offset, length, tag === UTF16 ? 'utf16le' : 'latin1');
    return true;
  }

  /** Moves past the words for this many bytes, and returns where in `#bytes` those start. */
  #claimBytes(length: number): number {
    const wordCount = Math.ceil(length / 4);
    const words = this.makeRoom(wordCount);
    if (this.#bytes.length !== words.byteLength) this.#bytes = Buffer.from(words.buffer);
    this.end += wordCount;
    if (wordCount > 0) words[this.end - 1] = 0;
    return (this.end - wordCount) * 4;
  }

  makeRoom(wordCount: number): Int32Array {
    if (this.end + wordCount > this.wordCapacity) this.grow(0, this.end + wordCount);
    return this.words;
  }
}
