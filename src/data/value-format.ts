/*
 * How a value is written between threads: a tag byte, then
 *
 *   Int32, Float64, Date     the number, little-endian
 *   Latin1, Utf16, Bytes     a uint32 byte length and the bytes
 *   Object                   a uint32 index into the column's shapes, then a value for each of that shape's names
 *   Array                    a uint32 length, then the values
 *   Serialized               a uint32 byte length and the output of v8.serialize
 *
 * The first forms cover only trees of plain data, on which they are exact. Any other value is Serialized as a whole,
 * so every value arrives as it would from structuredClone.
 */
export const Tag = {
  Undefined: 0,
  Null: 1,
  False: 2,
  True: 3,
  Int32: 4,
  Float64: 5,
  Date: 6,
  Latin1: 7,
  Utf16: 8,
  Bytes: 9,
  Object: 10,
  Array: 11,
  Serialized: 12,
} as const;

/** Values that have been written. That of a row lies from `starts[row]` up to `starts[row + 1]` in `bytes`. */
export interface EncodedValues {
  readonly bytes: Uint8Array;
  readonly starts: Int32Array;
  readonly shapes: readonly (readonly string[])[];
}
