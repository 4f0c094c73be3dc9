import { type FieldSource, Shape } from '../../data/packed/shape.js';
import { quoteValue } from '../../data/quote-value.js';
import { assert } from '../../errors.js';
import { NO_SHAPE } from '../../kernels/packed-format.js';
import { Action, actionOf, type BlockScan } from '../block-scan.js';
import { findLineEnd } from '../bytes.js';
import type { Chunk } from '../chunk.js';
import type { CsvDialect } from '../dialect.js';
import { habitualMark, toNumber } from '../numbers.js';
import type { Reading, RecordReader } from '../reader.js';
import { CellSplitter, QUOTE_NOT_CLOSED, TEXT_AFTER_QUOTE } from './cells.js';

const MOST_BLOCK_CELLS = 16384;

/** For the kernel, which leaves a number with any other mark to the general reader. No byte is 256. */
function decimalByteOf(dialect: CsvDialect): number {
  const mark = dialect.decimal ?? habitualMark('.', dialect);
  return mark && mark !== dialect.separator ? mark.charCodeAt(0) : 256;
}

export class CsvReader implements RecordReader, FieldSource {
  readonly #cells: CellSplitter;
  readonly #shape: Shape;
  readonly #isNumber: boolean[];
  #chunk: Chunk | undefined;
  #cell = 0;

  constructor(
    private readonly dialect: CsvDialect,
    private readonly maxRecordBytes: number,
  ) {
    this.#cells = new CellSplitter(dialect.separator.charCodeAt(0));
    this.#shape = Shape.of(dialect.names);
    const numberNames = new Set(dialect.numbers);
    this.#isNumber = dialect.names.map((name) => numberNames.has(name));
  }

  ordinaryReaderOf(scan: BlockScan): ((from: number) => number) | undefined {
    const { kernels, chunk, chunkPointer, startsPointer, recordsPointer } = scan;
    const { projector, packer, packedNames } = scan.target;
    const { names, separator } = this.dialect;
    const width = names.length;
    const decimalByte = decimalByteOf(this.dialect);
    // Reversed, so that the first of two columns with one name is the one that stays.
    const cellsByName = new Map(names.map((name, cell) => [name, cell] as const).reverse());
    const columnRules = projector.fields.map((target, field) => {
      const [cell, action] = [cellsByName.get(String(target.column.selector)) ?? -1, actionOf(target)];
      return { field, cell, action: action === Action.Key && this.#isNumber[cell] ? Action.NumberKey : action };
    });
    const numberRules = new Map(
      columnRules.filter(({ action }) => action === Action.Number).map((rule) => [rule.cell, rule]),
    );
    const wantedNames = new Set(packedNames ?? names);
    const packedCells = packer ? [...names.keys()].filter((cell) => wantedNames.has(names[cell])) : [];
    const shapeId = packer?.shapes.declare(packedCells.map((cell) => names[cell]));
    if (shapeId === NO_SHAPE) return undefined;
    const forColumns = scan.put(columnRules);
    const forPacking = scan.put(
      packedCells.map((cell) => {
        if (!this.#isNumber[cell]) return { cell, action: Action.Pack };
        const parsed = numberRules.get(cell);
        assert(parsed, "a table's columns of numbers are all checked");
        return { ...parsed, action: Action.PackNumber };
      }),
    );
    const readRows = (): number => {
      const { run } = kernels;
      const count = run.scanCsv(
        chunkPointer,
        chunk.end,
        startsPointer,
        scan.mostRows,
        forColumns,
        columnRules.length,
        width,
        separator.charCodeAt(0),
        decimalByte,
      );
      if (shapeId !== undefined) run.packCsv(count, forPacking, packedCells.length, width, shapeId, recordsPointer);
      return count;
    };
    return (from) => {
      // The ends of a block's cells should stay in the cache.
      scan.mostRows = Math.min(scan.mostRows, Math.ceil(MOST_BLOCK_CELLS / width));
      return scan.readBlock(from, readRows);
    };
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
