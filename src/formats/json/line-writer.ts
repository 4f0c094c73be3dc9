/* Writes records as JSON Lines. A flat record goes straight into bytes, several times as fast as through a string. */

import type { ByteWriter } from '../../data/byte-writer.js';
import { isPlainObject } from '../../data/copies.js';
import { stringifyJson } from './text.js';
import { writeAscii, writeInteger } from './value-writer.js';

const [QUOTE, BACKSLASH, COLON, COMMA, OPEN, CLOSE, LINE_END, SPACE, TILDE] = Buffer.from('"\\:,{}\n ~');
/** From here on `JSON.stringify` is faster than a loop over the characters. */
const LONGEST_LOOPED_TEXT = 64;
/** Room for such a text or any safe integer, and for the signs around it. */
const MOST_PART_BYTES = LONGEST_LOOPED_TEXT + 8;

/** Writes the same bytes as `stringifyJson` and a line end would give. */
export function writeJsonLine(record: unknown, output: ByteWriter): void {
  const start = output.length;
  if (isPlainObject(record) && typeof record.toJSON !== 'function' && writeFlatRecord(record, output)) return;
  output.length = start;
  output.writeUtf8(`${stringifyJson(record)}\n`);
}

/** Returns false, with a part of the line written, at any value but a number, null, a boolean or a short ASCII text. */
function writeFlatRecord(record: Record<string, unknown>, output: ByteWriter): boolean {
  let separator = OPEN;
  for (const name of Object.keys(record)) {
    output.reserve(2 * MOST_PART_BYTES);
    output.bytes[output.length++] = separator;
    separator = COMMA;
    if (!writePlainText(name, output)) return false;
    output.bytes[output.length++] = COLON;
    const value = record[name];
    if (typeof value === 'number' && Number.isSafeInteger(value)) writeInteger(value, output);
    else if (Number.isFinite(value) || typeof value === 'boolean' || value === null) writeAscii(String(value), output);
    else if (typeof value !== 'string' || !writePlainText(value, output)) return false;
  }
  if (separator === OPEN) return false;
  output.bytes[output.length++] = CLOSE;
  output.bytes[output.length++] = LINE_END;
  return true;
}

function writePlainText(text: string, output: ByteWriter): boolean {
  if (text.length > LONGEST_LOOPED_TEXT) return false;
  const { bytes } = output;
  let end = output.length;
  bytes[end++] = QUOTE;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code < SPACE || code > TILDE || code === QUOTE || code === BACKSLASH) return false;
    bytes[end++] = code;
  }
  bytes[end++] = QUOTE;
  output.length = end;
  return true;
}
