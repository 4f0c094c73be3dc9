/* Makes a record of a row's cells. They stay text, but for the columns that the source names as numbers. */

import { type FieldSource, Shape } from '../../data/packed/shape.js';
import type { Warn } from '../../notices.js';
import type { Conventions } from '../dialect.js';
import { NumberReader } from '../number-reader.js';
import { LONG_DECIMAL, type RecordReading } from '../reader.js';

export class CellValues implements FieldSource {
  readonly #shape: Shape;
  /** By cell. */
  readonly #numberReaders: readonly (NumberReader | undefined)[];
  #textOf: (cell: number) => string = String;
  #cell = 0;
  #keepsText = false;
  #hasLongDecimal = false;

  constructor(names: readonly string[], dialect: Conventions & { readonly numbers: readonly string[] }, warn: Warn) {
    const numberNames = new Set(dialect.numbers);
    this.#shape = Shape.of(names);
    this.#numberReaders = names.map((name) =>
      numberNames.has(name) ? new NumberReader(name, dialect, warn) : undefined,
    );
  }

  recordOf(textOf: (cell: number) => string): Pick<RecordReading, 'record' | 'asWritten'> {
    this.#textOf = textOf;
    this.#hasLongDecimal = false;
    const record = this.#make(false);
    return { record, asWritten: this.#hasLongDecimal ? () => this.#make(true) : undefined };
  }

  next(): unknown {
    const reader = this.#numberReaders[this.#cell];
    const text = this.#textOf(this.#cell++);
    if (!reader || this.#keepsText) return text;
    this.#hasLongDecimal ||= LONG_DECIMAL.test(text);
    // Text that is no number stays text, for the projector to reject.
    return reader.readCell(text);
  }

  #make(keepsText: boolean): unknown {
    this.#cell = 0;
    this.#keepsText = keepsText;
    return this.#shape.make(this);
  }
}
