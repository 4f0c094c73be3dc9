/*
 * Sliding windows for an aggregate whose state is large and whose result is not, as a count of distinct values is.
 * Merging the states of slices would copy a whole window's values at every slide. So each key has one tally instead,
 * which a slice enters before its first window fires, and leaves after its last.
 */

import type { QueueListener } from '../../kernels/exports.js';
import type { ObjectLanes } from './object-lanes.js';
import type { Tally } from './reducer.js';

interface TalliedLane {
  /** By accumulator. */
  readonly states: unknown[];
  readonly createTally: () => Tally<unknown>;
  readonly byKey: Map<number, Tally<unknown>>;
}

export class WindowTallies implements QueueListener {
  readonly #lanes: TalliedLane[];

  constructor({ lanes }: ObjectLanes) {
    this.#lanes = lanes.flatMap(({ states, reducer: { createTally } }) =>
      createTally ? [{ states, createTally, byKey: new Map() }] : [],
    );
  }

  get isNeeded(): boolean {
    return this.#lanes.length > 0;
  }

  enter(keyId: number, accumulator: number): void {
    for (const lane of this.#lanes) lane.states[accumulator] = tallyOf(lane, keyId).enter(lane.states[accumulator]);
  }

  leave(keyId: number, accumulator: number, isLast: boolean): void {
    for (const lane of this.#lanes) {
      tallyOf(lane, keyId).leave(lane.states[accumulator]);
      if (isLast) lane.byKey.delete(keyId);
    }
  }

  showWindow(keyId: number, accumulator: number): void {
    for (const lane of this.#lanes) lane.states[accumulator] = tallyOf(lane, keyId).whole;
  }
}

function tallyOf({ byKey, createTally }: TalliedLane, keyId: number): Tally<unknown> {
  let tally = byKey.get(keyId);
  if (!tally) {
    tally = createTally();
    byKey.set(keyId, tally);
  }
  return tally;
}
