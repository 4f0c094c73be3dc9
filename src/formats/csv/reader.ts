/* Reads the rows of a table: ordinary ones by the kernels, and any other by all the rules. */

import { quoteValue } from '../../data/quote-value.js';
import { assert } from '../../errors.js';
import { NO_SHAPE } from '../../kernels/packed-format.js';
import type { Warn } from '../../notices.js';
import { setting } from '../../setting-names.js';
import { Action, actionOf, type BlockScan } from '../block-scan.js';
import { countLineEnds, findLineEnd, QUOTE } from '../bytes.js';
import type { Chunk } from '../chunk.js';
import type { CsvDialect } from '../dialect.js';
import { habitualMark } from '../numbers.js';
import { type Reading, type RecordReader, UnreadableInput } from '../reader.js';
import { CellValues } from './cell-values.js';
import { CellSplitter, QUOTE_NOT_CLOSED, TEXT_AFTER_QUOTE } from './cells.js';
import { COMMENT_MARK, namesInFieldsLine } from './fields-line.js';
import { columnNamesOf } from './header.js';
import { looksLikeRows } from './swallowed-rows.js';

const MOST_BLOCK_CELLS = 16384;
/** Tells the kernel that a table has no quote, no comments or no known decimal mark. UTF-8 never has this byte. */
const NO_BYTE = 0xff;

/** The kernel leaves a number with any other mark to the general reader, which finds out that of a column that has none yet. */
function decimalByteOf(dialect: CsvDialect, field: string): number {
  const mark = dialect.decimal ?? (dialect.columnMarks?.[field] === '.' ? habitualMark('.', dialect) : undefined);
  return mark && mark !== dialect.separator ? mark.charCodeAt(0) : NO_BYTE;
}

/** What the kernel does for a column that the source names as numbers. A key or a record must keep the digits of a long id. */
function numberActionOf(action: number, mayBeLongId: boolean): number {
  if (action === Action.Key) return Action.NumberKey;
  return action === Action.Number && mayBeLongId ? Action.SafeNumber : action;
}

export class CsvReader implements RecordReader {
  readonly #cells: CellSplitter;
  readonly #values: CellValues;
  readonly #isNumber: boolean[];
  readonly #commentByte: number;

  constructor(
    private readonly dialect: CsvDialect,
    private readonly maxRecordBytes: number,
    private readonly warn: Warn,
  ) {
    this.#cells = new CellSplitter(dialect.separator.charCodeAt(0), dialect.ignoresQuotes);
    this.#values = new CellValues(dialect.names, dialect, warn);
    const numberNames = new Set(dialect.numbers);
    this.#isNumber = dialect.names.map((name) => numberNames.has(name));
    this.#commentByte = dialect.hasComments ? COMMENT_MARK.charCodeAt(0) : NO_BYTE;
  }

  ordinaryReaderOf(scan: BlockScan): ((from: number) => number) | undefined {
    const { kernels, chunk, chunkPointer, startsPointer, recordsPointer } = scan;
    const { projector, packer, packedNames } = scan.target;
    const { names, separator, ignoresQuotes, roundedNumbers = [] } = this.dialect;
    const width = names.length;
    // Reversed, so that the first of two columns with one name is the one that stays.
    const cellsByName = new Map(names.map((name, cell) => [name, cell] as const).reverse());
    const wantedNames = new Set(packedNames ?? names);
    const isPacked = (name: string): boolean => packer !== undefined && wantedNames.has(name);
    const columnRules = projector.fields.map((target, field) => {
      const name = String(target.column.selector);
      const cell = cellsByName.get(name) ?? -1;
      const action = this.#isNumber[cell]
        ? numberActionOf(actionOf(target), isPacked(name) && !roundedNumbers.includes(name))
        : actionOf(target);
      return { field, cell, action, decimalMark: decimalByteOf(this.dialect, name) };
    });
    const numberRules = new Map(
      columnRules
        .filter(({ action }) => action === Action.Number || action === Action.SafeNumber)
        .map((rule) => [rule.cell, rule]),
    );
    const packedCells = [...names.keys()].filter((cell) => isPacked(names[cell]));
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
        ignoresQuotes ? NO_BYTE : QUOTE,
        this.#commentByte,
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
    if (this.dialect.hasComments && chunk.bytes[from] === this.#commentByte) return this.#readComment(chunk, from);
    const limit = Math.min(chunk.end, from + this.maxRecordBytes);
    const end = this.#cells.split(chunk, from, limit);
    if (end === QUOTE_NOT_CLOSED && !chunk.isLast && limit < from + this.maxRecordBytes) return { kind: 'open' };
    if (end >= 0 && this.#cells.filledCount === 0) return { kind: 'blank', end };
    const reason = this.#faultOf(end);
    // Only the first line is given up. If its quote was a stray one, the lines after it are good records.
    if (reason) return { kind: 'unreadable', end: findLineEnd(chunk.bytes, from, chunk.end), reason };
    if (this.#cells.hasLineBreak) this.#warnOfSwallowedRows(chunk, from, end);
    if (this.dialect.hasExactRows && this.#cells.count > this.dialect.names.length) this.#warnOfSpareCell(chunk, from);
    return { kind: 'record', end, ...this.#values.recordOf((cell) => this.#cells.textOf(chunk, cell)) };
  }

  /** A server that is set up anew may go on in the same file with other columns. */
  #readComment(chunk: Chunk, from: number): Reading {
    const end = findLineEnd(chunk.bytes, from, chunk.end);
    const { names } = this.dialect;
    const others = namesInFieldsLine(chunk.lineAt(from));
    if (!others || `${columnNamesOf(others, names)}` === `${names}`) return { kind: 'blank', end };
    const change = `the columns change at the line ${quoteValue(chunk.lineAt(from))}`;
    const advice = 'Split the file there, since each file may have columns of its own.';
    // With as many columns as before, nothing else would keep the rows from being read under the wrong names.
    if (others.length === names.length) throw new UnreadableInput(`${change}. ${advice}`);
    this.warn({ topic: 'changed columns', text: `${change}, so the rows after it are rejected. ${advice}` });
    return { kind: 'blank', end };
  }

  #warnOfSwallowedRows(chunk: Chunk, from: number, end: number): void {
    const { separator, names } = this.dialect;
    if (!looksLikeRows(chunk.text.utf8(from, end), separator, names.length)) return;
    this.warn({
      topic: 'swallowed rows',
      text: `a quote in ${quoteValue(chunk.lineAt(from))} makes one record of ${countLineEnds(chunk.bytes, from, end) + 1} lines that look like rows. If the table does not quote its cells, add ${setting('--no-quotes')}.`,
    });
  }

  /** An unquoted separator shifts the cells after it. If the row's last column is empty, a spare empty cell is all that shows. */
  #warnOfSpareCell(chunk: Chunk, from: number): void {
    this.warn({
      topic: 'spare cell',
      text: `the row ${quoteValue(chunk.lineAt(from))} has more cells than the table has columns, unlike other rows. If a value in it has a ${quoteValue(this.dialect.separator)}, put that value in quotes, since the cells after it are read under the wrong names.`,
    });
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
