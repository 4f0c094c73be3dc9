import { decodeKey, type KeyColumn } from '../data/key-column.js';
import type { Key } from '../data/keys.js';
import { Int32List, withRoom } from '../data/lists.js';
import { Kernels, type Pointer } from '../kernels/kernels.js';

const FREE = -1;
/** A key's entry is its rank, its length and then its words. */
const ENTRY_HEADER_WORDS = 2;

/** Gives each key a small integer id for as long as some state refers to it. The hash table itself is in the kernels. */
export class KeyTable {
  size = 0;
  /** By id: the key's place in the order of results, and where its words start in `words`. */
  ranks: Int32Array = new Int32Array(16);
  starts: Int32Array = new Int32Array(16);
  /** The operator's own instance, which its other hot state shares. */
  readonly kernels = new Kernels();
  readonly #secret = Math.random();
  #references: Int32Array = new Int32Array(16);
  readonly #decoded: (Key | undefined)[] = [];
  readonly #maybeUnused = new Int32List();

  get words(): Int32Array {
    return this.kernels.words;
  }

  /**
   * Fills `ids` with the ids of the column's keys, which are valid until the next `sweep`, and beyond if retained.
   * Returns where the kernels have a copy, until they are released.
   */
  intern({ words, starts }: KeyColumn, ids: Int32Array): Pointer {
    const { kernels } = this;
    const [idsAt, newIdsAt] = [kernels.reserve(ids.byteLength), kernels.reserve(ids.byteLength)];
    const newCount = kernels.run.internKeys(
      kernels.put(words),
      kernels.put(starts),
      ids.length,
      idsAt,
      newIdsAt,
      this.#secret,
    );
    ids.set(kernels.int32(idsAt, ids.length));
    const newIds = kernels.int32(newIdsAt, newCount);
    for (let index = 0; index < newCount; index++) this.#welcome(newIds[index]);
    return idsAt;
  }

  retain(id: number): void {
    this.#references[id]++;
  }

  release(id: number): void {
    if (--this.#references[id] === 0) this.#maybeUnused.push(id);
  }

  /** Forgets the keys that nothing retains. */
  sweep(): void {
    while (this.#maybeUnused.length > 0) {
      const id = this.#maybeUnused.pop();
      if (this.#references[id] !== 0) continue;
      this.kernels.run.removeKey(id);
      this.#references[id] = FREE;
      this.#decoded[id] = undefined;
      this.size--;
    }
  }

  /** In words. */
  lengthOf(id: number): number {
    return this.words[this.starts[id] - 1];
  }

  keyOf(id: number): Key {
    this.#decoded[id] ??= decodeKey(this.words, this.starts[id], this.starts[id] + this.lengthOf(id));
    return this.#decoded[id];
  }

  /** By rank, and among keys of one rank by their words. */
  readonly compare = (left: number, right: number): number => {
    const { ranks } = this;
    return ranks[left] - ranks[right] || this.#compareWords(left, right);
  };

  #compareWords(left: number, right: number): number {
    const { starts, words } = this;
    let difference = this.lengthOf(left) - this.lengthOf(right);
    for (let word = 0; difference === 0 && word < this.lengthOf(left); word++) {
      difference = words[starts[left] + word] - words[starts[right] + word];
    }
    return difference;
  }

  #welcome(id: number): void {
    if (id === this.#decoded.length) this.#decoded.push(undefined);
    if (id >= this.ranks.length) {
      this.ranks = withRoom(this.ranks, id + 1);
      this.starts = withRoom(this.starts, id + 1);
      this.#references = withRoom(this.#references, id + 1);
    }
    const entry = this.kernels.run.entryOfKey(id) >>> 2;
    this.ranks[id] = this.words[entry];
    this.starts[id] = entry + ENTRY_HEADER_WORDS;
    this.#references[id] = 0;
    this.#maybeUnused.push(id);
    this.size++;
  }
}
