export const TAB = 9;
export const LINE_FEED = 10;
export const CARRIAGE_RETURN = 13;
export const SPACE = 32;
export const QUOTE = 34;
export const COMMA = 44;
export const MINUS = 45;
export const DOT = 46;
export const ZERO = 48;
export const COLON = 58;
export const OPEN_BRACKET = 91;
export const BACKSLASH = 92;
export const CLOSE_BRACKET = 93;
export const OPEN_BRACE = 123;
export const CLOSE_BRACE = 125;

/** A chunk is followed by a line feed, so that no search runs off its end, and needs this much room for it. */
export const SLACK_BYTES = 8;

export function isLineEnd(byte: number): boolean {
  return byte === LINE_FEED || byte === CARRIAGE_RETURN;
}

/** Where the line that `from` is in ends, or `end`. */
export function findLineEnd(bytes: Uint8Array, from: number, end: number): number {
  let at = from;
  while (at < end && !isLineEnd(bytes[at])) at++;
  return at;
}

/** Past the LF, CRLF or CR at `at`. */
export function skipLineEnd(bytes: Uint8Array, at: number): number {
  return bytes[at] === CARRIAGE_RETURN && bytes[at + 1] === LINE_FEED ? at + 2 : at + 1;
}

export function countLineEnds(bytes: Uint8Array, from: number, to: number): number {
  let count = 0;
  for (let at = findLineEnd(bytes, from, to); at < to; at = findLineEnd(bytes, skipLineEnd(bytes, at), to)) count++;
  return count;
}

/** Past the last line end, or 0. A CR at the very end does not count, since its LF may be still to come. */
export function endOfWholeLines(bytes: Uint8Array): number {
  let end = bytes.at(-1) === CARRIAGE_RETURN ? bytes.length - 1 : bytes.length;
  while (end > 0 && !isLineEnd(bytes[end - 1])) end--;
  return end;
}

/** The byte-order mark, read as Latin-1. */
export const UTF8_MARK = '\xef\xbb\xbf';

/** The length of the byte-order mark that the text starts with. */
export function byteOrderMarkLength(bytes: Buffer): number {
  return bytes.toString('latin1', 0, UTF8_MARK.length) === UTF8_MARK ? UTF8_MARK.length : 0;
}
