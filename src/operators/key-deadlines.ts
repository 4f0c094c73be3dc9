/*
 * For each key, the time at which what an operator knows of it can be forgotten. A key is retained while it has one.
 * Moving a deadline only changes a number: the key has one place in a queue, and gets another when that comes due.
 */

import { ExpiryQueue } from '../data/expiry-queue.js';
import { Float64List, indexesWhere } from '../data/lists.js';
import type { KeyTable } from './key-table.js';

/** The deadline of a key that has none, which is before every time. */
export const NO_DEADLINE = Number.NEGATIVE_INFINITY;

export class KeyDeadlines {
  /** How many keys have a deadline. */
  size = 0;
  readonly #queue = new ExpiryQueue();
  /** By key id, two numbers: the deadline, and 1 if the id is in the queue. */
  readonly #entries = new Float64List();
  #nowMs = Number.NEGATIVE_INFINITY;

  /** `onExpired` is called while the key still has its deadline. */
  constructor(
    private readonly keys: KeyTable,
    private readonly onExpired: (keyId: number) => void = () => {},
  ) {}

  /** No deadline is earlier than this. */
  get nextMs(): number {
    return this.#queue.nextMs;
  }

  /** The keys that have a deadline. */
  get keyIds(): Int32Array {
    return indexesWhere(this.#entries.length / 2, (keyId) => this.msOf(keyId) !== NO_DEADLINE);
  }

  msOf(keyId: number): number {
    return keyId * 2 < this.#entries.length ? this.#entries.items[keyId * 2] : NO_DEADLINE;
  }

  /** Does nothing if the key has a later deadline already. */
  extend(keyId: number, deadlineMs: number): void {
    while (this.#entries.length <= keyId * 2) {
      this.#entries.push(NO_DEADLINE);
      this.#entries.push(0);
    }
    const entries = this.#entries.items;
    if (entries[keyId * 2] === NO_DEADLINE) {
      this.keys.retain(keyId);
      this.size++;
    }
    if (deadlineMs > entries[keyId * 2]) entries[keyId * 2] = deadlineMs;
    if (entries[keyId * 2 + 1] === 0) this.#queue.push(deadlineMs, keyId);
    entries[keyId * 2 + 1] = 1;
  }

  /** Does nothing if the key has no deadline. */
  delete(keyId: number): void {
    if (this.msOf(keyId) === NO_DEADLINE) return;
    this.#entries.items[keyId * 2] = NO_DEADLINE;
    this.keys.release(keyId);
    this.size--;
  }

  /** Drops the deadlines up to this time, which must not be before that of the last call. */
  expire(nowMs: number): void {
    this.#nowMs = nowMs;
    if (this.#queue.size > 0) this.#queue.expire(nowMs, this.#review);
  }

  readonly #review = (keyId: number): void => {
    const deadlineMs = this.msOf(keyId);
    if (deadlineMs > this.#nowMs) {
      this.#queue.push(deadlineMs, keyId);
      return;
    }
    this.#entries.items[keyId * 2 + 1] = 0;
    if (deadlineMs !== NO_DEADLINE) this.onExpired(keyId);
    this.delete(keyId);
  };
}
