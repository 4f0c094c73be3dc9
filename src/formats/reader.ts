import type { BlockScan } from './block-scan.js';
import type { Chunk } from './chunk.js';
import { isObject } from './values.js';

export interface RecordReading {
  readonly kind: 'record';
  readonly end: number;
  readonly record: unknown;
  /** Set if it may have a number that a double has rounded. Gives the record with its numbers as text, until the next record is read. */
  readonly asWritten?: (() => unknown) | undefined;
}

/** `end` is where the record's text ends, before its line end. */
export type Reading =
  | RecordReading
  | { readonly kind: 'unreadable'; readonly end: number; readonly reason: string }
  | { readonly kind: 'blank'; readonly end: number }
  /** The record goes on in the next chunk. */
  | { readonly kind: 'open' };

/** The rest of an input cannot be read. Whoever knows the input's name puts that before the message. */
export class UnreadableInput extends Error {
  in(name: string): Error {
    return new Error(`Cannot read ${name}: ${this.message}`);
  }
}

/** Adds the fields that were not packed, from a second reading of the record's text. */
export function withMissingFields(record: unknown, reading: Reading): unknown {
  return reading.kind === 'record' && isObject(reading.record) && isObject(record)
    ? { ...reading.record, ...record }
    : record;
}

/** Reads one dialect in two ways: `readRecord` knows all the rules, and the kernels give the same, fast. */
export interface RecordReader {
  readRecord(chunk: Chunk, from: number): Reading;
  /** The text that a record came as, if the chunk has it changed. */
  originalAt?(chunk: Chunk, from: number): string | undefined;
  /**
   * Prepares a chunk for the kernels, if they can read this dialect. The function reads a block of one-line records
   * without making an object or a string, and returns where the first that it left starts.
   */
  ordinaryReaderOf?(scan: BlockScan): ((from: number) => number) | undefined;
}
