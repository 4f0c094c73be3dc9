import { isUtf8 } from 'node:buffer';

export const FALLBACK_ENCODING = 'windows-1252';

/** V8 copies a substring shorter than this. A longer one points into its parent, and would keep all of it alive. */
const SHORTEST_SHARING_LENGTH = 13;
const PAGE_BYTES = 16 << 10;

/** Makes strings from bytes. A call into Node for each short one would cost several times as much as this does. */
export class TextSlicer {
  readonly buffer: Buffer;
  #page = '';
  #pageStart = 0;

  constructor(bytes: Uint8Array) {
    this.buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  latin1(from: number, to: number): string {
    if (to - from >= SHORTEST_SHARING_LENGTH) return this.buffer.toString('latin1', from, to);
    if (from < this.#pageStart || to > this.#pageStart + this.#page.length) {
      this.#pageStart = from;
      this.#page = this.buffer.toString('latin1', from, from + PAGE_BYTES);
    }
    return this.#page.substring(from - this.#pageStart, to - this.#pageStart);
  }

  /** What is not valid UTF-8 is read as Windows-1252. */
  utf8(from: number, to: number): string {
    const { buffer } = this;
    let isShortAscii = to - from < SHORTEST_SHARING_LENGTH;
    for (let at = from; isShortAscii && at < to; at++) isShortAscii = buffer[at] < 0x80;
    if (isShortAscii) return this.latin1(from, to);
    const text = buffer.toString('utf8', from, to);
    if (!text.includes('\ufffd') || isUtf8(buffer.subarray(from, to))) return text;
    // Without `stream`, Node 20 would decode it as Latin-1, which has no euro sign.
    return new TextDecoder(FALLBACK_ENCODING).decode(buffer.subarray(from, to), { stream: true });
  }
}
