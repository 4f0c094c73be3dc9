import { decodeKey, FILLING, javaHashOfWords, type KeyColumn } from '../data/key-column.js';
import { type Key, rankOf } from '../data/keys.js';
import { Int32List, withRoom } from '../data/lists.js';

/*
 * An open-addressed table with four words a slot: the key's id plus 1, or 0 where free, and its signature. A key of up
 * to three words is its own signature, so finding it touches one cache line. A longer key's signature is LONG_TAG,
 * a hash and its length, and a match is confirmed against the stored words.
 */
const SLOT_WORDS = 4;
const LONG_TAG = 0x03fe;
const FREE = -1;

/** Results never depend on the table's layout, and a secret seed keeps crafted keys from piling up in it. */
const SEED = (Math.random() * 2 ** 32) | 0;

function mix(hash: number, word: number): number {
  const mixed = Math.imul(hash ^ word, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

const hashSignature = (first: number, second: number, third: number): number =>
  Math.imul(mix(mix(mix(SEED, first), second), third), 0x85ebca6b);

function hashLongKey(words: Int32Array, from: number, to: number): number {
  let hash = SEED;
  for (let word = from; word < to; word++) hash = mix(hash, words[word]);
  return hash;
}

/** Gives each key a small integer id for as long as some state refers to it. */
export class KeyTable {
  size = 0;
  /** By id: the key's place in the order of results, and where its words lie in `words`. */
  ranks: Int32Array = new Int32Array(16);
  starts: Int32Array = new Int32Array(16);
  lengths: Int32Array = new Int32Array(16);
  words: Int32Array = new Int32Array(64);

  #slots = new Int32Array(16 * SLOT_WORDS);
  /** A hash's top bits choose its slot. */
  #shift = 28;
  #references: Int32Array = new Int32Array(16);
  #wordCount = 0;
  #deadWordCount = 0;
  readonly #decoded: (Key | undefined)[] = [];
  readonly #freeIds = new Int32List();
  readonly #maybeUnused = new Int32List();

  /** Fills `ids` with the ids of the column's keys. They are valid until the next `sweep`, and beyond if retained. */
  intern({ words, starts }: KeyColumn, ids: Int32Array): Int32Array {
    for (let row = 0; row < ids.length; row++) {
      const from = starts[row];
      const to = starts[row + 1];
      const slot = this.#findSlot(words, from, to);
      const id = this.#slots[slot] - 1;
      ids[row] = id >= 0 ? id : this.#add(slot, words, from, to);
    }
    return ids;
  }

  retain(id: number): void {
    this.#references[id]++;
  }

  release(id: number): void {
    if (--this.#references[id] === 0) this.#maybeUnused.push(id);
  }

  /** Forgets the keys that nothing retains. */
  sweep(): void {
    for (const id of this.#maybeUnused.take()) if (this.#references[id] === 0) this.#remove(id);
    if (this.#deadWordCount > 1024 + this.#wordCount / 2) this.#compactWords();
  }

  keyOf(id: number): Key {
    this.#decoded[id] ??= decodeKey(this.words, this.starts[id], this.starts[id] + this.lengths[id]);
    return this.#decoded[id];
  }

  /** By rank, and among keys of one rank by their words. */
  readonly compare = (left: number, right: number): number => {
    const { ranks, lengths, starts, words } = this;
    let difference = ranks[left] - ranks[right] || lengths[left] - lengths[right];
    for (let word = 0; difference === 0 && word < lengths[left]; word++) {
      difference = words[starts[left] + word] - words[starts[right] + word];
    }
    return difference;
  };

  /** The slot that holds the key, or else the free one for it, with the signature already written. */
  #findSlot(words: Int32Array, from: number, to: number): number {
    const length = to - from;
    const isLong = length > 3;
    const first = isLong ? LONG_TAG : length > 0 ? words[from] : FILLING;
    const second = isLong ? hashLongKey(words, from, to) : length > 1 ? words[from + 1] : FILLING;
    const third = isLong ? length : length > 2 ? words[from + 2] : FILLING;
    const slots = this.#slots;
    let slot = (hashSignature(first, second, third) >>> this.#shift) * SLOT_WORDS;
    for (; slots[slot] !== 0; slot = (slot + SLOT_WORDS) & (slots.length - 1)) {
      const isSame = ((slots[slot + 1] ^ first) | (slots[slot + 2] ^ second) | (slots[slot + 3] ^ third)) === 0;
      if (isSame && (!isLong || this.#hasWords(slots[slot] - 1, words, from))) return slot;
    }
    slots[slot + 1] = first;
    slots[slot + 2] = second;
    slots[slot + 3] = third;
    return slot;
  }

  #hasWords(id: number, words: Int32Array, from: number): boolean {
    const start = this.starts[id];
    for (let word = this.lengths[id] - 1; word >= 0; word--) {
      if (this.words[start + word] !== words[from + word]) return false;
    }
    return true;
  }

  #add(slot: number, words: Int32Array, from: number, to: number): number {
    const id = this.#freeIds.length > 0 ? this.#freeIds.pop() : this.#newId();
    if (this.#wordCount + to - from > this.words.length) this.words = withRoom(this.words, this.#wordCount + to - from);
    this.starts[id] = this.#wordCount;
    this.lengths[id] = to - from;
    for (let word = from; word < to; word++) this.words[this.#wordCount++] = words[word];
    this.ranks[id] = rankOf(javaHashOfWords(words, from, to));
    this.#references[id] = 0;
    this.#maybeUnused.push(id);
    this.#slots[slot] = id + 1;
    if (++this.size * 2 * SLOT_WORDS > this.#slots.length) this.#growSlots();
    return id;
  }

  #newId(): number {
    const count = this.#decoded.push(undefined);
    if (count > this.ranks.length) {
      this.ranks = withRoom(this.ranks, count);
      this.starts = withRoom(this.starts, count);
      this.lengths = withRoom(this.lengths, count);
      this.#references = withRoom(this.#references, count);
    }
    return count - 1;
  }

  #homeOf(slots: Int32Array, slot: number): number {
    return (hashSignature(slots[slot + 1], slots[slot + 2], slots[slot + 3]) >>> this.#shift) * SLOT_WORDS;
  }

  #growSlots(): void {
    const old = this.#slots;
    const slots = new Int32Array(old.length * 2);
    this.#slots = slots;
    this.#shift--;
    for (let from = 0; from < old.length; from += SLOT_WORDS) {
      if (old[from] === 0) continue;
      let to = this.#homeOf(old, from);
      while (slots[to] !== 0) to = (to + SLOT_WORDS) & (slots.length - 1);
      for (let word = 0; word < SLOT_WORDS; word++) slots[to + word] = old[from + word];
    }
  }

  #remove(id: number): void {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let hole = this.#findSlot(this.words, this.starts[id], this.starts[id] + this.lengths[id]);
    // Later keys of the same run move back over the hole, so that no search stops short of them.
    for (let slot = (hole + SLOT_WORDS) & mask; slots[slot] !== 0; slot = (slot + SLOT_WORDS) & mask) {
      if (((slot - this.#homeOf(slots, slot)) & mask) < ((slot - hole) & mask)) continue;
      for (let word = 0; word < SLOT_WORDS; word++) slots[hole + word] = slots[slot + word];
      hole = slot;
    }
    slots[hole] = 0;
    this.size--;
    this.#deadWordCount += this.lengths[id];
    this.#references[id] = FREE;
    this.#decoded[id] = undefined;
    this.#freeIds.push(id);
  }

  #compactWords(): void {
    // Free ids cost time here too, so wait until there are enough dead words to pay for them.
    if (this.#deadWordCount < this.#decoded.length) return;
    const old = this.words;
    this.words = new Int32Array(2 * (this.#wordCount - this.#deadWordCount) + 64);
    this.#wordCount = this.#deadWordCount = 0;
    for (let id = 0; id < this.#decoded.length; id++) {
      if (this.#references[id] === FREE) continue;
      const start = this.starts[id];
      this.starts[id] = this.#wordCount;
      for (let word = 0; word < this.lengths[id]; word++) this.words[this.#wordCount++] = old[start + word];
    }
  }
}
