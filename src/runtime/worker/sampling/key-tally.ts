/* Counts one operator's late records by key, in bounded memory, and with the same outcome at any parallelism. */

import { decodeKey, type KeyColumn } from '../../../data/key-column.js';
import { KEY_GROUPS, type Key } from '../../../data/keys.js';
import { sha256 } from '../../checkpoint/manifest-file.js';
import { Router } from '../../routing.js';
import type { LateKey } from '../../samples.js';

/** With 128 groups, the counts are exact up to some 25,000 keys. */
const MOST_KEYS_IN_GROUP = 256;
const LONGEST_KEY_TEXT = 60;
/** A longer key is told from the others by its hash. */
const LONGEST_ID_BYTES = 128;

interface Entry extends LateKey {
  count: number;
  mostLagMs: number;
  /** Its count, less one for each time that its group has turned a key away. It is dropped at 0. */
  credit: number;
}

interface Group {
  readonly entries: Map<string, Entry>;
  hasOverflowed: boolean;
}

/** A key as a report shows it. */
export function keyText(key: Key): string {
  const text = Array.isArray(key) ? key.join(', ') : String(key);
  // Through a buffer, because a mere slice would keep all of the long text alive.
  return text.length > LONGEST_KEY_TEXT ? `${Buffer.from(text.slice(0, LONGEST_KEY_TEXT))}…` : text;
}

function idOf({ words, starts }: KeyColumn, row: number): string {
  const bytes = Buffer.from(words.buffer, words.byteOffset + starts[row] * 4, (starts[row + 1] - starts[row]) * 4);
  return bytes.length > LONGEST_ID_BYTES ? sha256(bytes).toString('hex') : bytes.toString('latin1');
}

/**
 * Each key group has a table of its own, since one worker sees all of a group's records in input order, whatever the
 * parallelism. A full table keeps its frequent keys, by the method of Misra and Gries.
 */
export class KeyTally {
  readonly #groups: Group[] = Array.from({ length: KEY_GROUPS }, () => ({ entries: new Map(), hasOverflowed: false }));
  /** With as many workers as groups, a key's owner is its group. */
  readonly #router = new Router(KEY_GROUPS);
  readonly #groupsOfRows = new WeakMap<KeyColumn, Uint8Array>();

  constructor(private readonly node: number) {}

  get keys(): LateKey[] {
    return this.#groups.flatMap(({ entries }) => [...entries.values()]);
  }

  /** Whether `keys` has every key that was late. */
  get isWhole(): boolean {
    return this.#groups.every(({ hasOverflowed }) => !hasOverflowed);
  }

  add(column: KeyColumn, row: number, lagMs: number): void {
    const group = this.#groups[this.#groupsOf(column)[row]];
    const { entries } = group;
    const id = idOf(column, row);
    const known = entries.get(id);
    if (known) {
      known.count++;
      known.credit++;
      known.mostLagMs = Math.max(known.mostLagMs, lagMs);
    } else if (entries.size < MOST_KEYS_IN_GROUP) {
      const key = keyText(decodeKey(column.words, column.starts[row], column.starts[row + 1]));
      entries.set(id, { node: this.node, key, count: 1, credit: 1, mostLagMs: lagMs, isExact: !group.hasOverflowed });
    } else {
      group.hasOverflowed = true;
      for (const [other, entry] of entries) if (--entry.credit === 0) entries.delete(other);
    }
  }

  #groupsOf(column: KeyColumn): Uint8Array {
    const known = this.#groupsOfRows.get(column);
    if (known) return known;
    const groups = new Uint8Array(column.starts.length - 1);
    for (const [group, rows] of this.#router.byKey(column, groups.length).entries())
      for (const row of rows) groups[row] = group;
    this.#groupsOfRows.set(column, groups);
    return groups;
  }
}
