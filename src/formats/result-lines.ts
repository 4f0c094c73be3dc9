import type { ByteWriter } from '../data/byte-writer.js';
import { isTextKey } from '../data/key-column.js';
import type { KeyTable } from '../operators/key-table.js';
import type { ResultColumn } from '../operators/windows/results.js';
import { BACKSLASH, firstFlagged, flagBelow, flagEqual, MINUS, QUOTE, repeatByte, SPACE, ZERO } from './bytes.js';
import { stringifyJson } from './json/text.js';

const REPEATED = {
  space: repeatByte(SPACE),
  quote: repeatByte(QUOTE),
  backslash: repeatByte(BACKSLASH),
  surrogate: repeatByte(0xed),
};
const LONGEST_INTEGER = 17;

/** Fixed text, copied a word at a time. */
class Piece {
  readonly #words: Int32Array;
  readonly #length: number;

  constructor(text: string) {
    this.#length = Buffer.byteLength(text);
    this.#words = new Int32Array((this.#length + 3) >> 2);
    Buffer.from(this.#words.buffer).write(text);
  }

  write(output: ByteWriter): void {
    const words = this.#words;
    output.reserve(words.length * 4);
    const { view, length } = output;
    for (let word = 0; word < words.length; word++) view.setInt32(length + word * 4, words[word], true);
    output.length += this.#length;
  }
}

/** Writes window results as JSON Lines straight from their columns, byte for byte as `stringifyJson` would. */
export function resultLineWriter({
  shape,
  keys,
  keyIds,
  fields,
}: ResultColumn): (row: number, output: ByteWriter) => void {
  const [starts, ends, ...aggregates] = fields;
  const labels = shape.names
    .slice(shape.names.length - aggregates.length)
    .map((name) => new Piece(`,${JSON.stringify(name)}:`));
  const [opening, startLabel, endLabel, closing] = [
    keyIds ? '{"key":' : '{',
    `${keyIds ? ',' : ''}"start":`,
    ',"end":',
    '}\n',
  ].map((text) => new Piece(text));
  // The rows of one window come together, so from its second row on the text of its bounds is kept.
  let bounds: Piece | undefined;
  return (row, output) => {
    opening.write(output);
    if (keyIds) writeKey(keys, keyIds[row], output);
    if (row > 0 && starts[row] === starts[row - 1] && ends[row] === ends[row - 1]) {
      bounds ??= new Piece(
        `${keyIds ? ',' : ''}"start":${stringifyJson(starts[row])},"end":${stringifyJson(ends[row])}`,
      );
      bounds.write(output);
    } else {
      bounds = undefined;
      startLabel.write(output);
      writeValue(starts[row], output);
      endLabel.write(output);
      writeValue(ends[row], output);
    }
    for (let index = 0; index < aggregates.length; index++) {
      labels[index].write(output);
      const field = aggregates[index];
      if (field instanceof Float64Array) writeNumber(field[row], output);
      else writeValue(field[row], output);
    }
    closing.write(output);
  };
}

function writeValue(value: unknown, output: ByteWriter): void {
  if (typeof value === 'number') writeNumber(value, output);
  else output.writeUtf8(stringifyJson(value));
}

function writeNumber(number: number, output: ByteWriter): void {
  if (!Number.isSafeInteger(number)) {
    output.writeUtf8(JSON.stringify(number));
    return;
  }
  output.reserve(LONGEST_INTEGER);
  if (number < 0) output.bytes[output.length++] = MINUS;
  // In two halves, each small enough for integer division.
  const high = Math.floor(Math.abs(number) / 1e8);
  if (high > 0) writeDigits(high | 0, 1, output);
  writeDigits((Math.abs(number) - high * 1e8) | 0, high > 0 ? 8 : 1, output);
}

function writeDigits(number: number, fewestDigits: number, output: ByteWriter): void {
  let count = 1;
  for (let limit = 10; limit <= number; limit *= 10) count++;
  const { bytes, length } = output;
  output.length += Math.max(count, fewestDigits);
  for (let at = output.length - 1, rest = number; at >= length; at--) {
    const higher = (rest / 10) | 0;
    bytes[at] = ZERO + rest - higher * 10;
    rest = higher;
  }
}

function writeKey(keys: KeyTable, id: number, output: ByteWriter): void {
  const { words } = keys;
  const from = keys.starts[id];
  const to = from + keys.lengthOf(id);
  output.reserve((to - from) * 4 + 2);
  let at = output.length + 1;
  let needsEscapes = isTextKey(words, from, to) ? 0 : 1;
  for (let index = from; index < to; index++) {
    const word = words[index];
    needsEscapes |= flagBelow(word, REPEATED.space) | flagEqual(word, REPEATED.quote);
    needsEscapes |= flagEqual(word, REPEATED.backslash) | flagEqual(word, REPEATED.surrogate);
    output.view.setInt32(at, word, true);
    const filling = flagEqual(word, -1);
    at += filling === 0 ? 4 : firstFlagged(filling);
  }
  if (needsEscapes !== 0) {
    writeValue(keys.keyOf(id), output);
    return;
  }
  output.bytes[output.length] = output.bytes[at] = QUOTE;
  output.length = at + 1;
}
