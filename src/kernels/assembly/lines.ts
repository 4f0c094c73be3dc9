import { findStop, QUOTE, SPACE } from './field-rules';
import { BACKSLASH } from './json-syntax';
import { keyRecord } from './key-records';
import { byteAt, copyOver, float64At, int32At, setInt32 } from './memory';
import { MINUS, powerOfTen, ZERO } from './numbers';

// As in ../../formats/result-lines.ts.
enum Kind {
  Nothing = 0,
  WholeNumbers = 1,
  PlainKeys = 2,
  Texts = 3,
}

/** Fixed text, and then a value from `column`: doubles, key ids, or texts that each end with a line feed. */
@unmanaged
class Part {
  literal: usize;
  literalLength: i32;
  kind: i32;
  column: usize;
  /** Where the last line has its number, and how long that is. */
  previous: usize;
  previousLength: i32;
}

const FILLING_BYTE = 0xff;
const TAG_BYTE = 0xfe;
/** The first byte of a lone surrogate, which JSON must escape, and of some ordinary characters. */
const SURROGATE_BYTE = 0xed;

export function areWholeNumbers(numbers: usize, count: i32): bool {
  for (let row = 0; row < count; row++) if (!F64.isSafeInteger(float64At(numbers, row))) return false;
  return true;
}

function flagByte(bytes: v128, byte: u32): v128 {
  return i8x16.eq(bytes, i8x16.splat(i8(byte)));
}

/** How many bytes the keys have at most, or −1 unless all are text that JSON writes as it is. */
export function measurePlainKeys(keyIds: usize, count: i32): i32 {
  let byteCount = 0;
  for (let row = 0; row < count; row++) {
    const record = keyRecord(int32At(keyIds, row));
    for (let offset = 0; offset < record.length * 4; offset += 16) {
      const bytes = v128.load(record.words + offset);
      const escaped = v128.or(v128.or(flagByte(bytes, QUOTE), flagByte(bytes, BACKSLASH)), flagByte(bytes, TAG_BYTE));
      const odd = v128.or(flagByte(bytes, SURROGATE_BYTE), i8x16.lt_u(bytes, i8x16.splat(i8(SPACE))));
      if (ctz(i8x16.bitmask(v128.or(escaped, odd))) < min(16, record.length * 4 - offset)) return -1;
    }
    byteCount += record.length * 4;
  }
  return byteCount;
}

/** Writes a line for each row to `output`. `ends` gets the offset at which each ends. */
export function writeLines(parts: usize, partCount: i32, count: i32, output: usize, ends: usize): void {
  let at = output;
  for (let row = 0; row < count; row++) {
    for (let index = 0; index < partCount; index++) {
      const part = changetype<Part>(parts + index * offsetof<Part>());
      copyOver(at, part.literal, part.literalLength);
      at += part.literalLength;
      if (part.kind === Kind.WholeNumbers) at = writeNumberOf(part, row, at);
      else if (part.kind === Kind.PlainKeys) at = writeKey(int32At(part.column, row), at);
      else if (part.kind === Kind.Texts) at = writeNextText(part, at);
    }
    setInt32(ends, row, i32(at - output));
  }
}

/** The rows of one window come together, so its bounds are mostly copied from the line before. */
function writeNumberOf(part: Part, row: i32, at: usize): usize {
  const number = float64At(part.column, row);
  if (row > 0 && number === float64At(part.column, row - 1) && part.previousLength <= 16)
    copyOver(at, part.previous, part.previousLength);
  else {
    part.previous = at;
    part.previousLength = i32(writeWholeNumber(i64(number), at) - at);
  }
  return at + part.previousLength;
}

function writeWholeNumber(number: i64, from: usize): usize {
  store<u8>(from, MINUS);
  const start = from + usize(number < 0);
  let rest = u64(abs(number));
  // 1233 / 4096 is just under log10(2), so this is the number of digits or one less.
  const estimate = ((64 - i32(clz(rest | 1))) * 1233) >> 12;
  const end = start + estimate + usize((rest | 1) >= powerOfTen(estimate));
  for (let at = end; at > start; rest /= 10) store<u8>(--at, ZERO + u32(rest % 10));
  return end;
}

function writeKey(keyId: i32, from: usize): usize {
  const record = keyRecord(keyId);
  copyOver(from, record.words, record.length * 4);
  let end = from + record.length * 4;
  while (byteAt(end - 1) === FILLING_BYTE) end--;
  return end;
}

/** JSON has no control character but the line feeds that have been put between the texts. */
function writeNextText(part: Part, from: usize): usize {
  const length = i32(findStop(part.column, i8x16.splat(0), i8x16.splat(0)) - part.column);
  copyOver(from, part.column, length);
  part.column += length + 1;
  return from + length;
}
