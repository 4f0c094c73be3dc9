import { javaHash, type Key } from './keys.js';
import { NOT_RECENT, recent } from './packed/recent-texts.js';
import { type WordColumn, WordColumnBuilder } from './word-column.js';

/**
 * Keys as 32-bit words, so that they are parsed, hashed, sent and compared without making a string. Equal keys
 * have equal words:
 *
 *   text      its UTF-8, filled up to a whole word with 0xFF
 *   number    NUMBER_TAG, then the two words of the double
 *   others    OTHER_TAG, the Java hash, then a JSON description as text
 *
 * UTF-8 has no byte 0xFE or 0xFF, so tags and filling are never taken for text. Words are little-endian.
 */
export type KeyColumn = WordColumn;

const FILLING = -1;
/** For two UTF-16 units in one word. */
const BEYOND_ASCII = 0xff80ff80 | 0;
const NUMBER_TAG = 0x01fe;
const OTHER_TAG = 0x02fe;

const double = new Float64Array(1);
const doubleWords = new Int32Array(double.buffer);

function isTextKey(words: Int32Array, from: number, to: number): boolean {
  return from === to || (words[from] & 0xff) !== 0xfe;
}

/** The number of characters of a key that is ASCII text, or −1 for any other. */
export function asciiLengthOfKey(words: Int32Array, from: number, to: number): number {
  if (from === to) return 0;
  const fillingBytes = Math.clz32(~words[to - 1]) >> 3;
  let allBits = words[to - 1] & (-1 >>> (fillingBytes * 8));
  for (let at = from; at < to - 1; at++) allBits |= words[at];
  return (allBits & 0x80808080) === 0 ? (to - from) * 4 - fillingBytes : -1;
}

/** The three ways in which a key is written. */
export const KeyForm = { Text: 0, Number: 1, Other: 2 } as const;

export function formOfKey(words: Int32Array, from: number, to: number): number {
  return isTextKey(words, from, to) ? KeyForm.Text : words[from] === NUMBER_TAG ? KeyForm.Number : KeyForm.Other;
}

export class KeyColumnBuilder extends WordColumnBuilder {
  push(key: Key): void {
    if (typeof key !== 'string') this.#pushOther(canonical(key));
    else if (!this.#pushRecent(key)) this.#pushText(key, 0);
  }

  /** An ASCII text has the same words as a key and when it is packed, but for the filling. Returns false for any other. */
  #pushRecent(text: string): boolean {
    const { texts } = recent;
    const at = texts.find(text);
    if (at === NOT_RECENT) return false;
    const { length } = text;
    const wordCount = (length + 3) >> 2;
    this.reserve(1, wordCount);
    const { words } = this;
    const source = texts.words;
    const start = this.starts[this.count];
    let allBits = 0;
    for (let word = 0; word < wordCount; word++) {
      const bytes = source[at + 1 + word];
      words[start + word] = bytes;
      allBits |= bytes;
    }
    if ((allBits & 0x80808080) !== 0) return false;
    if ((length & 3) !== 0) words[start + wordCount - 1] |= FILLING << ((length & 3) * 8);
    this.starts[++this.count] = start + wordCount;
    return true;
  }

  #pushOther(key: Key): void {
    const start = this.starts[this.count];
    if (typeof key === 'number') {
      this.reserve(1, 3);
      this.starts[++this.count] = writeNumberKey(key, this.words, start);
      return;
    }
    this.#pushText(describe(key), 2);
    this.words[start] = OTHER_TAG;
    this.words[start + 1] = javaHash(key);
  }

  #pushText(text: string, skippedWords: number): void {
    this.reserve(1, skippedWords + text.length + 1);
    const { words } = this;
    let end = this.starts[this.count] + skippedWords;
    let index = 0;
    for (; index + 4 <= text.length; index += 4) {
      const even = text.charCodeAt(index) | (text.charCodeAt(index + 2) << 16);
      const odd = text.charCodeAt(index + 1) | (text.charCodeAt(index + 3) << 16);
      if (((even | odd) & BEYOND_ASCII) !== 0) break;
      words[end++] = even | (odd << 8);
    }
    let word = 0;
    let shift = 0;
    for (; index < text.length; index++) {
      let bytes = text.charCodeAt(index);
      if (bytes >= 0x80) {
        const point = text.codePointAt(index) ?? 0;
        if (point > 0xffff) index++;
        bytes = utf8Of(point);
      }
      do {
        word |= (bytes & 0xff) << shift;
        shift = (shift + 8) & 31;
        if (shift === 0) {
          words[end++] = word;
          word = 0;
        }
        bytes >>>= 8;
      } while (bytes !== 0);
    }
    if (shift > 0) words[end++] = word | (FILLING << shift);
    this.starts[++this.count] = end;
  }
}

