/* Packs results that all have the same fields, of which the first two are a key and a time, without making an object of each. */

import { asciiLengthOfKey } from '../data/key-column.js';
import { NameTree } from '../data/packed/name-tree.js';
import { Packer } from '../data/packed/packer.js';
import type { ShapeTable } from '../data/packed/shape-table.js';
import type { WordColumn } from '../data/word-column.js';
import { LATIN1, NAMED_OBJECT, NO_SHAPE, OBJECT } from '../kernels/packed-format.js';
import type { KeyTable } from './key-table.js';

export class ResultPacker extends Packer {
  readonly #shapeId: number;
  /** Where the packer learns the shapes of the values that are objects. */
  readonly #valueNames: NameTree;

  constructor(
    private readonly fieldNames: readonly string[],
    private readonly keys: KeyTable,
    shapes: ShapeTable,
  ) {
    super(shapes);
    this.#shapeId = shapes.declare(fieldNames);
    this.#valueNames = new NameTree(shapes);
  }

  /** Starts a result. Add each of its other fields, and then `finish` it. */
  begin(keyId: number, timeMs: number): void {
    this.beginUntimed(keyId);
    this.writeNumber(timeMs);
  }

  /** As `begin`, for a caller that will put the time in later. */
  beginUntimed(keyId: number): void {
    this.end = this.wordCount;
    if (this.#shapeId === NO_SHAPE) this.writeHeader(NAMED_OBJECT, this.fieldNames.length);
    else this.writeHeader(OBJECT, this.#shapeId);
    this.#addKey(keyId);
  }

  addRow({ words, starts }: WordColumn, row: number): void {
    this.writeWords(words, starts[row], starts[row + 1]);
  }

  addValue(value: unknown): void {
    if (typeof value === 'number') this.writeNumber(value);
    else this.writeWhole(value, this.#valueNames.top, this.end);
  }

  finish(): void {
    if (this.#shapeId === NO_SHAPE) for (const name of this.fieldNames.toReversed()) this.writeText(name);
    this.endRow();
  }

  /** An ASCII text has the same words as a key and when it is packed, but for the filling. */
  #addKey(keyId: number): void {
    const { run, words } = this.keys.kernels;
    const from = run.wordsOfKey(keyId) >>> 2;
    const to = from + run.lengthOfKey(keyId);
    const length = asciiLengthOfKey(words, from, to);
    if (length < 0) {
      this.addValue(this.keys.keyOf(keyId));
      return;
    }
    this.writeHeader(LATIN1, length);
    this.writeWords(words, from, to);
    if (length % 4 !== 0) this.words[this.end - 1] &= -1 >>> (32 - (length % 4) * 8);
  }
}
