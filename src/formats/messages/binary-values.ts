/* How the values that Avro and Protobuf have, and JSON lacks, are written. */

import type { ByteWriter } from '../../data/byte-writer.js';
import { writeAscii, writeNumber, writeScaled } from '../json/value-writer.js';

const MOST_NUMBER_BYTES = 6;
const FLOAT_DIGITS = { fewest: 6, most: 9 };

export function writeBase64(bytes: Buffer, output: ByteWriter): void {
  output.writeUtf8(`"${bytes.toString('base64')}"`);
}

/** `digits` is an integer in two's complement, big-endian, whose last `scale` digits come after the point. */
export function writeDecimal(digits: Buffer, scale: number, output: ByteWriter): void {
  const { length } = digits;
  const value =
    length > MOST_NUMBER_BYTES
      ? BigInt.asIntN(length * 8, BigInt(`0x${digits.toString('hex')}`))
      : length && digits.readIntBE(0, length);
  if (scale < 0) writeAscii(`${value}e${-scale}`, output);
  else writeScaled(value, scale, output);
}

/** A float of 32 bits with the fewest digits that give it, so that 0.1 does not become 0.10000000149011612. */
export function writeFloat(value: number, output: ByteWriter): void {
  const isInexact = Number.isFinite(value) && !Number.isInteger(value);
  for (let digits = FLOAT_DIGITS.fewest; isInexact && digits <= FLOAT_DIGITS.most; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) !== value) continue;
    writeNumber(short, output);
    return;
  }
  writeNumber(value, output);
}
