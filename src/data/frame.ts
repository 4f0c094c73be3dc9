import { assert } from '../errors.js';
import { borrowBytes } from '../transport/buffer-pool.js';
import { type Batch, MARK_FIELDS, type Marks, NO_MARKS, SelectedValues, type ValueColumn } from './batch.js';
import type { KeyColumn } from './key-column.js';
import type { EncodedValues } from './value-format.js';
import { ValueReader } from './value-reader.js';
import { ValueWriter } from './value-writer.js';

/*
 * A batch as one frame. Each part starts on a multiple of 8 bytes, so the receiver reads it in place.
 *
 *   int32    rows, ordinal width, marks, mark ordinal width, label
 *   float64  mark ordinals, mark fields, row ordinals, each number column
 *   int32    each key column: starts, words
 *   mixed    each value column: int32 byte length of its shapes, int32 starts, the shapes as JSON, the values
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
  readonly batch: Batch;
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

  bytes(length: number): Uint8Array {
    return new Uint8Array(this.frame.buffer, this.#advance(length), length);
  }

  #advance(byteLength: number): number {
    const start = this.#offset;
    this.#offset += aligned(byteLength);
    return start;
  }
}

export class FrameEncoder {
  readonly #valueWriters: ValueWriter[];

  constructor(readonly layout: FrameLayout) {
    this.#valueWriters = layout.values.map(() => new ValueWriter());
  }

  /** A borrowed frame. The batch's keys must start at their first word. */
  encode(batch: Batch, label = 0): Uint8Array {
    const { marks } = batch;
    const { count, width, parts } = batch.ordinals;
    const layout = count > 0 ? this.layout : NO_COLUMNS;
    const keys = layout.keys.map((index) => batch.keys[index]);
    const values = layout.values.map((index, place) =>
      encodeValues(batch.values[index], count, this.#valueWriters[place]),
    );
    const shapes = values.map((column) => Buffer.from(JSON.stringify(column.shapes)));

    const startsBytes = aligned((count + 1) * 4);
    let byteLength = aligned(HEADER_FIELDS * 4) + (marks.ordinals.parts.length + marks.fields.length) * 8;
    byteLength += count * (width + layout.numbers.length) * 8;
    for (const { words } of keys) byteLength += startsBytes + aligned(words.byteLength);
    for (const [place, { bytes }] of values.entries()) {
      byteLength += 8 + startsBytes + aligned(shapes[place].length) + aligned(bytes.length);
    }

    const frame = borrowBytes(byteLength);
    const cursor = new FrameCursor(frame);
    cursor.int32(HEADER_FIELDS).set([count, width, marks.ordinals.count, marks.ordinals.width, label]);
    cursor.float64(marks.ordinals.parts.length).set(marks.ordinals.parts);
    cursor.float64(marks.fields.length).set(marks.fields);
    cursor.float64(count * width).set(parts);
    for (const index of layout.numbers) cursor.float64(count).set(batch.numbers[index]);
    for (const { words, starts } of keys) {
      cursor.int32(count + 1).set(starts);
      cursor.int32(words.length).set(words);
    }
    for (const [place, { bytes, starts }] of values.entries()) {
      cursor.int32(1)[0] = shapes[place].length;
      cursor.int32(count + 1).set(starts);
      cursor.bytes(shapes[place].length).set(shapes[place]);
      cursor.bytes(bytes.length).set(bytes);
    }
    assert(cursor.isAtEnd, 'a frame is as long as its parts');
    return frame;
  }
}

const NO_COLUMNS: FrameLayout = { numbers: [], keys: [], values: [] };

function encodeValues(column: ValueColumn, count: number, writer: ValueWriter): EncodedValues {
  if (column instanceof SelectedValues && column.source instanceof ValueReader)
    return writer.copy(column.source.encoded, column.rows);
  for (let row = 0; row < count; row++) writer.push(column.at(row));
  return writer.take();
}

/** The batch points into the frame. */
export function decodeFrame(frame: Uint8Array, frameLayout: FrameLayout): Frame {
  const cursor = new FrameCursor(frame);
  const [count, width, markCount, markWidth, label] = cursor.int32(HEADER_FIELDS);
  const layout = count > 0 ? frameLayout : NO_COLUMNS;
  const marks: Marks =
    markCount === 0
      ? NO_MARKS
      : {
          ordinals: { count: markCount, width: markWidth, parts: cursor.float64(markCount * markWidth) },
          fields: cursor.float64(markCount * MARK_FIELDS),
        };
  const ordinals = { count, width, parts: cursor.float64(count * width) };
  const batch: Batch = { ordinals, marks, numbers: [], keys: [], values: [] };
  for (const index of layout.numbers) batch.numbers[index] = cursor.float64(count);
  for (const index of layout.keys) batch.keys[index] = readKeys(cursor, count);
  for (const index of layout.values) batch.values[index] = readValues(cursor, count);
  assert(cursor.isAtEnd, 'a frame has the columns that its receiver expects');
  return { batch, label };
}

function readKeys(cursor: FrameCursor, count: number): KeyColumn {
  const starts = cursor.int32(count + 1);
  return { words: cursor.int32(starts[count]), starts };
}

const utf8 = new TextDecoder();

function readValues(cursor: FrameCursor, count: number): ValueReader {
  const [shapesLength] = cursor.int32(1);
  const starts = cursor.int32(count + 1);
  const shapes: string[][] = JSON.parse(utf8.decode(cursor.bytes(shapesLength)));
  return new ValueReader({ bytes: cursor.bytes(starts[count]), starts, shapes });
}

export function decodeFrameLabel(frame: Uint8Array): number {
  return new FrameCursor(frame).int32(HEADER_FIELDS)[HEADER_FIELDS - 1];
}
