import type { Chunk } from './chunk.js';
import type { FastScan } from './program.js';

/** `end` is where the record's text ends, before its line end. */
export type Reading =
  | { readonly kind: 'record'; readonly end: number; readonly record: unknown }
  | { readonly kind: 'unreadable'; readonly end: number; readonly reason: string }
  | { readonly kind: 'blank'; readonly end: number }
  /** The record goes on in the next chunk. */
  | { readonly kind: 'open' };

/** Reads one dialect in two ways: `readRecord` knows all the rules, and `readOrdinary` gives the same, fast. */
export interface RecordReader {
  readRecord(chunk: Chunk, from: number): Reading;
  /** Reads a block of one-line records without making an object or a string. Returns where the first that it left starts. */
  readOrdinary(scan: FastScan, from: number): number;
  /** The record that starts here, which has been read before. */
  recordAt(chunk: Chunk, from: number): unknown;
}
