/*
 * How a value lies in a checkpoint: a tag of one byte, and then what the comment beside the tag says. It comes back as
 * `structuredClone` would give it, except that a Buffer stays a Buffer.
 *
 * A count takes seven bits a byte, the lowest first, and the top bit of a byte says that another follows. A field is its
 * name and then its value. Names are numbered as they first appear: a name is its number, and the first time also its text.
 *
 * V8's own serializer is used only for rare values. Each use keeps some 40 bytes for every object that it has seen until
 * the next full garbage collection, which for a whole state is about as much memory again.
 */

export const Tag = {
  Undefined: 0,
  Null: 1,
  False: 2,
  True: 3,
  /** A whole number from 0 up to 2^31, as a count. */
  Count: 4,
  /** Eight bytes, little-endian. */
  Double: 5,
  /** The count of its bytes, and those. */
  Utf8: 6,
  /** The same, for a text with half of a surrogate pair, which UTF-8 cannot hold. */
  Utf16: 7,
  /** Its digits, as a text. */
  BigInt: 8,
  /** An object that has come before, by its count among all objects in the order in which they began. */
  Repeated: 9,
  /** The count of its fields, and those. */
  Object: 10,
  /** Its length, and its elements. */
  Array: 11,
  /** An array with holes or named fields: its length, and then as an object. */
  OddArray: 12,
  /** The count of its entries, and each key and value. */
  Map: 13,
  Set: 14,
  /** Its time, as a value. */
  Date: 15,
  /** The count of its bytes, and those. */
  ArrayBuffer: 16,
  /** A typed array or a DataView: its kind as a name, its buffer as a value, and its offset and length in bytes as counts. */
  View: 17,
  /** Such as a RegExp or an Error: the count of the bytes that V8's serializer has made of it, and those. */
  Other: 18,
} as const;
