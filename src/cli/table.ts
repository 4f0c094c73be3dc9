import { displayValue } from '../formats/text-lines.js';
import { fieldPicker } from '../formats/values.js';

const WIDEST_COLUMN = 40;
const NARROWEST_COLUMN = 6;
let graphemes: Intl.Segmenter | undefined;
const WIDE =
  /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}\uff01-\uff60]/u;

/** Text that a terminal shows and does not obey: control and direction characters are spelt out. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  graphemes ??= new Intl.Segmenter();
  return [...graphemes.segment(text)].reduce((width, { segment }) => width + (WIDE.test(segment) ? 2 : 1), 0);
}

/** Lays records out in columns as they come. A column widens when it must, and nothing is ever cut off. */
export class Table {
  readonly #widths: number[];
  #isNumber: boolean[] | undefined;

  constructor(private readonly columns: readonly string[]) {
    this.#widths = columns.map((name) => Math.max(NARROWEST_COLUMN, widthOf(name)));
  }

  /** The first call begins with the header. */
  format(records: readonly unknown[]): string {
    const { columns } = this;
    const pickers = columns.map(fieldPicker);
    const rows = records.map((record) =>
      columns.map((name, column) => printable(displayValue(name, pickers[column](record)))),
    );
    if (!this.#isNumber) {
      this.#isNumber = pickers.map(
        (pick, column) => typeof pick(records[0]) === 'number' && !/T.*Z$/.test(rows[0][column]),
      );
      rows.unshift(columns.map(printable));
    }
    for (const row of rows) {
      for (const [column, cell] of row.entries())
        this.#widths[column] = Math.max(this.#widths[column], Math.min(WIDEST_COLUMN, widthOf(cell)));
    }
    return rows
      .map(
        (row) =>
          `${row
            .map((cell, column) => this.#pad(cell, column))
            .join('  ')
            .trimEnd()}\n`,
      )
      .join('');
  }

  #pad(cell: string, column: number): string {
    return padded(cell, this.#widths[column], this.#isNumber?.[column]);
  }
}

/** A whole table of text and numbers, whose columns are as wide as they need to be. */
export function tableOf(header: readonly string[], rows: readonly (readonly (string | number)[])[]): string {
  const texts = [header, ...rows].map((cells) => cells.map((cell) => printable(String(cell))));
  const widths = header.map((_, column) =>
    texts.reduce((widest, cells) => Math.max(widest, widthOf(cells[column])), 0),
  );
  const isNumber = header.map((_, column) => rows.every((cells) => /^[\d,.]+( %)?$/.test(String(cells[column]))));
  const lines = texts.map((cells) => cells.map((cell, column) => padded(cell, widths[column], isNumber[column])));
  return lines.map((cells) => `${cells.join('  ').trimEnd()}\n`).join('');
}

function padded(cell: string, width: number, isNumber: boolean | undefined): string {
  const padding = ' '.repeat(Math.max(0, width - widthOf(cell)));
  return isNumber ? padding + cell : cell + padding;
}
