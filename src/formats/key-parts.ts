/* A key of several fields is scanned as a column for each, which the kernels can fill, and those are then joined. */

import { decodeKey, type KeyColumn, KeyColumnBuilder } from '../data/key-column.js';
import { putWords, sliceWords, wordCountOf } from '../data/word-column.js';
import { withKernels } from '../kernels/kernels.js';
import type { Column } from '../plan/columns.js';

/** Beyond the part's own words: its quotes and a comma or, for a number, its description. */
const MOST_ADDED_WORDS_PER_PART = 6;
/** For the tag, the hash and the brackets. */
const ADDED_WORDS_PER_KEY = 4;
/** So many rows at a time stay in the cache. */
const BLOCK_ROWS = 4096;

interface JoinedKey {
  readonly index: number;
  readonly partIndexes: readonly number[];
  readonly builder: KeyColumnBuilder;
}

export class KeyParts {
  /** The given columns, with those of its parts in place of each key of several fields. */
  readonly columns: readonly Column[];
  readonly #keys: JoinedKey[] = [];
  readonly #firstPartIndex: number;

  /** The parts get indexes that none of `allColumns` has. */
  constructor(columns: readonly Column[], allColumns: readonly Column[]) {
    this.#firstPartIndex = Math.max(0, ...allColumns.map(({ index }) => index)) + 1;
    let nextIndex = this.#firstPartIndex;
    this.columns = columns.flatMap((column) => {
      if (column.type !== 'key' || typeof column.selector !== 'object') return column;
      const parts = column.selector.map((selector) => ({ ...column, selector, index: nextIndex++ }));
      this.#keys.push({
        index: column.index,
        partIndexes: parts.map(({ index }) => index),
        builder: new KeyColumnBuilder(),
      });
      return parts;
    });
  }

  /** Replaces the parts among these columns by their keys, which are valid until the next call. */
  join(keys: KeyColumn[]): void {
    if (this.#keys.length === 0) return;
    for (const { index, partIndexes, builder } of this.#keys) {
      const parts = partIndexes.map((each) => keys[each]);
      const count = parts[0].starts.length - 1;
      for (let row = 0; row < count; row += BLOCK_ROWS)
        joinBlock(
          parts.map((part) => sliceWords(part, row, Math.min(count, row + BLOCK_ROWS))),
          builder,
        );
      keys[index] = builder.take();
    }
    keys.length = this.#firstPartIndex;
  }
}

function joinBlock(parts: readonly KeyColumn[], builder: KeyColumnBuilder): void {
  const count = parts[0].starts.length - 1;
  const addedWords = count * (ADDED_WORDS_PER_KEY + parts.length * MOST_ADDED_WORDS_PER_PART);
  const mostWords = parts.reduce((sum, part) => sum + wordCountOf(part), addedWords);
  withKernels((kernels) => {
    const pointers = parts.map((part) => putWords(kernels, part)).flatMap(({ words, starts }) => [words, starts]);
    const [partsAt, words, starts] = [
      kernels.put(Int32Array.from(pointers)),
      kernels.reserve(mostWords * 4),
      kernels.reserve((count + 1) * 4),
    ];
    for (let row = 0; row < count; row++) {
      const joinedCount = kernels.run.joinKeys(partsAt, parts.length, row, count - row, words, starts);
      if (joinedCount > 0)
        builder.pushAll({ words: kernels.int32(words, mostWords), starts: kernels.int32(starts, joinedCount + 1) });
      row += joinedCount;
      if (row < count) builder.push(parts.map((part) => decodeKey(part.words, part.starts[row], part.starts[row + 1])));
    }
  });
}
