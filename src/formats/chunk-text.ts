/* Makes strings from a chunk's bytes, for the records that the kernels leave to the general reader. */

import { isUtf8 } from 'node:buffer';
import { latin1Text } from '../data/packed/texts.js';

export const FALLBACK_ENCODING = 'windows-1252';

/** Up to here it pays to look whether a text is ASCII. */
const LONGEST_CHECKED_TEXT = 24;

export class ChunkText {
  readonly buffer: Buffer;

  constructor(bytes: Uint8Array) {
    this.buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** What is not valid UTF-8 is read as Windows-1252. */
  utf8(from: number, to: number): string {
    const { buffer } = this;
    let isShortAscii = to - from <= LONGEST_CHECKED_TEXT;
    for (let at = from; isShortAscii && at < to; at++) isShortAscii = buffer[at] < 0x80;
    if (isShortAscii) return latin1Text(buffer, from, to - from);
    const text = buffer.toString('utf8', from, to);
    if (!text.includes('\ufffd') || isUtf8(buffer.subarray(from, to))) return text;
    // Without `stream`, Node 20 would decode it as Latin-1, which has no euro sign.
    return new TextDecoder(FALLBACK_ENCODING).decode(buffer.subarray(from, to), { stream: true });
  }
}
