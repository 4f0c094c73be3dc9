import { TextSlicer } from '../data/text-slicer.js';
import { LINE_FEED } from './bytes.js';

/** Whole lines of an input, in a buffer with `SLACK_BYTES` to spare behind them. */
export class Chunk {
  /** All of the buffer, so that a reader can look past `end`. */
  readonly bytes: Uint8Array;
  readonly text: TextSlicer;
  readonly end: number;

  /** `isLast` says that nothing follows, so that a record left open at the end will never be closed. */
  constructor(
    lines: Uint8Array,
    readonly isLast: boolean,
  ) {
    this.bytes = new Uint8Array(lines.buffer, lines.byteOffset);
    this.text = new TextSlicer(lines);
    this.end = lines.length;
    this.bytes[this.end] = LINE_FEED;
  }
}
