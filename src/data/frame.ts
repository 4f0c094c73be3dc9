import { assert } from '../errors.js';
import { borrowBytes } from '../transport/buffer-pool.js';
import { type Batch, batchOf, MARK_FIELDS, type Marks, NO_MARKS, type ValueColumn } from './batch.js';
import { PackedValues } from './packed/packed-values.js';
import { Packer } from './packed/packer.js';
import type { ShapeTable } from './packed/shape-table.js';
import type { WordColumn } from './word-column.js';

/*
 * A batch as one frame. Each part starts on a multiple of 8 bytes, so the receiver reads it in place.
 *
 *   int32    rows, ordinal width, marks, mark ordinal width, label
 *   float64  mark ordinals, mark fields, row ordinals, each number column
 *   int32    each key column, and then each value column: starts, words
 *
 * Both ends know from the plan which columns a frame has.
 */
const HEADER_FIELDS = 5;

/** The indexes of the columns of each type that a frame carries. */
export interface FrameLayout {
  readonly numbers: readonly number[];
  readonly keys: readonly number[];
  readonly values: readonly number[];
}

export interface Frame {
  readonly batch: PackedBatch;
  /** A number that the sender has put on the frame. */
  readonly label: number;
}

const aligned = (byteLength: number): number => (byteLength + 7) & ~7;

class FrameCursor {
  #offset = 0;

  constructor(private readonly frame: Uint8Array) {}

  get isAtEnd(): boolean {
    return this.#offset === this.frame.length;
  }

  int32(length: number): Int32Array {
    return new Int32Array(this.frame.buffer, this.#advance(length * 4), length);
  }

  float64(length: number): Float64Array {
    return new Float64Array(this.frame.buffer, this.#advance(length * 8), length);
  }

  #advance(byteLength: number): number {
    const start = this.#offset;
    this.#offset += aligned(byteLength);
    return start;
  }
}

const NO_COLUMNS: FrameLayout = { numbers: [], keys: [], values: [] };

/** A batch whose value columns are all packed. */
export interface PackedBatch extends Batch {
  readonly values: PackedValues[];
}

/** Writes and reads the frames of one layout. */
export class FrameCodec {
  /** For each of the layout's value columns, in case it comes as objects. */
  readonly #packers: (Packer | undefined)[] = [];

  constructor(
    readonly layout: FrameLayout,
    private readonly shapes: ShapeTable,
  ) {}

  /** The batch with only the layout's value columns, all packed. It is valid until the next call. */
  pack(batch: Batch): PackedBatch {
    const { count } = batch.ordinals;
    const values: PackedValues[] = [];
    for (const index of count > 0 ? this.layout.values : [])
      values[index] = this.#packed(batch.values[index], index, count);
    return batchOf(batch.ordinals, batch.marks, { numbers: batch.numbers, keys: batch.keys, values });
  }

  /** A borrowed frame. */
  encode(given: Batch, label = 0): Uint8Array {
    const { ordinals, marks, numbers, keys, values } = this.pack(given);
    const { count, width, parts } = ordinals;
    const layout = count > 0 ? this.layout : NO_COLUMNS;
    const wordColumns = [...layout.keys.map((index) => keys[index]), ...layout.values.map((index) => values[index])];

    let byteLength = aligned(HEADER_FIELDS * 4) + (marks.ordinals.parts.length + marks.fields.length) * 8;
    byteLength += count * (width + layout.numbers.length) * 8;
    for (const { starts } of wordColumns)
      byteLength += aligned((count + 1) * 4) + aligned((starts[count] - starts[0]) * 4);

    const frame = borrowBytes(byteLength);
    const cursor = new FrameCursor(frame);
    cursor.int32(HEADER_FIELDS).set([count, width, marks.ordinals.count, marks.ordinals.width, label]);
    cursor.float64(marks.ordinals.parts.length).set(marks.ordinals.parts);
    cursor.float64(marks.fields.length).set(marks.fields);
    cursor.float64(count * width).set(parts);
    for (const index of layout.numbers) cursor.float64(count).set(numbers[index]);
    for (const column of wordColumns) writeWords(cursor, column, count);
    assert(cursor.isAtEnd, 'a frame is as long as its parts');
    return frame;
  }

  /** The batch points into the frame. */
  decode(frame: Uint8Array): Frame {
    const cursor = new FrameCursor(frame);
    const [count, width, markCount, markWidth, label] = cursor.int32(HEADER_FIELDS);
    const layout = count > 0 ? this.layout : NO_COLUMNS;
    const marks: Marks =
      markCount === 0
        ? NO_MARKS
        : {
            ordinals: { count: markCount, width: markWidth, parts: cursor.float64(markCount * markWidth) },
            fields: cursor.float64(markCount * MARK_FIELDS),
          };
    const ordinals = { count, width, parts: cursor.float64(count * width) };
    const batch: PackedBatch = { ordinals, marks, numbers: [], keys: [], values: [] };
    for (const index of layout.numbers) batch.numbers[index] = cursor.float64(count);
    for (const index of layout.keys) batch.keys[index] = readWords(cursor, count);
    for (const index of layout.values) batch.values[index] = new PackedValues(readWords(cursor, count), this.shapes);
    assert(cursor.isAtEnd, 'a frame has the columns that its receiver expects');
    return { batch, label };
  }

  #packed(column: ValueColumn, index: number, count: number): PackedValues {
    if (column instanceof PackedValues) return column;
    const packer = this.#packers[index] ?? new Packer(this.shapes);
    this.#packers[index] = packer;
    for (let row = 0; row < count; row++) packer.push(column.at(row));
    return packer.take();
  }
}

function writeWords(cursor: FrameCursor, { words, starts }: WordColumn, count: number): void {
  const [first, end] = [starts[0], starts[count]];
  const ownStarts = cursor.int32(count + 1);
  ownStarts.set(starts);
  // The column may be a slice of a longer one.
  if (first > 0) for (let row = 0; row <= count; row++) ownStarts[row] -= first;
  cursor.int32(end - first).set(words.subarray(first, end));
}

function readWords(cursor: FrameCursor, count: number): WordColumn {
  const starts = cursor.int32(count + 1);
  return { words: cursor.int32(starts[count]), starts };
}

/** Whether the width of the frame's ordinals is more than 0. */
export function hasOrdinals(frame: Uint8Array): boolean {
  return frame[4] > 0;
}
