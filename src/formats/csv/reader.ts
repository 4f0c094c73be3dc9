import { type FieldSource, Shape } from '../../data/shapes.js';
import { DOT, findLineEnd, ZERO } from '../bytes.js';
import type { Chunk } from '../chunk.js';
import type { CsvDialect } from '../dialect.js';
import { BLOCK_ROWS, type FastScan, type Step, stepsFor } from '../program.js';
import type { Reading, RecordReader } from '../reader.js';
import { quoteValue, toNumber } from '../values.js';
import { CellSplitter, QUOTE_NOT_CLOSED, TEXT_AFTER_QUOTE } from './cells.js';

export class CsvReader implements RecordReader, FieldSource {
  readonly #cells: CellSplitter;
  readonly #shape: Shape;
  readonly #isNumber: boolean[];
  #steps: Step[] | undefined;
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
    const fieldsNamed = (name: string): number[] =>
      projector.fields.flatMap(({ column }, field) => (column.selector === name ? [field] : []));
    this.#steps ??= names.flatMap((name) => stepsFor(fieldsNamed(name)));
    const steps = scan.programOf(this.#steps);
    const stepCount = this.#steps.length;
    return scan.readBlock(from, () =>
      kernels.run.scanCsv(
        chunkPointer,
        chunk.end,
        startsPointer,
        BLOCK_ROWS,
        steps,
        stepCount,
        separator.charCodeAt(0),
        DOT,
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
    this.#cells.split(chunk, from, chunk.end);
    return this.#makeRecord(chunk);
  }

  next(): unknown {
    const cells = this.#cells;
    const cell = this.#cell++;
    const chunk = this.#chunk;
    if (!chunk) return undefined;
    if (!this.#isNumber[cell]) return cells.textOf(chunk, cell);
    const integer = wholeNumberAt(chunk.bytes, cells.startOf(cell), cells.endOf(cell));
    if (integer >= 0) return integer;
    // Text that is no number stays text, for the projector to reject.
    const text = cells.textOf(chunk, cell);
    const number = toNumber(text);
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

/** The value of up to 15 digits, which are exact in a double, or −1. */
function wholeNumberAt(bytes: Uint8Array, from: number, to: number): number {
  let number = 0;
  for (let at = from; at < to; at++) {
    const digit = bytes[at] - ZERO;
    if (digit < 0 || digit > 9) return -1;
    number = number * 10 + digit;
  }
  return to > from && to - from <= 15 ? number : -1;
}
