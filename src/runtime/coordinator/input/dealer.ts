/*
 * Decides which workers get the written records of one source. A batch goes to as few as will be done with it soon, since
 * the host's thread has to split it, and each worker that gets any has to wake up, and to pass rows and marks on.
 */

import type { Batch } from '../../../data/batch.js';
import type { Plan } from '../../../plan/plan.js';
import { type Dealing, homeOf, nodesOfKind } from '../../../plan/topology.js';
import { Router } from '../../routing.js';

/** A worker's share of a batch may take this long, by what records have cost of late. */
const LONGEST_SHARE_MS = 4;
/** The cost of a function can change at any time, so no share is larger than this before all workers have one. */
const MOST_SHARED_RECORDS = 512;
/** So few records go straight to the owners of their keys, which spares a worker in between. */
const MOST_ROUTED_RECORDS = 2;

/** How busy the workers are. */
export interface Load {
  /** What a written record has lately taken, from its arrival to the first edge. Infinity if that is not known. */
  readonly recordMs: number;
  /** Whether no epoch is in flight. */
  readonly isIdle: boolean;
}

export class Dealer {
  readonly router: Router;
  /** The calls of a mapAsync are limited by worker, and their time is no part of a record's cost. */
  readonly #spreadsAll: boolean;
  /** The first of the workers that got the last batch. */
  #first = 0;

  constructor(
    plan: Plan,
    private readonly source: number,
    private readonly dealing: Dealing,
    private readonly parallelism: number,
  ) {
    this.#spreadsAll = nodesOfKind(plan, 'mapAsync').length > 0;
    this.router = new Router(parallelism);
  }

  /** The rows for each worker. */
  deal({ ordinals: { count }, keys }: Batch, split: number, { recordMs, isIdle }: Load): Int32Array[] {
    const { router, dealing, parallelism } = this;
    if (dealing.type === 'split') return router.allTo(homeOf(this.source, split, parallelism), count);
    if (dealing.type === 'turn') return router.inTurn(count);
    const isKeyed = dealing.type === 'key';
    if (isKeyed && count <= MOST_ROUTED_RECORDS) return router.byKey(keys[dealing.key.index], count);
    // No function comes before a key that the host has picked.
    const fewestCount = isKeyed ? 1 : count / MOST_SHARED_RECORDS;
    const wantedCount = Math.ceil(Math.max(fewestCount, (count * recordMs) / LONGEST_SHARE_MS));
    const workerCount = Math.min(parallelism, count, this.#spreadsAll ? count : wantedCount);
    // The same worker each time has the job's code at hand, but a busy one should not get more.
    if (!isIdle) this.#first = (this.#first + workerCount) % parallelism;
    return router.inRuns(count, this.#first, workerCount);
  }
}
