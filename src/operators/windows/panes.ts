/* The panes that exist. Each retains its key, and has a timer for when it is to be forgotten. */

import { assert } from '../../errors.js';
import { expiryMsOf, touches } from '../../kernels/window-rules.js';
import type { KeyTable } from '../key-table.js';
import type { TimeDomain, TimeKeeper } from '../timers/time-keeper.js';
import { Pane } from './pane.js';

export class Panes<Contents> {
  /** By key id, and then in the order of their starts. */
  readonly #byKey: (Pane<Contents>[] | undefined)[] = [];
  readonly #byId: (Pane<Contents> | undefined)[] = [];
  readonly #freeIds: number[] = [];

  /** `domain` is the time that the windows end in. A global window has none, and is never forgotten. */
  constructor(
    private readonly keys: KeyTable,
    private readonly keeper: TimeKeeper,
    private readonly domain: TimeDomain | undefined,
    private readonly allowedLatenessMs: number,
  ) {}

  get size(): number {
    return this.#byId.length - this.#freeIds.length;
  }

  get all(): Pane<Contents>[] {
    return this.#byId.filter((pane) => pane !== undefined);
  }

  withId(id: number): Pane<Contents> {
    const pane = this.#byId[id];
    assert(pane, 'a timer goes when its pane does');
    return pane;
  }

  /** Timers of the same time run in the order of their keys, and then of their windows. */
  compare(leftId: number, rightId: number): number {
    const left = this.withId(leftId);
    const right = this.withId(rightId);
    return this.keys.compare(left.keyId, right.keyId) || left.start - right.start;
  }

  /** The key's sessions that a session with these bounds merges with, in order. */
  touching(keyId: number, startMs: number, endMs: number): Pane<Contents>[] {
    const own = this.#ofKey(keyId) ?? [];
    const next = indexFrom(own, startMs);
    const from = next > 0 && touches(own[next - 1].start, own[next - 1].end, startMs, endMs) ? next - 1 : next;
    let to = next;
    while (to < own.length && touches(own[to].start, own[to].end, startMs, endMs)) to++;
    return own.slice(from, to);
  }

  /** Makes the pane if it is not there. */
  at(keyId: number, startMs: number, endMs: number): Pane<Contents> {
    const own = this.#ofKey(keyId);
    const index = own ? indexFrom(own, startMs) : 0;
    if (own && index < own.length && own[index].start === startMs) return own[index];
    const expiryMs = expiryMsOf(endMs, this.domain === 'event' ? this.allowedLatenessMs : 0);
    const pane = new Pane<Contents>(
      this.#freeIds.pop() ?? this.#byId.length,
      keyId,
      startMs,
      endMs,
      expiryMs,
      this.keeper,
    );
    this.#byId[pane.id] = pane;
    if (!own) this.#byKey[keyId] = [pane];
    else if (index === own.length) own.push(pane);
    else own.splice(index, 0, pane);
    this.keys.retain(keyId);
    if (this.domain) pane.setTimer(expiryMs, this.domain);
    return pane;
  }

  /** Its timers go with it. Its contents are left to the caller. */
  remove({ id, keyId, start }: Pane<Contents>): void {
    const own = this.#ofKey(keyId) ?? [];
    const index = indexFrom(own, start);
    if (own.length === 1) this.#byKey[keyId] = undefined;
    else if (index === 0) own.shift();
    else own.splice(index, 1);
    // The timers go first, since the queue compares those that are left by their panes.
    this.keeper.event.deleteAll(id);
    this.keeper.processing.deleteAll(id);
    this.#byId[id] = undefined;
    this.#freeIds.push(id);
    this.keys.release(keyId);
  }

  #ofKey(keyId: number): Pane<Contents>[] | undefined {
    // An array with wide gaps would turn into a dictionary.
    while (this.#byKey.length <= keyId) this.#byKey.push(undefined);
    return this.#byKey[keyId];
  }
}

/** The index of the first pane that starts at `startMs` or later. */
function indexFrom(panes: readonly { readonly start: number }[], startMs: number): number {
  let low = 0;
  for (let high = panes.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (panes[middle].start < startMs) low = middle + 1;
    else high = middle;
  }
  return low;
}
