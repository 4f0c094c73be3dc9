/* Reads the top of a log whose columns are named in a comment, as IIS, CloudFront and Zeek write them. */

import { countLineEnds, findLineEnd, skipLineEnd } from '../bytes.js';
import type { Chunk } from '../chunk.js';

export const COMMENT_MARK = '#';

const FIELDS_LINE = /^#\s?fields(?::\s*|\s+)(\S.*)$/i;

export interface FieldsLine {
  readonly names: string[];
  /** Nothing if no row has come yet to show it. */
  readonly separator: string | undefined;
  readonly headerBytes: number;
  readonly headerLines: number;
}

/** The names in a line such as `#Fields: date time c-ip`. Nothing for any other line. */
export function namesInFieldsLine(line: string): string[] | undefined {
  const list = FIELDS_LINE.exec(line.trim())?.[1];
  return list?.split(list.includes('\t') ? '\t' : list.includes(',') ? /\s*,\s*/ : / +/);
}

/** Looks through the comments that the chunk starts with. */
export function findFieldsLine(chunk: Chunk, from: number): FieldsLine | undefined {
  let names: string[] | undefined;
  let hasCommas = false;
  let at = from;
  for (; at < chunk.end; at = skipLineEnd(chunk.bytes, findLineEnd(chunk.bytes, at, chunk.end))) {
    const line = chunk.lineAt(at);
    if (line.trim() !== '' && !line.startsWith(COMMENT_MARK)) break;
    const found = namesInFieldsLine(line);
    if (found) [names, hasCommas] = [found, line.includes(',')];
  }
  if (!names) return undefined;
  const headerBytes = Math.min(at, chunk.end);
  // The rows need not be set off as the names are: CloudFront has spaces between the names, and tabs in the rows.
  const row = at < chunk.end ? chunk.lineAt(at) : undefined;
  const separator = row && (row.includes('\t') ? '\t' : hasCommas ? ',' : ' ');
  return { names, separator, headerBytes, headerLines: countLineEnds(chunk.bytes, 0, headerBytes) };
}
