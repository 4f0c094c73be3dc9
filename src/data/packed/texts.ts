/*
 * Makes strings from packed Latin-1 text. Asking Node for each would cost about 50 ns, several times what a whole small
 * record otherwise does, and cutting them from one long string would let a single id keep all of that alive.
 */

import { TAG_BITS } from '../../kernels/packed-format.js';
import { generate } from '../generated.js';
import { recent } from './recent-texts.js';

/** Up to this length, passing each byte to `String.fromCharCode` is faster than asking Node. */
const LONGEST_SPELT_TEXT = 40;
/** Three words, which lie in the cache itself. */
const LONGEST_CACHED_TEXT = 12;
/** A larger cache would lose more to the processor's own cache misses than making a text costs. */
const CACHE_BITS = 12;
const MOST_CACHED_TEXTS = 1 << (CACHE_BITS - 1);
/** A field that has brought this many new texts does without the cache for its next `PAUSE` values. */
const MOST_MISSES = 512;
const PAUSE = 1 << 20;

type Speller = (bytes: Buffer, from: number) => string;

/** By length. */
const spellers = new Array<Speller | undefined>(LONGEST_SPELT_TEXT + 1).fill(undefined);
/** Open-addressed. A slot has a text's three words, and then its index in `cachedTexts` above its length, or 0. */
const slots = new Int32Array(4 << CACHE_BITS);
const cachedTexts = [''];

function createSpeller(length: number): Speller {
  const codes = Array.from({ length }, (_, index) => `bytes[from + ${index}]`);
  const speller =
    generate<Speller>(`(bytes, from) => String.fromCharCode(${codes})`) ??
    ((bytes, from) => bytes.toString('latin1', from, from + length));
  spellers[length] = speller;
  return speller;
}

export function latin1Text(bytes: Buffer, from: number, length: number): string {
  if (length > LONGEST_SPELT_TEXT) return bytes.toString('latin1', from, from + length);
  return (spellers[length] ?? createSpeller(length))(bytes, from);
}

/** V8 keeps one copy of each field's name and each literal, and tells two such texts apart by their addresses alone. */
function interned(text: string): string {
  const holder = Object.create(null);
  holder[text] = true;
  return Object.keys(holder)[0];
}

/**
 * Makes the texts of one field. A short one that repeats is made only once on a thread, so V8 has its hash at hand when
 * a function looks it up. A field with many different texts, such as an id, soon stops using the cache.
 */
export class FieldTexts {
  #missCount = 0;
  #pauseLeft = 0;

  /** The text whose header is `words[at]`. */
  read(words: Int32Array, bytes: Buffer, at: number): string {
    const length = words[at] >>> TAG_BITS;
    const isCached = this.#pauseLeft === 0 && length <= LONGEST_CACHED_TEXT;
    if (this.#pauseLeft > 0) this.#pauseLeft--;
    const text = isCached ? this.#readCached(words, bytes, at, length) : latin1Text(bytes, at * 4 + 4, length);
    const { texts } = recent;
    if (texts.words === words) texts.note(text, length, at);
    return text;
  }

  #readCached(words: Int32Array, bytes: Buffer, at: number, length: number): string {
    // A word that the text does not have is stood in for by its header, without a branch that could be mispredicted.
    const first = words[at + (-length >>> 31)];
    const second = words[at + (((4 - length) >>> 31) << 1)];
    const third = words[at + ((8 - length) >>> 31) * 3];
    const hash = Math.imul(first ^ Math.imul(second ^ Math.imul(third, 0x2c1b3c6d), 0x85ebca6b), 0x9e3779b1);
    let slot = (hash >>> (32 - CACHE_BITS)) << 2;
    for (; slots[slot + 3] !== 0; slot = (slot + 4) & (slots.length - 1)) {
      const entry = slots[slot + 3];
      const difference = (slots[slot] ^ first) | (slots[slot + 1] ^ second) | (slots[slot + 2] ^ third);
      if ((difference | ((entry & 15) ^ length)) === 0) return cachedTexts[entry >> 4];
    }
    return this.#offer(interned(latin1Text(bytes, at * 4 + 4, length)), slot, first, second, third);
  }

  #offer(text: string, slot: number, first: number, second: number, third: number): string {
    if (cachedTexts.length === MOST_CACHED_TEXTS) {
      slots.fill(0);
      cachedTexts.length = 1;
    } else {
      slots[slot] = first;
      slots[slot + 1] = second;
      slots[slot + 2] = third;
      slots[slot + 3] = ((cachedTexts.push(text) - 1) << 4) | text.length;
      if (++this.#missCount % MOST_MISSES === 0) this.#pauseLeft = PAUSE;
    }
    return text;
  }
}
