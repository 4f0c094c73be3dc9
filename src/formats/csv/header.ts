import { DECIMAL } from '../../data/decimal.js';
import type { ReadOptions } from '../../plan/plan.js';
import { countLineEnds, findLineEnd, skipLineEnd } from '../bytes.js';
import type { Chunk } from '../chunk.js';
import { readDateText } from '../times/date-text.js';
import { CellSplitter, QUOTE_NOT_CLOSED } from './cells.js';

const SEPARATORS = [',', ';', '\t', '|'];
/** How far down a header is looked for. */
export const SAMPLE_ROWS = 50;
const EXCEL_HINT = /^"?sep=([ -~\t])"?\s*$/i;

interface Row {
  readonly cells: readonly string[];
  /** Where the next row starts. */
  readonly next: number;
}

/** One way to read the top of a table. */
export interface Header {
  readonly separator: string;
  readonly names: readonly string[];
  readonly headerBytes: number;
  readonly headerLines: number;
  /** How many rows the sample has. */
  readonly rowCount: number;
  readonly hasExactRows: boolean;
}

/** Those that do not occur all give the same reading, as one column, so the first of them stands for all. */
function separatorsToTry({ text }: Chunk): string[] {
  const absent = SEPARATORS.filter((separator) => !text.buffer.includes(separator));
  return SEPARATORS.filter((separator) => absent.indexOf(separator) <= 0);
}

function rowsOf(chunk: Chunk, from: number, separator: string, { quotes }: ReadOptions): Row[] {
  const splitter = new CellSplitter(separator.charCodeAt(0), quotes === false);
  const rows: Row[] = [];
  for (let start = from; start < chunk.end && rows.length < SAMPLE_ROWS; ) {
    const end = splitter.split(chunk, start, chunk.end);
    if (end === QUOTE_NOT_CLOSED && !chunk.isLast && rows.length === 0) break;
    start = Math.min(chunk.end, skipLineEnd(chunk.bytes, end < 0 ? findLineEnd(chunk.bytes, start, chunk.end) : end));
    if (end >= 0 && splitter.filledCount > 0) rows.push({ cells: splitter.texts(chunk), next: start });
  }
  return rows;
}

const folded = (name: string): string => name.trim().normalize().toLowerCase();
const filledCount = ({ cells }: Row): number => cells.filter(Boolean).length;

/** A name that differs from a wanted one only by case or spaces becomes that. A repeated or empty one gets its number. */
export function columnNamesOf(cells: readonly string[], wanted: readonly string[]): string[] {
  const names = cells.slice(0, cells.findLastIndex(Boolean) + 1);
  const wantedNames = new Set(wanted);
  const columnsByFolded = new Map<string, number[]>();
  for (const [column, name] of names.entries()) {
    const alike = columnsByFolded.get(folded(name));
    if (alike) alike.push(column);
    else columnsByFolded.set(folded(name), [column]);
  }
  for (const name of wantedNames) {
    const alike = columnsByFolded.get(folded(name));
    if (alike?.length === 1 && !wantedNames.has(names[alike[0]])) names[alike[0]] = name;
  }
  const taken = new Set(['']);
  return names.map((name, column) => {
    if (taken.has(name)) return `${name || 'column'}_${column + 1}`;
    taken.add(name);
    return name;
  });
}

/** The first row that has all the fields or, failing that, the first that is no title: it is about as full as the fullest. */
function findHeaderRow(rows: readonly Row[], fields: readonly string[]): { index: number; hasFields: boolean } {
  const index = rows.findIndex(({ cells }) => {
    const names = new Set(cells.map(folded));
    return fields.every((field) => names.has(folded(field)));
  });
  if (index >= 0 && fields.length > 0) return { index, hasFields: true };
  const usual = rows.map(filledCount).sort((left, right) => left - right)[rows.length >> 1];
  const width = rows.map(({ cells }) => cells.length).sort((left, right) => left - right)[rows.length >> 1];
  // Some exports end each row with one more separator than the header has.
  const hasSpareCell = rows.every(({ cells }) => cells.length !== width || cells.at(-1) === '');
  return {
    index: rows.findIndex((row) => row.cells.length >= width - Number(hasSpareCell) && filledCount(row) * 2 > usual),
    hasFields: false,
  };
}

/**
 * Finds the separator and the header: the reading in which the header has the job's `fields`, then that in which the
 * most rows are as wide as it, and then the widest. `knownNames` are those of the source's earlier files.
 */
export function findHeader(
  chunk: Chunk,
  from: number,
  options: ReadOptions,
  fields: readonly string[],
  knownNames: readonly string[],
): Header | undefined {
  const hint = EXCEL_HINT.exec(chunk.lineAt(from))?.[1];
  const start = hint ? Math.min(chunk.end, skipLineEnd(chunk.bytes, findLineEnd(chunk.bytes, from, chunk.end))) : from;
  const given = options.separator ?? hint;
  const readings = (given ? [given] : separatorsToTry(chunk)).flatMap((separator) => {
    const rows = rowsOf(chunk, start, separator, options);
    const { index, hasFields } = options.columns ? { index: -1, hasFields: false } : findHeaderRow(rows, fields);
    if (index < 0 && !(options.columns && rows.length > 0)) return [];
    const names = options.columns ?? columnNamesOf(rows[index].cells, [...fields, ...knownNames]);
    const width = rows[index]?.cells.length ?? names.length;
    const agreeing = width > 1 ? rows.filter(({ cells }) => cells.length === width).length + width / (width + 1) : 0;
    const headerBytes = rows[index]?.next ?? start;
    const hasExactRows = rows.slice(index + 1).some(({ cells }) => cells.length === names.length);
    const score = Number(hasFields) * 2 * SAMPLE_ROWS + agreeing;
    return [{ separator, names, headerBytes, rowCount: rows.length, hasExactRows, score }];
  });
  const best = readings.sort((left, right) => right.score - left.score).at(0);
  return best && { ...best, headerLines: countLineEnds(chunk.bytes, 0, best.headerBytes) };
}

/** Whether a header has a number or a date in it, as the first row of a table without one would. */
export function looksLikeData(names: readonly string[]): boolean {
  return names.some((name) => DECIMAL.test(name) || !Number.isNaN(readDateText(name, 'day-first').wallMs));
}
