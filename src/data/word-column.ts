/* A column whose rows are runs of 32-bit words. Keys lie in one, and so do packed values. */

import { withRoom } from './lists.js';

/** A row's words are `words[starts[row]]` up to `words[starts[row + 1]]`. */
export interface WordColumn {
  readonly words: Int32Array;
  readonly starts: Int32Array;
}

/** For fewer neighbouring rows, a loop over their words is faster than making the views for one copy. */
const FEWEST_COPIED_AT_ONCE = 12;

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

  /** Adds copies of these rows of another column. */
  pushRows(column: WordColumn, rows: Int32Array): void {
    for (let from = 0, to = 1, count = rows.length | 0; from < count; from = to++) {
      while (to < count && rows[to] === rows[to - 1] + 1) to++;
      if (to - from >= FEWEST_COPIED_AT_ONCE) this.pushAll(sliceWords(column, rows[from], rows[to - 1] + 1));
      else for (let index = from; index < to; index++) this.pushRow(column, rows[index]);
    }
  }

  /** Adds a copy of every row of another column. */
  pushAll({ words, starts }: WordColumn): void {
    const [first, shift] = [this.count, this.wordCount - starts[0]];
    const own = words.subarray(starts[0], starts[starts.length - 1]);
    this.reserve(starts.length, own.length);
    this.words.set(own, this.wordCount);
    for (let row = 1, { length } = starts; row < length; row++) this.starts[first + row] = starts[row] + shift;
    this.count += starts.length - 1;
  }

  /** As `pushAll`, but faster. `starts` must begin with `wordCount`, and `words` has the new rows' words alone. */
  append(starts: Int32Array, words: Int32Array): void {
    this.reserve(starts.length, words.length);
    this.words.set(words, starts[0]);
    this.starts.set(starts, this.count);
    this.count += starts.length - 1;
  }

  /** Clears the builder and returns what it held, which is valid until the next row is added. */
  take(): WordColumn {
    const column = { words: this.words.subarray(0, this.wordCount), starts: this.starts.subarray(0, this.count + 1) };
    this.count = 0;
    return column;
  }
}

/** A copy of the given rows. */
export function selectWords(column: WordColumn, rows: Int32Array): WordColumn {
  const builder = new WordColumnBuilder();
  builder.pushRows(column, rows);
  return builder.take();
}

/** The rows from `from` up to `to`, without copying them. */
export function sliceWords({ words, starts }: WordColumn, from: number, to: number): WordColumn {
  return { words, starts: starts.subarray(from, to + 1) };
}
