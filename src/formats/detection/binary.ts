/* Tells a file that is no text by its first bytes, so that a message can name its format and need not show them. */

import { UsageError } from '../../errors.js';

const SAMPLE_BYTES = 1024;
/** A log may have a few kinds of control characters, such as colours or a run of zeros. It does not have this many. */
const MOST_CONTROL_KINDS = 6;
const TEXT_CONTROLS = [9, 10, 12, 13, 27];

/** By their first bytes, read as Latin-1. */
const FORMATS: readonly (readonly [signature: RegExp | string, what: string])[] = [
  ['PK\x03\x04', 'a zip archive or an Excel workbook'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook'],
  ['PAR1', 'a Parquet file'],
  ['\x28\xb5\x2f\xfd', 'compressed with zstd'],
  ['\xfd7zX', 'compressed with xz'],
  [/^BZh\d/, 'compressed with bzip2'],
  ['\x04\x22\x4d\x18', 'compressed with LZ4'],
  ['\xff\x06\0\0sNaPpY', 'compressed with Snappy'],
  ['\xff\xfe\0\0', 'UTF-32 text'],
  ['\0\0\xfe\xff', 'UTF-32 text'],
  ['7z\xbc\xaf', 'a 7-Zip archive'],
  ['Rar!\x1a', 'a RAR archive'],
  [/^.{257}ustar[\0 ]/s, 'a tar archive'],
  ['Obj\x01', 'an Avro file'],
  ['ARROW1\0', 'an Arrow or Feather file'],
  ['SQLite format 3\0', 'an SQLite database'],
  [/^.{8}DUCK[^ -~]/s, 'a DuckDB database'],
  ['\x89HDF', 'an HDF5 file'],
  ['\x93NUMPY', 'a NumPy array'],
  ['\x80\x04\x95', 'a Python pickle'],
  ['\x80\x05\x95', 'a Python pickle'],
  ['ElfFile\0', 'a Windows event log'],
  ['LPKSHHRH', 'a systemd journal'],
  ['\xd4\xc3\xb2\xa1', 'a packet capture'],
  ['\xa1\xb2\xc3\xd4', 'a packet capture'],
  ['%PDF-', 'a PDF document'],
  ['\x89PNG', 'a PNG image'],
  ['\xff\xd8\xff', 'a JPEG image'],
  ['\x7fELF', 'a program'],
];

function notText(name: string, what: string): UsageError {
  return new UsageError(
    `${name} is ${what}. Save or unpack it as CSV or JSON Lines in UTF-8; only gzip is read as it is.`,
  );
}

/** Throws if the bytes start as a known format does that is not text. */
export function refuseKnownBinary(name: string, sample: Buffer): void {
  const start = sample.toString('latin1', 0, SAMPLE_BYTES);
  const known = FORMATS.find(([signature]) =>
    typeof signature === 'string' ? start.startsWith(signature) : signature.test(start),
  );
  if (known) throw notText(name, known[1]);
}

/** For an input in which no format of text has been found. Nothing if it may still be text. */
export function binaryErrorOf(name: string, sample: Buffer): UsageError | undefined {
  const controls = new Set(
    sample.subarray(0, SAMPLE_BYTES).filter((byte) => byte < 32 && !TEXT_CONTROLS.includes(byte)),
  );
  // A table may start with these three letters too.
  if (controls.size > 1 && sample.toString('latin1', 0, 3) === 'ORC') return notText(name, 'an ORC file');
  return controls.size > MOST_CONTROL_KINDS ? notText(name, 'a binary file, not text') : undefined;
}
