/* Copies the text of a message, and deals with the line breaks in it on the way. */

import type { ByteWriter } from '../../data/byte-writer.js';
import { CARRIAGE_RETURN, isLineEnd, LINE_FEED, SPACE } from '../bytes.js';
import type { ByteCursor } from './byte-cursor.js';

/** Up to here a loop is faster than making a view to copy from and search. */
const LONGEST_LOOPED_TEXT = 256;

/**
 * Copies all that is left of `input`, but for the line breaks at both ends. With `joinsLines`, those inside become spaces.
 * Returns whether the copy still has any.
 */
export function copyAsLine(input: ByteCursor, output: ByteWriter, joinsLines: boolean): boolean {
  const text = input.bytes;
  let { at: start, end } = input;
  input.at = end;
  while (end > start && isLineEnd(text[end - 1])) end--;
  while (start < end && isLineEnd(text[start])) start++;
  const first = output.length;
  if (!copyWithCheck(input, start, end, output)) return false;
  const { bytes, length } = output;
  for (let at = first; at < length; at++) {
    if (!isLineEnd(bytes[at])) continue;
    if (!joinsLines) return true;
    bytes[at] = SPACE;
  }
  return false;
}

/** Returns false if the bytes surely have no line break. */
function copyWithCheck({ bytes, view }: ByteCursor, start: number, end: number, output: ByteWriter): boolean {
  if (end - start > LONGEST_LOOPED_TEXT || end - start < 4) {
    const text = bytes.subarray(start, end);
    output.writeBytes(text);
    return text.includes(LINE_FEED) || text.includes(CARRIAGE_RETURN);
  }
  output.reserve(end - start);
  const [target, shift] = [output.view, output.length - start];
  output.length += end - start;
  // Four bytes at a time. Taking 14 from each sets the top bit of those that were below it, as both line breaks are.
  let lowBytes = 0;
  for (let next = start; next < end; next += 4) {
    const at = Math.min(next, end - 4);
    const word = view.getInt32(at, true);
    target.setInt32(at + shift, word, true);
    lowBytes |= (word - 0x0e0e0e0e) & ~word;
  }
  return (lowBytes & 0x80808080) !== 0;
}
