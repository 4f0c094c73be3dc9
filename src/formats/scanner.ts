import { isUtf8 } from 'node:buffer';
import type { Columns } from '../data/batch.js';
import type { RecordLimits } from '../data/limits.js';
import { Int32List } from '../data/lists.js';
import { type Column, isNamed } from '../plan/columns.js';
import { countLineEnds, findLineEnd, skipLineEnd } from './bytes.js';
import type { Chunk } from './chunk.js';
import { createReader } from './create-reader.js';
import type { Dialect } from './dialect.js';
import { FastScan } from './program.js';
import { Projector, withValues } from './projector.js';
import type { Reading, RecordReader } from './reader.js';

const LONGEST_FAST_PAUSE = 256;

/** The rows that a scan has found so far: where each starts, and its columns. */
interface ScannedRows {
  readonly starts: Int32List;
  readonly projector: Projector;
}

export interface BadRecord {
  readonly start: number;
  /** Counted from 0 at the start of the chunk. */
  readonly line: number;
  readonly reason: string;
  readonly text: string;
}

export interface Scan {
  /** Where each good record starts. */
  readonly starts: Int32Array;
  readonly columns: Columns;
  readonly bad: readonly BadRecord[];
  /** Less than the chunk if its last record goes on in the next. */
  readonly byteCount: number;
  readonly lineCount: number;
  /** Whether any record was read as Windows-1252. */
  readonly hasFallenBack: boolean;
  /** Call when the columns are no longer needed, so that their memory serves another scan. */
  release(): void;
}

/** Hears that a function has thrown on a record. It returns the reason to reject that for, or throws. */
export type ThrowHandler = (record: unknown, error: unknown) => string;

/** Turns chunks of one dialect into the columns that a job needs. */
export class Scanner {
  readonly #reader: RecordReader;
  readonly #spareRows: ScannedRows[] = [];
  /** The fast loop calls no function, and reads a table's keys as text. Where that will not do, it only finds the records. */
  readonly #boundsOnly: ScannedRows | undefined;

  constructor(
    readonly dialect: Dialect,
    private readonly columns: readonly Column[],
    limits: RecordLimits,
    private readonly onThrow: ThrowHandler,
  ) {
    this.#reader = createReader(dialect, limits);
    const isNumberKey = ({ type, selector }: Column): boolean =>
      type === 'key' && dialect.format === 'csv' && dialect.numbers.some((name) => name === selector);
    const needsRecords = columns.some((column) => !isNamed(column) || isNumberKey(column));
    this.#boundsOnly = needsRecords ? { starts: new Int32List(), projector: new Projector([]) } : undefined;
  }

  scan(chunk: Chunk): Scan {
    const rows = this.#spareRows.pop() ?? {
      starts: new Int32List(),
      projector: new Projector(this.columns, this.dialect),
    };
    const pass = new Pass(this.#reader, chunk, rows, this.dialect, this.onThrow);
    const byteCount = pass.run(this.#boundsOnly);
    const starts = rows.starts.take();
    const records = { at: (row: number): unknown => this.#reader.recordAt(chunk, starts[row]) };
    const columns = withValues(rows.projector.take(), this.columns, records, this.dialect);
    return {
      starts,
      columns,
      bad: pass.bad,
      byteCount,
      lineCount: pass.line,
      hasFallenBack: pass.hasFallenBack,
      release: () => this.#spareRows.push(rows),
    };
  }

  /** The text of a good record. */
  textAt(chunk: Chunk, start: number): string {
    const reading = this.#reader.readRecord(chunk, start);
    return chunk.text.utf8(start, reading.kind === 'open' ? chunk.end : reading.end);
  }
}

/** One way through one chunk: fast while the records are ordinary, and with all the rules for each that is not. */
class Pass {
  readonly bad: BadRecord[] = [];
  line = 0;
  hasFallenBack = false;
  #at = 0;
  readonly #isValidUtf8: boolean;

  constructor(
    private readonly reader: RecordReader,
    private readonly chunk: Chunk,
    private readonly rows: ScannedRows,
    private readonly dialect: Dialect,
    private readonly onThrow: ThrowHandler,
  ) {
    this.#isValidUtf8 = isUtf8(chunk.bytes.subarray(0, chunk.end));
  }

  /** Returns how many bytes the whole records took. */
  run(boundsOnly: ScannedRows | undefined): number {
    const { end } = this.chunk;
    const found = boundsOnly ?? this.rows;
    const fast = new FastScan(this.chunk, found.projector, found.starts);
    // Where no record is ordinary, the fast loop is tried ever more rarely.
    for (let pause = 0; this.#at < end; ) {
      const count = this.#isValidUtf8 ? this.#readOrdinary(fast, boundsOnly) : 0;
      pause = count > 0 ? 0 : Math.min(LONGEST_FAST_PAUSE, pause + 1);
      for (let slow = fast.wasFull ? 1 : 0; slow <= pause && this.#at < end; slow++) {
        if (!this.#readWithCare()) return this.#at;
      }
    }
    return end;
  }

  #readOrdinary(fast: FastScan, boundsOnly: ScannedRows | undefined): number {
    const { chunk, reader } = this;
    const found = boundsOnly ?? this.rows;
    const before = found.starts.length;
    this.#at = reader.readOrdinary(fast, this.#at);
    const count = found.starts.length - before;
    if (!boundsOnly) this.line += count;
    else {
      boundsOnly.projector.count = 0;
      const starts = boundsOnly.starts.take();
      for (let index = 0; index < count; index++, this.line++)
        this.#add(reader.recordAt(chunk, starts[index]), starts[index]);
    }
    return count;
  }

  /** Returns false at a record that goes on in the next chunk. */
  #readWithCare(): boolean {
    const { bytes } = this.chunk;
    const start = this.#at;
    const reading = this.#checkEncoding(this.reader.readRecord(this.chunk, start), start);
    if (reading.kind === 'open') return false;
    if (reading.kind === 'unreadable') this.#reject(start, reading.end, reading.reason);
    else if (reading.kind === 'record') this.#add(reading.record, start, reading.end);
    this.line += 1 + countLineEnds(bytes, start, reading.end);
    this.#at = skipLineEnd(bytes, reading.end);
    return true;
  }

  #checkEncoding(reading: Reading, start: number): Reading {
    if (this.#isValidUtf8 || reading.kind !== 'record' || isUtf8(this.chunk.bytes.subarray(start, reading.end)))
      return reading;
    if (this.dialect.isSurelyUtf8)
      return { kind: 'unreadable', end: reading.end, reason: 'the text is not valid UTF-8' };
    this.hasFallenBack = true;
    return reading;
  }

  #add(record: unknown, start: number, end?: number): void {
    let reason: string | undefined;
    try {
      reason = this.rows.projector.push(record, Number.NaN);
    } catch (error) {
      reason = this.onThrow(record, error);
    }
    if (reason === undefined) this.rows.starts.push(start);
    else this.#reject(start, end ?? findLineEnd(this.chunk.bytes, start, this.chunk.end), reason);
  }

  #reject(start: number, end: number, reason: string): void {
    this.bad.push({ start, line: this.line, reason, text: this.chunk.text.utf8(start, end) });
  }
}
