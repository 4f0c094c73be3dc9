import { assert } from '../errors.js';
import { borrowBytes } from '../transport/buffer-pool.js';
import { type Batch, MARK_FIELDS, type Marks, NO_MARKS, type ValueColumn } from './batch.js';
import { NO_ORDINALS, type Ordinals } from './ordinals.js';
import { PackedValues } from './packed/packed-values.js';
import { Packer } from './packed/packer.js';
import type { ShapeTable } from './packed/shape-table.js';
import { type WordColumn, wordCountOf } from './word-column.js';

/*
 * A batch as one frame. The doubles start on a multiple of 8 bytes, so the receiver reads every part in place.
 *
 *   int32    rows, ordinal width, marks, mark ordinal width, label, one unused
 *   float64  mark ordinals, mark fields, row ordinals, each number column
 *   int32    each key column, and then each value column: starts, words
 *
 * Both ends know from the plan which columns a frame has.
 */
const ROW_COUNT = 0;
const WIDTH = 1;
const MARK_COUNT = 2;
const MARK_WIDTH = 3;
const LABEL = 4;
const HEADER_DOUBLES = 3;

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

  /** The batch with its layout's value columns all packed. It is valid until the next call. */
  pack(batch: Batch): PackedBatch {
    const { count } = batch.ordinals;
    const indexes = this.layout.values;
    const values: PackedValues[] = [];
    for (let each = 0; each < indexes.length && count > 0; each++)
      values[indexes[each]] = this.#packed(batch.values[indexes[each]], indexes[each], count);
    return { ordinals: batch.ordinals, marks: batch.marks, numbers: batch.numbers, keys: batch.keys, values };
  }

  /** A borrowed frame, with the batch's rows and the given marks. */
  encode(batch: Batch, label: number, marks = batch.marks): Uint8Array {
    const { count, width, parts } = batch.ordinals;
    const doubles = marks.ordinals.count > 0 ? [marks.ordinals.parts, marks.fields] : [];
    const wordColumns: WordColumn[] = [];
    if (count > 0) {
      const { numbers, keys, values } = this.layout;
      doubles.push(parts);
      for (let each = 0; each < numbers.length; each++) doubles.push(batch.numbers[numbers[each]]);
      for (let each = 0; each < keys.length; each++) wordColumns.push(batch.keys[keys[each]]);
      for (let each = 0; each < values.length; each++)
        wordColumns.push(this.#packed(batch.values[values[each]], values[each], count));
    }
    const words = joinParts(doubles, wordColumns, count);
    words[ROW_COUNT] = count;
    words[WIDTH] = width;
    words[MARK_COUNT] = marks.ordinals.count;
    words[MARK_WIDTH] = marks.ordinals.width;
    words[LABEL] = label;
    return new Uint8Array(words.buffer, 0, words.byteLength);
  }

  /** The batch points into the frame. */
  decode(frame: Uint8Array): Frame {
    const reader = new PartReader(frame);
    const { words } = reader;
    const count = words[ROW_COUNT];
    const marks = words[MARK_COUNT] > 0 ? reader.marks() : NO_MARKS;
    const ordinals = count > 0 ? reader.ordinals(count, words[WIDTH]) : NO_ORDINALS;
    const batch: PackedBatch = { ordinals, marks, numbers: [], keys: [], values: [] };
    if (count > 0) {
      const { numbers, keys, values } = this.layout;
      for (let each = 0; each < numbers.length; each++) batch.numbers[numbers[each]] = reader.doubles(count);
      for (let each = 0; each < keys.length; each++) batch.keys[keys[each]] = reader.wordColumn(count);
      for (let each = 0; each < values.length; each++)
        batch.values[values[each]] = new PackedValues(reader.wordColumn(count), this.shapes);
    }
    assert(reader.isAtEnd, 'a frame has the columns that its receiver expects');
    return { batch, label: words[LABEL] };
  }

  #packed(column: ValueColumn, index: number, count: number): PackedValues {
    if (column instanceof PackedValues) return column;
    const packer = this.#packers[index] ?? new Packer(this.shapes);
    this.#packers[index] = packer;
    for (let row = 0; row < count; row++) packer.push(column.at(row));
    return packer.take();
  }
}

/** The words of a borrowed frame with these parts, whose header is still to be filled in. */
function joinParts(doubles: readonly Float64Array[], wordColumns: readonly WordColumn[], rowCount: number): Int32Array {
  let wordCount = HEADER_DOUBLES * 2;
  for (let each = 0; each < doubles.length; each++) wordCount += doubles[each].length * 2;
  for (let each = 0; each < wordColumns.length; each++) wordCount += rowCount + 1 + wordCountOf(wordColumns[each]);
  const { buffer } = borrowBytes(wordCount * 4 + (wordCount & 1) * 4);
  const allDoubles = new Float64Array(buffer);
  const words = new Int32Array(buffer, 0, wordCount + (wordCount & 1));
  let at = HEADER_DOUBLES;
  for (let each = 0; each < doubles.length; at += doubles[each++].length) allDoubles.set(doubles[each], at);
  at *= 2;
  for (let each = 0; each < wordColumns.length; each++) at = writeWordColumn(wordColumns[each], words, at);
  return words;
}

/** Returns where it ends. */
function writeWordColumn({ words, starts }: WordColumn, target: Int32Array, at: number): number {
  const first = starts[0];
  const end = starts[starts.length - 1];
  const wordsAt = at + starts.length;
  target.set(starts, at);
  // The column may be a slice of a longer one.
  if (first > 0) for (let start = at; start < wordsAt; start++) target[start] -= first;
  target.set(words.length === end - first ? words : words.subarray(first, end), wordsAt);
  return wordsAt + end - first;
}

class PartReader {
  readonly words: Int32Array;
  #at = HEADER_DOUBLES * 2;

  constructor(frame: Uint8Array) {
    this.words = new Int32Array(frame.buffer, 0, frame.length >>> 2);
  }

  get isAtEnd(): boolean {
    return this.#at + (this.#at & 1) === this.words.length;
  }

  doubles(count: number): Float64Array {
    const doubles = new Float64Array(this.words.buffer, this.#at * 4, count);
    this.#at += count * 2;
    return doubles;
  }

  ordinals(count: number, width: number): Ordinals {
    return { count, width, parts: this.doubles(count * width) };
  }

  marks(): Marks {
    const count = this.words[MARK_COUNT];
    return { ordinals: this.ordinals(count, this.words[MARK_WIDTH]), fields: this.doubles(count * MARK_FIELDS) };
  }

  wordColumn(count: number): WordColumn {
    const { buffer } = this.words;
    const starts = new Int32Array(buffer, this.#at * 4, count + 1);
    const words = new Int32Array(buffer, (this.#at + count + 1) * 4, starts[count]);
    this.#at += count + 1 + words.length;
    return { words, starts };
  }
}

/** Whether the width of the frame's ordinals is more than 0. */
export function hasOrdinals(frame: Uint8Array): boolean {
  return frame[WIDTH * 4] > 0;
}
