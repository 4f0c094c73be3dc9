/* A column whose rows are runs of 32-bit words. Keys lie in one, and so do packed values. */

import type { Pointer } from '../kernels/exports.js';
import { type Kernels, withKernels } from '../kernels/kernels.js';
import { withRoom } from './lists.js';

/** A row's words are `words[starts[row]]` up to `words[starts[row + 1]]`. */
export interface WordColumn {
  readonly words: Int32Array;
  readonly starts: Int32Array;
}

/** For fewer rows, a loop over their words is faster than handing them to the kernels. */
const FEWEST_GATHERED_ROWS = 128;
/** For fewer, that loop is faster than making the views that one copy needs. */
const FEWEST_COPIED_AT_ONCE = 16;

export class WordColumnBuilder implements WordColumn {
  /** How many rows it has. Lowering this drops the last ones. */
  count = 0;
  words: Int32Array = new Int32Array(16);
  starts: Int32Array = new Int32Array(16);
  /** The two arrays' lengths, which are much faster to read from here (./lists.ts says why). */
  protected wordCapacity = this.words.length;
  protected startCapacity = this.starts.length;

  get wordCount(): number {
    return this.starts[this.count];
  }

  /** Makes room for `rows` more rows with `words` more words between them. */
  reserve(rows: number, words: number): void {
    const wordCount = this.starts[this.count] + words;
    if (wordCount > this.wordCapacity || this.count + rows >= this.startCapacity)
      this.grow(this.count + rows, wordCount);
  }

  /** Makes room for this many rows and words in all. */
  protected grow(rowCount: number, wordCount: number): void {
    this.words = withRoom(this.words, wordCount);
    this.starts = withRoom(this.starts, rowCount + 1);
    this.wordCapacity = this.words.length;
    this.startCapacity = this.starts.length;
  }

  /** Adds a copy of a row of another column. */
  pushRow({ words: source, starts }: WordColumn, row: number): void {
    const from = starts[row];
    const to = starts[row + 1];
    this.reserve(1, to - from);
    const { words } = this;
    let end = this.starts[this.count];
    for (let word = from; word < to; word++) words[end++] = source[word];
    this.starts[++this.count] = end;
  }

  /** Adds copies of the rows from `from` up to `to` of another column. */
  pushRange(column: WordColumn, from: number, to: number): void {
    if (to - from >= FEWEST_COPIED_AT_ONCE) this.pushAll(sliceWords(column, from, to));
    else for (let row = from; row < to; row++) this.pushRow(column, row);
  }

  /** Drops all but these rows, which must be in rising order. */
  keepOnly(rows: Int32Array): void {
    const { words, starts } = this;
    let end = 0;
    for (let index = 0, count = rows.length | 0; index < count; index++) {
      const from = starts[rows[index]];
      const to = starts[rows[index] + 1];
      starts[index] = end;
      for (let word = from; word < to; word++) words[end++] = words[word];
    }
    this.count = rows.length;
    starts[this.count] = end;
  }

  /** Adds copies of these rows of another column, which must be in rising order. */
  pushRows(column: WordColumn, rows: Int32Array): void {
    const count = rows.length;
    if (count < FEWEST_GATHERED_ROWS) {
      for (let index = 0; index < count; index++) this.pushRow(column, rows[index]);
      return;
    }
    const span = sliceWords(column, rows[0], rows[count - 1] + 1);
    withKernels((kernels) => {
      const [source, rowsAt] = [putWords(kernels, span), kernels.put(rows)];
      this.pushWritten(kernels, count, wordCountOf(span), (words, starts) => {
        kernels.run.gatherWords(source.words, source.starts - rows[0] * 4, rowsAt, count, words, starts);
        return count;
      });
    });
  }

  /** Gives a kernel room for a column, and adds the rows that it writes there. Both return how many those were. */
  pushWritten(
    kernels: Kernels,
    mostRows: number,
    mostWords: number,
    write: (words: Pointer, starts: Pointer) => number,
  ): number {
    const [words, starts] = [kernels.reserve(mostWords * 4), kernels.reserve((mostRows + 1) * 4)];
    const count = write(words, starts);
    this.pushAll({ words: kernels.int32(words, mostWords), starts: kernels.int32(starts, count + 1) });
    return count;
  }

  /** Adds a copy of every row of another column. */
  pushAll({ words, starts }: WordColumn): void {
    const [first, shift] = [this.count, this.wordCount - starts[0]];
    const own = words.subarray(starts[0], starts[starts.length - 1]);
    this.reserve(starts.length, own.length);
    this.words.set(own, this.wordCount);
    this.starts.set(starts, first);
    this.count += starts.length - 1;
    if (shift !== 0) for (let row = first, { starts: all, count } = this; row <= count; row++) all[row] += shift;
  }

  /** Clears the builder and returns what it held, which is valid until the next row is added. */
  take(): WordColumn {
    const column = { words: this.words.subarray(0, this.wordCount), starts: this.starts.subarray(0, this.count + 1) };
    this.count = 0;
    return column;
  }
}

export function wordCountOf({ starts }: WordColumn): number {
  return starts[starts.length - 1] - starts[0];
}

/** Copies a column into the kernels' memory, until they are released. */
export function putWords(kernels: Kernels, { words, starts }: WordColumn): { words: Pointer; starts: Pointer } {
  // The column may be a slice of a longer one, whose other words are of no use.
  const own = words.subarray(starts[0], starts[starts.length - 1]);
  return { words: kernels.put(own) - starts[0] * 4, starts: kernels.put(starts) };
}

/** A copy of the given rows, which must be in rising order. */
export function selectWords(column: WordColumn, rows: Int32Array): WordColumn {
  const builder = new WordColumnBuilder();
  builder.pushRows(column, rows);
  return builder.take();
}

/** The rows from `from` up to `to`, without copying them. */
export function sliceWords({ words, starts }: WordColumn, from: number, to: number): WordColumn {
  return { words, starts: starts.subarray(from, to + 1) };
}
