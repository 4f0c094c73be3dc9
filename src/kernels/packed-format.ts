/*
 * The packed form, in which every record and value lies between operators: from the scanner to the output, in a frame
 * and in a join's buffer. The file is both TypeScript and AssemblyScript, so the kernels write the very same form.
 *
 * A value is a run of 32-bit words that refers to nothing outside itself but shapes, so moving it is copying it. Its
 * first word has a tag in the low four bits, and a payload above them:
 *
 *   tag            payload              what follows
 *   INTEGER        the number
 *   DOUBLE, DATE                        the two words of the double
 *   CONSTANT       which one
 *   LATIN1, UTF16  length in bytes      the text, filled up to a whole word with zeros
 *   OBJECT         the id of a shape    a value for each of the shape's names
 *   NAMED_OBJECT   number of fields     their values, and then their names, the last name first
 *   ARRAY, SET     number of elements   the elements
 *   MAP            number of entries    a key and a value for each
 *   BIGINT                              its digits, as a text
 *   BINARY         which kind           its length in bytes, and the bytes
 *
 * A shape is a list of field names that has proved common. With { user, bytes } as shape 0, the record
 * { user: 'ada', bytes: 300 } is four words:  | OBJECT 0 | LATIN1 3 | a d a 0 | INTEGER 300 |
 */

export const TAG_BITS = 4;
export const TAG_MASK = 15;
/** No payload reaches this, and no INTEGER half of it. */
export const PAYLOAD_LIMIT = 1 << 28;

export const INTEGER = 0;
export const DOUBLE = 1;
export const LATIN1 = 2;
export const OBJECT = 3;
export const ARRAY = 4;
export const CONSTANT = 5;
export const UTF16 = 6;
export const NAMED_OBJECT = 7;
export const DATE = 8;
export const BIGINT = 9;
export const MAP = 10;
export const SET = 11;
export const BINARY = 12;

// The payloads of CONSTANT.
export const UNDEFINED = 0;
export const NULL = 1;
export const FALSE = 2;
export const TRUE = 3;

// The payloads of BINARY. What has no tag of its own is SERIALIZED, by v8.serialize.
export const UINT8_ARRAY = 0;
export const BUFFER = 1;
export const SERIALIZED = 2;

/** Stands where a list of names has no shape. */
export const NO_SHAPE = -1;
/** Stands for the place of a field that a record does not have. */
export const ABSENT = -1;
/** A list of names becomes a shape when it has been met this often. An object used as a map never gets that far. */
export const SIGHTINGS_FOR_SHAPE = 8;
/** Whatever is nested deeper is left to JSON.parse or v8.serialize. */
export const MOST_PACKED_DEPTH = 64;
