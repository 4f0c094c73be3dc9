import type { Int32List } from '../data/lists.js';
import { TextSlicer } from '../data/text-slicer.js';
import { LINE_FEED } from './bytes.js';
import type { Projector } from './projector.js';

/** Whole lines of an input, in a buffer with `SLACK_BYTES` to spare behind them. */
export class Chunk {
  /** All of the buffer, so that a reader can look past `end`. */
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly text: TextSlicer;
  readonly end: number;

  /** `isLast` says that nothing follows, so that a record left open at the end will never be closed. */
  constructor(
    lines: Uint8Array,
    readonly isLast: boolean,
  ) {
    this.bytes = new Uint8Array(lines.buffer, lines.byteOffset);
    this.view = new DataView(lines.buffer, lines.byteOffset);
    this.text = new TextSlicer(lines);
    this.end = lines.length;
    this.bytes[this.end] = LINE_FEED;
  }
}

/** `end` is where the record's text ends, before its line end. */
export type Reading =
  | { readonly kind: 'record'; readonly end: number; readonly record: unknown }
  | { readonly kind: 'unreadable'; readonly end: number; readonly reason: string }
  | { readonly kind: 'blank'; readonly end: number }
  /** The record goes on in the next chunk. */
  | { readonly kind: 'open' };

/** The rows that a scan has found so far: where each starts, and its columns. */
export interface ScannedRows {
  readonly starts: Int32List;
  readonly projector: Projector;
}

/** Reads one dialect in two ways: `readRecord` knows all the rules, and `readOrdinary` gives the same, fast. */
export interface RecordReader {
  readRecord(chunk: Chunk, from: number): Reading;
  /**
   * Reads up to `mostRows` one-line records into the projector's columns, which are all named and have room, without
   * making an object or a string. Returns where the first record that it left starts.
   */
  readOrdinary(chunk: Chunk, from: number, rows: ScannedRows, mostRows: number): number;
  /** The record that starts here, which has been read before. */
  recordAt(chunk: Chunk, from: number): unknown;
}
