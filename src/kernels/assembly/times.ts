import { FieldRule, SPACE, UNUSUAL } from './field-rules';
import { byteAt, setFloat64 } from './memory';
import { DOT, decimals, digits, isDigit, MINUS, powerOfTen, readDecimal, ZERO } from './numbers';

const PLUS = 43;
const COLON = 58;
const UPPER_T = 84;
const UPPER_Z = 90;
const LARGEST_TIME_MS: u64 = 8_640_000_000_000_000;
/** 64 bits hold no higher one. */
const HIGHEST_POWER_OF_TEN = 19;

/** Reads an epoch number that is not negative. Parts of a millisecond are cut off. */
export function readEpochTime(from: usize, rule: FieldRule, row: i32): usize {
  const end = readDecimal(from, DOT);
  const excess = decimals + rule.digitsBelowMs;
  if (end === UNUSUAL || excess > HIGHEST_POWER_OF_TEN) return UNUSUAL;
  if (excess < 0 && digits > LARGEST_TIME_MS) return UNUSUAL;
  const ms = excess === 0 ? digits : excess > 0 ? digits / powerOfTen(excess) : digits * powerOfTen(-excess);
  setFloat64(rule.output, row, f64(i64(ms)));
  store<u8>(rule.sideOutput + row, 0);
  return ms <= LARGEST_TIME_MS ? end : UNUSUAL;
}

/** Reads an epoch number, or `2024-01-31T10:11:12` with perhaps a fraction and an offset. */
export function readTime(from: usize, rule: FieldRule, row: i32): usize {
  return byteAt(from + 4) === MINUS && byteAt(from + 7) === MINUS
    ? readIsoTime(from, rule, row)
    : readEpochTime(from, rule, row);
}

/** The value of two digits, or one too large for any field. */
function twoDigits(at: usize): u32 {
  return isDigit(byteAt(at)) && isDigit(byteAt(at + 1)) ? (byteAt(at) - ZERO) * 10 + byteAt(at + 1) - ZERO : 10_000;
}

/** Days since 1970, counted in years that start in March, so that a leap day is a year's last. */
function daysOf(year: u32, month: u32, day: u32): i32 {
  const years = year + 400 - u32(month <= 2);
  const dayOfYear = (153 * (month > 2 ? month - 3 : month + 9) + 2) / 5 + day - 1;
  return i32(years * 365 + years / 4 - years / 100 + years / 400 + dayOfYear) - 865_565;
}

function isDate(year: u32, month: u32, day: u32): bool {
  if (year > 9999 || month - 1 >= 12 || day === 0) return false;
  return day <= 28 || daysOf(year, month, day) < daysOf(year + month / 12, (month % 12) + 1, 1);
}

function readIsoTime(from: usize, rule: FieldRule, row: i32): usize {
  const year = twoDigits(from) * 100 + twoDigits(from + 2);
  const month = twoDigits(from + 5);
  const day = twoDigits(from + 8);
  const hour = twoDigits(from + 11);
  const minute = twoDigits(from + 14);
  const second = twoDigits(from + 17);
  const hasDividers =
    (byteAt(from + 10) === UPPER_T || byteAt(from + 10) === SPACE) &&
    byteAt(from + 13) === COLON &&
    byteAt(from + 16) === COLON;
  if (!(hasDividers && isDate(year, month, day) && hour < 24 && minute < 60 && second < 60)) return UNUSUAL;
  let ms = (i64(daysOf(year, month, day)) * 86_400 + (hour * 60 + minute) * 60 + second) * 1000;
  let at = from + 19;
  if (byteAt(at) === DOT && isDigit(byteAt(at + 1))) {
    for (let weight: u32 = 100; isDigit(byteAt(++at)); weight /= 10) ms += (byteAt(at) - ZERO) * weight;
  }
  const sign = byteAt(at);
  store<u8>(rule.sideOutput + row, u8(sign !== PLUS && sign !== MINUS && sign !== UPPER_Z));
  if (sign === PLUS || sign === MINUS) {
    const minutesAt = byteAt(at + 3) === COLON ? at + 4 : at + 3;
    const hasMinutes = isDigit(byteAt(minutesAt));
    const hours = twoDigits(at + 1);
    const minutes = hasMinutes ? twoDigits(minutesAt) : 0;
    if (hours >= 24 || minutes >= 60) return UNUSUAL;
    ms -= i64(hours * 60 + minutes) * (sign === PLUS ? 60_000 : -60_000);
    at = hasMinutes ? minutesAt + 2 : at + 3;
  } else if (sign === UPPER_Z) at++;
  setFloat64(rule.output, row, f64(ms));
  return at;
}
