import { UNUSUAL } from './field-rules';
import { byteAt } from './memory';

/** JavaScript's own reading, for a number with more digits than one division gets right. */
declare function parseNumber(from: usize, to: usize): f64;

export const LOWER_CASE_BIT = 32;
export const LOWER_E = 101;
const PLUS = 43;
export const MINUS = 45;
export const DOT = 46;
export const ZERO = 48;
/** No more digits than this can overflow 64 bits. */
const MOST_DIGITS: usize = 19;
const POWERS_OF_TEN = memory.data(8 * 20);

function fillPowers(): void {
  for (let power = 0, value: u64 = 1; power < 20; power++, value *= 10) store<u64>(POWERS_OF_TEN + (power << 3), value);
}
fillPowers();

export function powerOfTen(power: i32): u64 {
  return load<u64>(POWERS_OF_TEN + (power << 3));
}

export function isDigit(byte: u32): bool {
  return byte - ZERO < 10;
}

/** The 16 bytes from offset n keep only the last n of a vector. */
const LAST_BYTES = memory.data(32, 16);
memory.fill(LAST_BYTES + 16, 0xff, 16);

/** V8 builds a vector constant anew at each use, with three instructions. One from memory costs a load. */
const VECTORS = memory.data(5 * 16, 16);
v128.store(VECTORS, i8x16.splat(i8(ZERO)));
v128.store(VECTORS, i8x16.splat(i8(0x80 - 10)), 16);
v128.store(VECTORS, i16x8.splat(10 * 256 + 1), 32);
v128.store(VECTORS, i32x4.splat(65536 + 100), 48);
v128.store(VECTORS, i32x4.splat(65536 + 10000), 64);

function digitValuesAt(at: usize): v128 {
  return i8x16.sub(v128.load(at), v128.load(VECTORS));
}

function flagNonDigits(values: v128): i32 {
  return i8x16.bitmask(i8x16.add_sat_u(values, v128.load(VECTORS, 16)));
}

/** How many digits start here, up to 16. */
export function countDigits(from: usize): usize {
  return ctz(flagNonDigits(digitValuesAt(from)) | 0x10000);
}

/** Whether there are from 1 to 15 digits, which are exact in a double, and nothing else. */
export function isWholeNumber(from: usize, to: usize): bool {
  return to - from - 1 < 15 && countDigits(from) >= to - from;
}

export function wholeNumberOf(from: usize, to: usize): f64 {
  const values = v128.and(digitValuesAt(to - 16), v128.load(LAST_BYTES + (to - from)));
  // Neighbours are joined into pairs, the pairs into fours, and those into eights.
  const pairs = i16x8.shr_u(i16x8.mul(values, v128.load(VECTORS, 32)), 8);
  const fours = i32x4.dot_i16x8_s(pairs, v128.load(VECTORS, 48));
  const eights = i64x2.extract_lane(i32x4.dot_i16x8_s(i16x8.narrow_i32x4_u(fours, fours), v128.load(VECTORS, 64)), 0);
  return f64(i64(u32(eights)) * 100_000_000 + (eights >> 32));
}

/** What `readDecimal` found: the number is `digits` / 10^`decimals`. */
export let digits: u64 = 0;
export let decimals = 0;

/** Appends a run of digits to `digits`, eight at a time. */
function readDigits(from: usize): usize {
  let at = from;
  let value = digits;
  let count = 0;
  do {
    const bytes = load<u64>(at);
    count = i32(ctz(((bytes + 0x4646464646464646) | (bytes - 0x3030303030303030)) & 0x8080808080808080)) >> 3;
    if (count === 0) break;
    // Neighbours are joined into pairs, the pairs into fours, and those into one.
    let joined = (bytes << (64 - count * 8)) & 0x0f0f0f0f0f0f0f0f;
    joined = ((joined * (10 * 256 + 1)) >> 8) & 0x00ff00ff00ff00ff;
    joined = ((joined * (100 * 65536 + 1)) >> 16) & 0x0000ffff0000ffff;
    value = value * powerOfTen(count) + ((joined * ((u64(10000) << 32) + 1)) >> 32);
    at += count;
  } while (count === 8);
  digits = value;
  return at;
}

/** Reads `12` or `12.5` into `digits` and `decimals`. */
export function readDecimal(from: usize, decimalMark: u32): usize {
  digits = 0;
  decimals = 0;
  const wholeEnd = readDigits(from);
  if (byteAt(wholeEnd) !== decimalMark) return wholeEnd - from - 1 < MOST_DIGITS ? wholeEnd : UNUSUAL;
  const end = readDigits(wholeEnd + 1);
  decimals = i32(end - wholeEnd - 1);
  return wholeEnd > from && decimals > 0 && end - from - 1 <= MOST_DIGITS ? end : UNUSUAL;
}

/** Reads `-12.5`, `1e-7` and the like into `target`, as JavaScript would. One that is not finite is unusual. */
export function readNumber(from: usize, decimalMark: u32, target: usize): usize {
  const isNegative = byteAt(from) === MINUS;
  const end = readDecimal(from + usize(isNegative), decimalMark);
  if (end === UNUSUAL || digits > u64(F64.MAX_SAFE_INTEGER) || isExponentMark(byteAt(end)))
    return readLongNumber(from, decimalMark, target);
  // The digits fit a double, so one division rounds correctly.
  let number = f64(i64(digits));
  if (decimals > 0) number /= f64(i64(powerOfTen(decimals)));
  store<f64>(target, isNegative ? -number : number);
  return end;
}

function readLongNumber(from: usize, decimalMark: u32, target: usize): usize {
  const end = skipFraction(skipDigits(from + usize(byteAt(from) === MINUS)), decimalMark);
  if (end === UNUSUAL) return UNUSUAL;
  store<f64>(target, parseNumber(from, end));
  return F64.isFinite(load<f64>(target)) ? end : UNUSUAL;
}

export function isExponentMark(byte: u32): bool {
  return (byte | LOWER_CASE_BIT) === LOWER_E;
}

/** There must be at least one. */
export function skipDigits(from: usize): usize {
  let at = from;
  while (isDigit(byteAt(at))) at++;
  return at > from ? at : UNUSUAL;
}

/** From the end of a number's whole part past its decimals and its exponent, if it has any. */
export function skipFraction(wholeEnd: usize, decimalMark: u32): usize {
  const at = wholeEnd !== UNUSUAL && byteAt(wholeEnd) === decimalMark ? skipDigits(wholeEnd + 1) : wholeEnd;
  if (at === UNUSUAL || !isExponentMark(byteAt(at))) return at;
  return skipDigits(byteAt(at + 1) === PLUS || byteAt(at + 1) === MINUS ? at + 2 : at + 1);
}
