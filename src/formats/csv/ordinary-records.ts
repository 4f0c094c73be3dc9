import { isAscii } from 'node:buffer';
import { rowMaker } from '../../data/shapes.js';
import { withKernels } from '../../kernels/kernels.js';
import { endOfWholeLines, LINE_FEED } from '../bytes.js';
import type { Chunk } from '../chunk.js';
import type { CsvDialect } from '../dialect.js';
import { habitualMark } from '../numbers.js';
import { Action, ruleWords } from '../program.js';

const PAGE_BYTES = 32 << 10;
const MOST_CELLS = 8192;
/** So many records must be asked for in a row before a block is worth making. */
const RUN_BEFORE_BLOCK = 16;

/** For the kernel, which leaves a number with any other mark to the general reader. No byte is 256. */
export function decimalByteOf(dialect: CsvDialect): number {
  const mark = dialect.decimal ?? habitualMark('.', dialect);
  return mark && mark !== dialect.separator ? mark.charCodeAt(0) : 256;
}

/** Makes the records of ordinary rows a block at a time, from cells that the kernels have split and parsed. */
export class OrdinaryRecords {
  readonly #mostRows: number;
  /** Eight bytes a cell, a column after another: a number, or the bounds of a text. */
  readonly #numbers: Float64Array;
  readonly #bounds: Int32Array;
  readonly #starts: Int32Array;
  readonly #make: (row: number) => unknown;
  #chunk: Chunk | undefined;
  #pageStart = 0;
  #isAscii = false;
  #rowCount = 0;
  #nextRow = 0;
  #runLength = 0;

  constructor(private readonly dialect: CsvDialect) {
    const { names, numbers } = dialect;
    this.#mostRows = Math.ceil(MOST_CELLS / Math.max(1, names.length));
    this.#numbers = new Float64Array(this.#mostRows * names.length);
    this.#bounds = new Int32Array(this.#numbers.buffer);
    this.#starts = new Int32Array(this.#mostRows + 1);
    const fields = names.map((name, column) => {
      const first = column * this.#mostRows;
      return numbers.includes(name)
        ? (row: number) => this.#numberAt(first + row)
        : (row: number) => this.#textAt(first + row);
    });
    this.#make = rowMaker(names, fields);
  }

  /** The record that starts at `from`, or nothing if the general reader must make it. */
  at(chunk: Chunk, from: number): unknown {
    if (chunk !== this.#chunk || this.#starts[this.#nextRow] + this.#pageStart !== from) {
      this.noteRecord(chunk, from);
      this.#runLength = 0;
    } else if (this.#nextRow === this.#rowCount && this.#runLength >= RUN_BEFORE_BLOCK) this.#readBlock(chunk, from);
    return this.#nextRow < this.#rowCount ? this.#make(this.#nextRow++) : undefined;
  }

  /** Call when the general reader has made a record, with where the next one starts. */
  noteRecord(chunk: Chunk, next: number): void {
    this.#chunk = chunk;
    this.#pageStart = next;
    this.#starts[0] = this.#rowCount = this.#nextRow = 0;
    this.#runLength++;
  }

  #numberAt(cell: number): number | null {
    return Number.isNaN(this.#numbers[cell]) ? null : this.#numbers[cell];
  }

  #textAt(cell: number): string | undefined {
    const from = this.#pageStart + this.#bounds[cell * 2];
    const end = this.#bounds[cell * 2 + 1];
    const text = this.#chunk?.text;
    if (end < 0) return text?.utf8(from, this.#pageStart - end).replaceAll('""', '"');
    return this.#isAscii ? text?.latin1(from, this.#pageStart + end) : text?.utf8(from, this.#pageStart + end);
  }

  #readBlock(chunk: Chunk, from: number): void {
    const { names, numbers, separator } = this.dialect;
    const mostRows = this.#mostRows;
    const page = chunk.bytes.subarray(from, Math.min(chunk.end, from + PAGE_BYTES));
    const length = endOfWholeLines(page);
    this.noteRecord(chunk, from);
    this.#isAscii = isAscii(page);
    withKernels((kernels) => {
      const [pageAt, startsAt, cellsAt] = [
        kernels.put(page),
        kernels.put(this.#starts),
        kernels.reserve(this.#numbers.byteLength),
      ];
      const sideOutput = kernels.reserve(mostRows);
      const rules = names.flatMap((name, cell) =>
        ruleWords({
          action: numbers.includes(name) ? Action.Number : Action.Text,
          output: cellsAt + cell * mostRows * 8,
          sideOutput,
          cell,
        }),
      );
      const rulesAt = kernels.put(Int32Array.from(rules));
      kernels.bytes[pageAt + length] = LINE_FEED;
      const width = names.length;
      this.#rowCount = kernels.run.scanCsv(
        pageAt,
        length,
        startsAt,
        mostRows,
        rulesAt,
        width,
        width,
        separator.charCodeAt(0),
        decimalByteOf(this.dialect),
      );
      this.#starts.set(kernels.int32(startsAt, this.#rowCount + 1));
      this.#bounds.set(kernels.int32(cellsAt, this.#bounds.length));
    });
    if (this.#rowCount < RUN_BEFORE_BLOCK) this.#runLength = 0;
  }
}