export function wordsOfKey(key: Key): Int32Array {
  const builder = new KeyColumnBuilder();
  builder.push(key);
  return builder.take().words;
}

/** Writes three words at `start`, and returns where they end. */
function writeNumberKey(key: number, words: Int32Array, start: number): number {
  // Adding 0 turns −0 into 0, which is the same key.
  double[0] = key + 0;
  words[start] = NUMBER_TAG;
  words[start + 1] = doubleWords[0];
  words[start + 2] = doubleWords[1];
  return start + 3;
}

/** The bytes of a code point from 0x80 on, the first one lowest. A lone surrogate is kept, so no two keys merge. */
function utf8Of(point: number): number {
  const last = 0x80 | (point & 63);
  if (point < 0x800) return 0xc0 | (point >> 6) | (last << 8);
  const lastTwo = 0x80 | ((point >> 6) & 63) | (last << 8);
  if (point < 0x10000) return 0xe0 | (point >> 12) | (lastTwo << 8);
  return 0xf0 | (point >> 18) | ((0x80 | ((point >> 12) & 63)) << 8) | (lastTwo << 16);
}

/** 7n and 7 are one key. */
function canonical(key: Key): Key {
  return typeof key === 'bigint' && Number.isSafeInteger(Number(key)) ? Number(key) : key;
}

type Description = string | boolean | Description[] | { number: string } | { bigint: string };

const NEEDS_ESCAPE = /[^ !#-[\]-\ud7ff]/;

/** The JSON of the key's `Description`, which is several times faster to put together than to stringify. */
function describe(key: Key): string {
  if (typeof key === 'string') return NEEDS_ESCAPE.test(key) ? JSON.stringify(key) : `"${key}"`;
  if (typeof key === 'boolean') return String(key);
  if (typeof key !== 'object') return `{"${typeof key}":"${key}"}`;
  let parts = '';
  for (let index = 0; index < key.length; index++) parts += (index > 0 ? ',' : '') + describe(canonical(key[index]));
  return `[${parts}]`;
}

function keyFrom(description: Description): Key {
  if (Array.isArray(description)) return description.map(keyFrom);
  if (typeof description !== 'object') return description;
  return 'number' in description ? Number(description.number) : BigInt(description.bigint);
}

export function decodeKey(words: Int32Array, from: number, to: number): Key {
  if (isTextKey(words, from, to)) {
    let text = '';
    let first = from;
    for (let word = words[first]; first < to && (word & 0x80808080) === 0; word = words[++first])
      text += String.fromCharCode(word & 0xff, (word >> 8) & 0xff, (word >> 16) & 0xff, word >> 24);
    for (let at = first * 4; at < to * 4 && byteAt(words, at) !== 0xff; at += utf8Length(byteAt(words, at))) {
      text += String.fromCodePoint(codePointAt(words, at));
    }
    return text;
  }
  if (words[from] === OTHER_TAG) return keyFrom(JSON.parse(String(decodeKey(words, from + 2, to))));
  doubleWords[0] = words[from + 1];
  doubleWords[1] = words[from + 2];
  return double[0];
}

const byteAt = (words: Int32Array, at: number): number => (words[at >> 2] >>> ((at & 3) * 8)) & 0xff;
const utf8Length = (lead: number): number => (lead < 0x80 ? 1 : Math.clz32(~(lead << 24)));

function codePointAt(words: Int32Array, at: number): number {
  const lead = byteAt(words, at);
  if (lead < 0x80) return lead;
  const length = utf8Length(lead);
  let point = lead & (0x7f >> length);
  for (let next = 1; next < length; next++) point = (point << 6) | (byteAt(words, at + next) & 63);
  return point;
}
