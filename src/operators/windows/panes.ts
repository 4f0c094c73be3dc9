/* The panes that exist. Each retains its key, and has a timer for when it is to be forgotten. */

import { assert } from '../../errors.js';
import type { TimeTreeKernels } from '../../kernels/exports.js';
import { expiryMsOf, touches } from '../../kernels/window-rules.js';
import type { KeyTable } from '../key-table.js';
import type { TimeDomain } from '../timers/time-domain.js';
import type { TimeKeeper } from '../timers/time-keeper.js';
import { Pane } from './pane.js';

export class Panes<Contents> {
  size = 0;
  /** A tree for each key id, with a node at the start of each pane. A pane's id is the number of its node. */
  readonly #trees: TimeTreeKernels;
  /** The first place, that of NO_NODE, stays empty. */
  readonly #byId: (Pane<Contents> | undefined)[] = [undefined];

  /** `domain` is the time that the windows end in. A global window has none, and is never forgotten. */
  constructor(
    private readonly keys: KeyTable,
    private readonly keeper: TimeKeeper,
    private readonly domain: TimeDomain | undefined,
    private readonly allowedLatenessMs: number,
  ) {
    this.#trees = keys.kernels.run;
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
    const trees = this.#trees;
    const before = this.#byId[trees.lastNodeUpTo(keyId, startMs)];
    const panes = before && touches(before.start, before.end, startMs, endMs) ? [before] : [];
    let next = this.#byId[before ? trees.nextNode(before.id) : trees.firstNodeAfter(keyId, startMs)];
    for (; next && touches(next.start, next.end, startMs, endMs); next = this.#byId[trees.nextNode(next.id)])
      panes.push(next);
    return panes;
  }

  /** When a window with this end is to be forgotten. */
  expiryMsOf(endMs: number): number {
    return expiryMsOf(endMs, this.domain === 'event' ? this.allowedLatenessMs : 0);
  }

  /** Makes the pane if it is not there. */
  at(keyId: number, startMs: number, endMs: number, expiryMs = this.expiryMsOf(endMs)): Pane<Contents> {
    const known = this.#byId[this.#trees.lastNodeUpTo(keyId, startMs)];
    if (known?.start === startMs) return known;
    const id = this.#trees.addNode(keyId, startMs, 0);
    const pane = new Pane<Contents>(id, keyId, startMs, endMs, expiryMs, this.keeper);
    this.#byId[id] = pane;
    this.size++;
    this.keys.retain(keyId);
    if (this.domain) pane.setTimer(expiryMs, this.domain);
    return pane;
  }

  /** Its timers go with it. Its contents are left to the caller. */
  remove({ id, keyId }: Pane<Contents>): void {
    // The timers go first, since the queue compares those that are left by their panes.
    this.keeper.event.deleteAll(id);
    this.keeper.processing.deleteAll(id);
    this.#trees.removeNode(keyId, id);
    this.#byId[id] = undefined;
    this.size--;
    this.keys.release(keyId);
  }

  /**
   * A pane without records, state or timers is like one that was never made. That happens only to a global window, such
   * as a count window that has fired, which has no timer to forget it and would otherwise keep its key for ever.
   */
  removeIfEmpty(pane: Pane<Contents>): void {
    if (pane.contents !== undefined || pane.state !== undefined) return;
    if (!this.keeper.event.has(pane.id) && !this.keeper.processing.has(pane.id)) this.remove(pane);
  }
}
