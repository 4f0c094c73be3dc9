/* Tells a quoted cell with line breaks from a stray quote that has swallowed the rows of a table that never quotes. */

/** Alike for cells that are written alike, such as two times. */
const patternOf = (cell: string): string => cell.trim().replace(/\d+/g, '0');

/** `text` is that of one record. */
export function looksLikeRows(text: string, separator: string, width: number): boolean {
  const [first, ...others] = text.split(/\r\n?|\n/).map((line) => line.split(separator));
  const rows = others.filter(({ length }) => length === width);
  if (width === 1 || first.length < width || rows.length === 0 || rows.length * 2 < others.length) return false;
  // Two lines of prose may have the right number of commas by chance, but not a time or a number in the same column.
  const sharesColumn = first.some(
    (cell, column) => /\d/.test(cell) && rows.every((cells) => patternOf(cells[column] ?? '') === patternOf(cell)),
  );
  // If the record has a date or a number before its quote, real rows have digits in that column too. An address does not.
  const quotedColumn = first.findIndex((cell) => cell.trimStart().startsWith('"'));
  const lacksColumn = first.some(
    (cell, column) => column < quotedColumn && /\d/.test(cell) && !rows.some((cells) => /\d/.test(cells[column])),
  );
  return sharesColumn || (rows.length > 1 && rows.length === others.length && !lacksColumn);
}
