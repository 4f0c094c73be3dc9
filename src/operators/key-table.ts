import { decodeKey, type KeyColumn } from '../data/key-column.js';
import type { Key } from '../data/keys.js';
import { Int32List } from '../data/lists.js';
import type { Pointer } from '../kernels/exports.js';
import { Kernels } from '../kernels/kernels.js';

/** Beyond this many, keeping a key's string costs the garbage collector more than making it again. */
const MOST_DECODED_KEYS = 1 << 16;
const COUNTED_AT_ONCE = 1024;
/** Fewer ids are faster to hand to the kernels one by one. */
const FEWEST_COPIED_IDS = 32;

/** Gives each key a small integer id for as long as some state refers to it. The table itself is in the kernels. */
export class KeyTable {
  /** The operator's own instance, which its other hot state shares. */
  readonly kernels = new Kernels();
  /** The order of results. */
  readonly compare = this.kernels.run.compareKeys;
  readonly groupOf = this.kernels.run.groupOfKey;
  /** The keys whose counts of references are still to be raised, and lowered. Only a sweep or a count needs them exact. */
  readonly #retained = new Int32List();
  readonly #released = new Int32List();
  readonly #decoded: (Key | undefined)[] = [];

  constructor() {
    this.kernels.run.createKeyTable(Math.random());
  }

  /** How many keys are retained. */
  get size(): number {
    this.#countReferences();
    return this.kernels.run.retainedKeyCount();
  }

  retain(id: number): void {
    this.#retained.push(id);
    if (this.#retained.length === COUNTED_AT_ONCE) this.#countReferences();
  }

  release(id: number): void {
    this.#released.push(id);
    if (this.#released.length === COUNTED_AT_ONCE) this.#countReferences();
  }

  /**
   * Returns where the kernels have the ids of the column's keys, until they are released. An id is valid until the next
   * `sweep`, and beyond if it is retained.
   */
  intern({ words, starts }: KeyColumn): Pointer {
    const { kernels } = this;
    const ids = kernels.reserve(starts.byteLength);
    kernels.scoped(() => kernels.run.internKeys(kernels.put(words), kernels.put(starts), starts.length - 1, ids));
    return ids;
  }

  /** As `intern`, in an array of their own. */
  idsOf(column: KeyColumn): Int32Array {
    return this.kernels.scoped((kernels) => kernels.int32(this.intern(column), column.starts.length - 1).slice());
  }

  columnOf(keyIds: Int32Array): KeyColumn {
    return this.kernels.scoped((kernels) => {
      const [ids, count] = [kernels.put(keyIds), keyIds.length];
      const wordCount = kernels.run.measureKeys(ids, count);
      const [words, starts] = [kernels.reserve(wordCount * 4), kernels.reserve((count + 1) * 4)];
      kernels.run.copyKeys(ids, count, words, starts);
      return { words: kernels.int32(words, wordCount).slice(), starts: kernels.int32(starts, count + 1).slice() };
    });
  }

  /** May forget the keys that nothing retains. */
  sweep(): void {
    this.#countReferences();
    if (this.kernels.run.sweepKeys()) this.#decoded.length = 0;
  }

  /** Brings keys into the cache all at once, which is much faster than as each is asked for. */
  prefetch(ids: Int32Array): void {
    if (this.size > MOST_DECODED_KEYS)
      this.kernels.scoped((kernels) => kernels.run.measureKeys(kernels.put(ids), ids.length));
  }

  keyOf(id: number): Key {
    if (id >= MOST_DECODED_KEYS) return this.#decode(id);
    while (this.#decoded.length <= id) this.#decoded.push(undefined);
    const key = this.#decoded[id] ?? this.#decode(id);
    this.#decoded[id] = key;
    return typeof key === 'object' ? copyOfKey(key) : key;
  }

  /** With many keys, each count waits for memory. In one loop those waits overlap. */
  #countReferences(): void {
    this.#addReferences(this.#retained, 1);
    this.#addReferences(this.#released, -1);
  }

  #addReferences(ids: Int32List, change: number): void {
    const { kernels } = this;
    const count = ids.length;
    if (count >= FEWEST_COPIED_IDS)
      kernels.scoped(() => kernels.run.addReferences(kernels.put(ids.take()), count, change));
    else while (ids.length > 0) (change > 0 ? kernels.run.retainKey : kernels.run.releaseKey)(ids.pop());
  }

  #decode(id: number): Key {
    const { run, words } = this.kernels;
    const from = run.wordsOfKey(id) >>> 2;
    return decodeKey(words, from, from + run.lengthOfKey(id));
  }
}

/** An array is not shared, since the job's functions may change it. */
function copyOfKey(key: Key): Key {
  return typeof key === 'object' ? key.map(copyOfKey) : key;
}
