/* Writes single JSON values straight into bytes. */

import type { ByteWriter } from '../../data/byte-writer.js';
import { BACKSLASH, MINUS, QUOTE, SPACE, ZERO } from '../bytes.js';

/** A safe integer is written in two parts, each small enough for 32-bit division. */
const LOW_DIGITS = 8;
const LOW_LIMIT = 10 ** LOW_DIGITS;
const MOST_INTEGER_BYTES = 17;

/** For text that is JSON already, such as `null`. */
export function writeAscii(text: string, output: ByteWriter): void {
  output.reserve(text.length);
  for (let index = 0; index < text.length; index++) output.bytes[output.length++] = text.charCodeAt(index);
}

/** For a safe integer. */
export function writeInteger(value: number, output: ByteWriter): void {
  output.reserve(MOST_INTEGER_BYTES);
  if (value < 0) output.bytes[output.length++] = MINUS;
  const size = Math.abs(value);
  const low = size % LOW_LIMIT;
  const high = (size - low) / LOW_LIMIT;
  if (high > 0) writeDigits(high | 0, 1, output);
  writeDigits(low | 0, high > 0 ? LOW_DIGITS : 1, output);
}

/** JSON has no word for NaN, which becomes null, or for infinity, which becomes a number that is read back as that. */
export function writeNumber(value: number | bigint, output: ByteWriter): void {
  if (typeof value === 'number' && Number.isSafeInteger(value)) writeInteger(value, output);
  // As plain digits, a double beyond 2^53 would be read back as a bigint.
  else if (typeof value === 'number' && Number.isInteger(value)) writeAscii(value.toExponential(), output);
  else if (typeof value === 'bigint' || Number.isFinite(value)) writeAscii(String(value), output);
  else writeAscii(Number.isNaN(value) ? 'null' : value > 0 ? '1e999' : '-1e999', output);
}

/** Writes `value` divided by 10 to the power of `scale`, with no digit lost. */
export function writeScaled(value: number | bigint, scale: number, output: ByteWriter): void {
  const digits = String(value < 0 ? -value : value).padStart(scale + 1, '0');
  const point = digits.length - scale;
  let end = digits.length;
  while (end > point && digits.charCodeAt(end - 1) === ZERO) end--;
  const fraction = end > point ? `.${digits.slice(point, end)}` : '';
  writeAscii(`${value < 0 ? '-' : ''}${digits.slice(0, point)}${fraction}`, output);
}

/** Writes text in UTF-8 as a string. Bytes that are not valid UTF-8 stay as they are. */
export function writeQuoted(text: Uint8Array, from: number, to: number, output: ByteWriter): void {
  output.reserve(to - from + 2);
  let { bytes, length: end } = output;
  bytes[end++] = QUOTE;
  for (let at = from; at < to; at++) {
    const byte = text[at];
    if (byte >= SPACE && byte !== QUOTE && byte !== BACKSLASH) bytes[end++] = byte;
    else {
      output.length = end;
      writeAscii(JSON.stringify(String.fromCharCode(byte)).slice(1, -1), output);
      output.reserve(to - at);
      ({ bytes, length: end } = output);
    }
  }
  bytes[end++] = QUOTE;
  output.length = end;
}

function writeDigits(value: number, fewestDigits: number, output: ByteWriter): void {
  let count = 1;
  for (let limit = 10; limit <= value; limit *= 10) count++;
  const { bytes, length: start } = output;
  output.length += Math.max(count, fewestDigits);
  for (let at = output.length - 1, rest = value; at >= start; at--) {
    const tens = (rest / 10) | 0;
    bytes[at] = ZERO + rest - tens * 10;
    rest = tens;
  }
}
