import { endOfWholeLines, findLineEnd, LINE_FEED, SLACK_BYTES } from './bytes.js';
import { ChunkText } from './chunk-text.js';
import type { Envelopes } from './messages/envelopes.js';

/** Whole lines of an input, in a buffer with `SLACK_BYTES` to spare behind them. */
export class Chunk {
  /** All of the buffer, so that a reader can look past `end`. */
  readonly bytes: Uint8Array;
  readonly text: ChunkText;
  readonly end: number;

  /** `isLast` says that nothing follows, so that a record left open at the end will never be closed. */
  constructor(
    lines: Uint8Array,
    readonly isLast: boolean,
    /** Of a chunk of Kafka's messages. */
    readonly envelopes?: Envelopes,
  ) {
    this.bytes = new Uint8Array(lines.buffer, lines.byteOffset);
    this.text = new ChunkText(lines);
    this.end = lines.length;
    this.bytes[this.end] = LINE_FEED;
  }

  /** The same text, as if nothing followed the line end at `end`. */
  upTo(end: number): Chunk {
    return { bytes: this.bytes, text: this.text, end, isLast: true, lineAt: this.lineAt, upTo: this.upTo };
  }

  /** The text from `from` to the end of its line. */
  lineAt(from: number): string {
    return this.text.utf8(from, findLineEnd(this.bytes, from, this.end));
  }
}

/** A copy of the sample's whole lines. */
export function chunkOf(sample: Uint8Array, isLast: boolean): Chunk {
  const length = isLast ? sample.length : endOfWholeLines(sample);
  const bytes = new Uint8Array(length + SLACK_BYTES);
  bytes.set(sample.subarray(0, length));
  return new Chunk(bytes.subarray(0, length), isLast);
}
