import { quoteValue } from '../../data/quote-value.js';
import { type FieldSource, Shape } from '../../data/shapes.js';
import { findLineEnd, skipLineEnd } from '../bytes.js';
import type { Chunk } from '../chunk.js';
import type { CsvDialect } from '../dialect.js';
import { toNumber } from '../numbers.js';
import type { FastScan, FieldRule } from '../program.js';
import type { Reading, RecordReader } from '../reader.js';
import { CellSplitter, QUOTE_NOT_CLOSED, TEXT_AFTER_QUOTE } from './cells.js';
import { decimalByteOf, OrdinaryRecords } from './ordinary-records.js';

const MOST_BLOCK_CELLS = 16384;

export class CsvReader implements RecordReader, FieldSource {
  readonly #cells: CellSplitter;
  readonly #shape: Shape;
  readonly #isNumber: boolean[];
  #ordinary: OrdinaryRecords | undefined;
  #rules: FieldRule[] | undefined;
  #chunk: Chunk | undefined;
  #cell = 0;

  constructor(
    private readonly dialect: CsvDialect,
    private readonly maxRecordBytes: number,
  ) {
    this.#cells = new CellSplitter(dialect.separator.charCodeAt(0));
    this.#shape = Shape.of(dialect.names);
    this.#isNumber = dialect.names.map((name) => dialect.numbers.includes(name));
  }

  readOrdinary(scan: FastScan, from: number): number {
    const { kernels, chunk, chunkPointer, startsPointer, projector } = scan;
    const { names, separator } = this.dialect;
    this.#rules ??= projector.fields.map(({ column }, field) => ({
      field,
      cell: names.indexOf(String(column.selector)),
    }));
    const rules = scan.programOf(this.#rules);
    const ruleCount = this.#rules.length;
    // The ends of a block's cells should stay in the cache.
    scan.mostRows = Math.min(scan.mostRows, Math.ceil(MOST_BLOCK_CELLS / names.length));
    return scan.readBlock(from, () =>
      kernels.run.scanCsv(
        chunkPointer,
        chunk.end,
        startsPointer,
        scan.mostRows,
        rules,
        ruleCount,
        names.length,
        separator.charCodeAt(0),
        decimalByteOf(this.dialect),
      ),
    );
  }

  readRecord(chunk: Chunk, from: number): Reading {
    const limit = Math.min(chunk.end, from + this.maxRecordBytes);
    const end = this.#cells.split(chunk, from, limit);
    if (end === QUOTE_NOT_CLOSED && !chunk.isLast && limit < from + this.maxRecordBytes) return { kind: 'open' };
    if (end >= 0 && this.#cells.filledCount === 0) return { kind: 'blank', end };
    const reason = this.#faultOf(end);
    // Only the first line is given up. If its quote was a stray one, the lines after it are good records.
    if (reason) return { kind: 'unreadable', end: findLineEnd(chunk.bytes, from, chunk.end), reason };
    return { kind: 'record', end, record: this.#makeRecord(chunk) };
  }

  recordAt(chunk: Chunk, from: number): unknown {
    this.#ordinary ??= new OrdinaryRecords(this.dialect);
    const record = this.#ordinary.at(chunk, from);
    if (record) return record;
    this.#ordinary.noteRecord(chunk, skipLineEnd(chunk.bytes, this.#cells.split(chunk, from, chunk.end)));
    return this.#makeRecord(chunk);
  }

  next(): unknown {
    const cells = this.#cells;
    const cell = this.#cell++;
    const chunk = this.#chunk;
    if (!chunk) return undefined;
    if (!this.#isNumber[cell]) return cells.textOf(chunk, cell);
    // Text that is no number stays text, for the projector to reject.
    const text = cells.textOf(chunk, cell);
    const number = toNumber(text, this.dialect);
    return Number.isNaN(number) ? null : (number ?? text);
  }

  #makeRecord(chunk: Chunk): unknown {
    this.#chunk = chunk;
    this.#cell = 0;
    return this.#shape.make(this);
  }

  #faultOf(end: number): string | undefined {
    if (end === QUOTE_NOT_CLOSED) return 'a quote is opened and never closed';
    if (end === TEXT_AFTER_QUOTE)
      return 'a quoted cell does not end at its closing quote (inside one, write a quote as "")';
    const { count, filledCount } = this.#cells;
    const { names, separator } = this.dialect;
    if (count >= names.length && filledCount <= names.length) return undefined;
    return `${count} cell${count === 1 ? '' : 's'} separated by ${quoteValue(separator)} where the table has ${names.length} columns`;
  }
}
