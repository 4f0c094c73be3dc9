/* Makes a record of a row's cells. They stay text, but for the columns that the source names as numbers. */

import { type FieldSource, Shape } from '../../data/packed/shape.js';
import type { Warn } from '../../notices.js';
import type { Conventions, CsvDialect } from '../dialect.js';
import { NumberReader } from '../number-reader.js';
import type { RecordReading } from '../reader.js';

const MOST_EXACT_DIGITS = 15;

export class CellValues implements FieldSource {
  readonly #shape: Shape;
  /** By cell. */
  readonly #numberReaders: readonly (NumberReader | undefined)[];
  readonly #isRounded: readonly boolean[];
  #textOf: (cell: number) => string = String;
  #cell = 0;
  #keepsText = false;
  #hasLongNumber = false;

  constructor(
    names: readonly string[],
    dialect: Conventions & Pick<CsvDialect, 'numbers' | 'roundedNumbers'>,
    warn: Warn,
  ) {
    const numberNames = new Set(dialect.numbers);
    this.#shape = Shape.of(names);
    this.#isRounded = names.map((name) => dialect.roundedNumbers?.includes(name) ?? false);
    this.#numberReaders = names.map((name) =>
      numberNames.has(name) ? new NumberReader(name, dialect, warn) : undefined,
    );
  }

  recordOf(textOf: (cell: number) => string): Pick<RecordReading, 'record' | 'asWritten'> {
    this.#textOf = textOf;
    this.#hasLongNumber = false;
    const record = this.#make(false);
    return { record, asWritten: this.#hasLongNumber ? () => this.#make(true) : undefined };
  }

  next(): unknown {
    const cell = this.#cell++;
    const reader = this.#numberReaders[cell];
    const text = this.#textOf(cell);
    if (!reader || this.#keepsText) return text;
    this.#hasLongNumber ||= text.length > MOST_EXACT_DIGITS;
    // Text that is no number stays text, for the projector to reject.
    return reader.readCell(text, this.#isRounded[cell]);
  }

  #make(keepsText: boolean): unknown {
    this.#cell = 0;
    this.#keepsText = keepsText;
    return this.#shape.make(this);
  }
}
