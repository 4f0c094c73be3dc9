/* One way through one chunk: by the kernels while the records are ordinary, and with all the rules for each that is not. */

import { isUtf8 } from 'node:buffer';
import { Int32List } from '../data/lists.js';
import { BlockScan, type ScanTarget } from './block-scan.js';
import { countLineEnds, skipLineEnd } from './bytes.js';
import type { Chunk } from './chunk.js';
import type { Dialect } from './dialect.js';
import type { Reading, RecordReader, RecordReading } from './reader.js';

const LONGEST_KERNEL_PAUSE = 256;
/** The kernels reserve several times a chunk's size. Only a huge record makes a chunk larger than this. */
const LARGEST_KERNEL_CHUNK_BYTES = 64 << 20;

export const NOT_UTF8 = 'the text is not valid UTF-8';

export class ScanPass {
  readonly badStarts = new Int32List();
  line = 0;
  hasFallenBack = false;
  #at = 0;
  readonly #isValidUtf8: boolean;

  constructor(
    private readonly reader: RecordReader,
    private readonly chunk: Chunk,
    private readonly target: ScanTarget,
    private readonly dialect: Dialect,
  ) {
    this.#isValidUtf8 = isUtf8(chunk.bytes.subarray(0, chunk.end));
  }

  /** Returns how many bytes the whole records took. */
  run(): number {
    const { reader, chunk } = this;
    const { starts } = this.target;
    const suitsKernels = this.#isValidUtf8 && chunk.end <= LARGEST_KERNEL_CHUNK_BYTES && reader.ordinaryReaderOf;
    const blocks = suitsKernels ? new BlockScan(chunk, this.target) : undefined;
    const readOrdinary = blocks && reader.ordinaryReaderOf?.(blocks);
    // Where no record is ordinary, the kernels are tried ever more rarely.
    for (let pause = 0; this.#at < chunk.end; ) {
      const countBefore = starts.length;
      if (readOrdinary) this.#at = readOrdinary(this.#at);
      this.line += starts.length - countBefore;
      pause = starts.length > countBefore ? 0 : Math.min(LONGEST_KERNEL_PAUSE, pause + 1);
      for (let slow = blocks?.wasFull ? 1 : 0; slow <= pause && this.#at < chunk.end; slow++) {
        if (!this.#readWithCare()) return this.#at;
      }
    }
    return chunk.end;
  }

  /** Returns false at a record that goes on in the next chunk. */
  #readWithCare(): boolean {
    const { bytes } = this.chunk;
    const start = this.#at;
    const reading = this.#checkEncoding(this.reader.readRecord(this.chunk, start), start);
    if (reading.kind === 'open') return false;
    if (reading.kind === 'unreadable') this.badStarts.push(start);
    else if (reading.kind === 'record') this.#add(reading, start);
    this.line += 1 + countLineEnds(bytes, start, reading.end);
    this.#at = skipLineEnd(bytes, reading.end);
    return true;
  }

  #checkEncoding(reading: Reading, start: number): Reading {
    if (this.#isValidUtf8 || reading.kind !== 'record' || isUtf8(this.chunk.bytes.subarray(start, reading.end)))
      return reading;
    if (this.dialect.isSurelyUtf8) return { kind: 'unreadable', end: reading.end, reason: NOT_UTF8 };
    this.hasFallenBack = true;
    return reading;
  }

  #add({ record, asWritten }: RecordReading, start: number): void {
    const { projector, packer, starts } = this.target;
    const reason = projector.pick(record, Number.NaN);
    if (reason === undefined) {
      if (asWritten) projector.correctTimes(record, asWritten);
      packer?.push(record);
      starts.push(start);
    } else {
      projector.truncate();
      this.badStarts.push(start);
    }
  }
}
