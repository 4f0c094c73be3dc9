/* Copies the text of a message, and deals with the line breaks in it on the way. */

import type { ByteWriter } from '../../data/byte-writer.js';
import { CARRIAGE_RETURN, isLineEnd, LINE_FEED, SPACE } from '../bytes.js';

/** Up to here a loop is faster than making a view to copy from and search. */
const LONGEST_LOOPED_TEXT = 96;

/**
 * Leaves out the line breaks at both ends. With `joinsLines`, those inside become spaces. Returns whether the copy still
 * has any.
 */
export function copyAsLine(text: Buffer, from: number, to: number, output: ByteWriter, joinsLines: boolean): boolean {
  let [start, end] = [from, to];
  while (end > start && isLineEnd(text[end - 1])) end--;
  while (start < end && isLineEnd(text[start])) start++;
  output.reserve(end - start);
  const { bytes, length: first } = output;
  let hasBreak = false;
  if (end - start > LONGEST_LOOPED_TEXT) {
    const line = text.subarray(start, end);
    bytes.set(line, first);
    hasBreak = line.includes(LINE_FEED) || line.includes(CARRIAGE_RETURN);
  } else
    for (let at = start, target = first; at < end; at++) {
      const byte = text[at];
      bytes[target++] = byte;
      if (byte <= CARRIAGE_RETURN) hasBreak ||= isLineEnd(byte);
    }
  output.length += end - start;
  if (!(hasBreak && joinsLines)) return hasBreak;
  for (let at = first; at < output.length; at++) if (isLineEnd(bytes[at])) bytes[at] = SPACE;
  return false;
}
