import { CARRIAGE_RETURN, isLineEnd, LINE_FEED, SPACE, skipLineEnd } from './field-rules';
import { byteAt, setInt32 } from './memory';

/*
 * Finds the cells of a table 64 bytes at a time, with a bit for each byte, after simdjson (Langdale and Lemire, 2019).
 */
const BLOCK_BYTES = 64;

/** A table without quotes or comments has for their marks a byte that UTF-8 never has. */
export let quote: u32 = 0;
let commentMark: u32 = 0;

export function defineTable(quoteByte: u32, commentByte: u32): void {
  quote = quoteByte;
  commentMark = commentByte;
}

function flagsOf(first: v128, second: v128, third: v128, fourth: v128): u64 {
  const low = i8x16.bitmask(first) | (i8x16.bitmask(second) << 16);
  return u64(u32(low)) | (u64(i8x16.bitmask(third) | (i8x16.bitmask(fourth) << 16)) << 32);
}

function matches(at: usize, byte: u32): v128 {
  return i8x16.eq(v128.load(at), i8x16.splat(i8(byte)));
}

function flagByte(at: usize, byte: u32): u64 {
  return flagsOf(matches(at, byte), matches(at + 16, byte), matches(at + 32, byte), matches(at + 48, byte));
}

function rareBytes(at: usize, quoteByte: u32): v128 {
  return v128.or(matches(at, quoteByte), matches(at, CARRIAGE_RETURN));
}

function commonStops(at: usize, separator: u32): v128 {
  return v128.or(matches(at, separator), matches(at, LINE_FEED));
}

/** Each bit becomes the parity of itself and all below it. */
function runningParity(bits: u64): u64 {
  let parity = bits ^ (bits << 1);
  parity ^= parity << 2;
  parity ^= parity << 4;
  parity ^= parity << 8;
  parity ^= parity << 16;
  return parity ^ (parity << 32);
}

/**
 * Lists in `ends` a pointer to the byte that ends each cell, until it has `wanted`, is past `to`, or meets a quote that
 * is out of place or holds a line break. It may list up to a block's more. Returns how many it listed.
 */
function findCellEnds(from: usize, to: usize, separator: u32, wanted: i32, ends: usize): i32 {
  const quoteByte = quote;
  let count = 0;
  // What the byte before the block was. `inQuotes` is all ones or none.
  let afterStop: u64 = 1;
  let afterClose: u64 = 0;
  let afterReturn: u64 = 0;
  let inQuotes: u64 = 0;
  for (let at = from, faults: u64 = 0; at <= to && count < wanted && faults === 0; at += BLOCK_BYTES) {
    let stops = flagsOf(
      commonStops(at, separator),
      commonStops(at + 16, separator),
      commonStops(at + 32, separator),
      commonStops(at + 48, separator),
    );
    let cellEnds = stops;
    const rare = v128.or(
      v128.or(rareBytes(at, quoteByte), rareBytes(at + 16, quoteByte)),
      v128.or(rareBytes(at + 32, quoteByte), rareBytes(at + 48, quoteByte)),
    );
    if (v128.any_true(rare) || (inQuotes | afterClose | afterReturn) !== 0) {
      const quotes = flagByte(at, quoteByte);
      const returns = flagByte(at, CARRIAGE_RETURN);
      const feeds = flagByte(at, LINE_FEED);
      const quoted = runningParity(quotes) ^ inQuotes;
      const opens = quotes & quoted;
      const closes = quotes & ~quoted;
      stops = (stops | returns) & ~quoted;
      // A doubled quote counts as one that closes and one that opens.
      faults = opens & ~(((stops | closes) << 1) | afterStop | afterClose);
      faults |= (((closes << 1) | afterClose) & ~(stops | opens)) | ((returns | feeds) & quoted);
      cellEnds = stops & ~(feeds & ((returns << 1) | afterReturn)) & (faults - 1) & ~faults;
      inQuotes = u64(i64(quoted) >> 63);
      afterClose = closes >> 63;
      afterReturn = returns >> 63;
    }
    afterStop = stops >> 63;
    listFlagged(at, cellEnds, ends + (count << 2));
    count += i32(popcnt(cellEnds));
  }
  return count;
}

/** Nine at a time, whether or not there are as many, since a loop's end would often be mispredicted. */
function listFlagged(at: usize, flags: u64, list: usize): void {
  for (let rest = flags, target = list; rest !== 0; target += 36)
    rest = listThree(at, listThree(at, listThree(at, rest, target), target + 12), target + 24);
}

function listThree(at: usize, flags: u64, list: usize): u64 {
  const second = flags & (flags - 1);
  const third = second & (second - 1);
  store<u32>(list, at + usize(ctz(flags)));
  store<u32>(list, at + usize(ctz(second)), 4);
  store<u32>(list, at + usize(ctz(third)), 8);
  return third & (third - 1);
}

function isBlank(from: usize, separator: u32): bool {
  for (let at = from; byteAt(at) <= SPACE || byteAt(at) === quote || byteAt(at) === separator; at++) {
    if (isLineEnd(byteAt(at))) return true;
  }
  return false;
}

/**
 * Splits the rows that are on one line and have `width` cells. `starts` has the offset in `chunk` of the first, and gets
 * that of each next one. For each row `bounds` gets a pointer to the byte before it, and one to the end of each cell.
 * Returns how many rows there were.
 */
export function splitRows(
  chunk: usize,
  length: i32,
  starts: usize,
  mostRows: i32,
  width: i32,
  separator: u32,
  bounds: usize,
): i32 {
  // The ends are first listed further on, and moved down as each row is checked.
  let source = bounds + (mostRows << 2);
  let target = bounds;
  let start = chunk + load<u32>(starts);
  const rowCount = min(mostRows, findCellEnds(start, chunk + length, separator, mostRows * width, source) / width);
  for (let row = 0; row < rowCount; row++) {
    if (start >= chunk + length || byteAt(start) === commentMark || isBlank(start, separator)) return row;
    store<u32>(target, start - 1);
    const last = source + ((width - 1) << 2);
    let end: usize = 0;
    do {
      end = load<u32>(source);
      source += 4;
      target += 4;
      store<u32>(target, end);
    } while (byteAt(end) === separator && source <= last);
    if (source <= last || byteAt(end) === separator) return row;
    target += 4;
    start = skipLineEnd(end);
    setInt32(starts, row + 1, i32(start - chunk));
  }
  return rowCount;
}
