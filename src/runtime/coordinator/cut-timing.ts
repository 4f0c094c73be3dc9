/*
 * Decides when input that does not fill a batch is worth an epoch. Its waits are in real time, whatever the run's clock
 * is, since they never change an answer.
 */

import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { hasFunctions, type Plan } from '../../plan/plan.js';
import type { ByteFeed } from './input/byte-feed.js';
import type { Lull } from './input/lull.js';
import type { PushFeed } from './input/push-feed.js';
import type { PushedSplit } from './input/pushed-split.js';

/**
 * An epoch can leave workers asleep only if no other is in flight. So input waits this long for the running one to end.
 * The wait grows with the number of workers, as does the cost of an epoch that wakes them all.
 */
const PATIENCE_MS_PER_WORKER = 1;
/** How long records wait that cannot bring a result about (./input/lull.ts). Any longer, and the stats would be stale. */
const LULL_MS = 200;

/** What calls for the next epoch, apart from scanned chunks. */
export interface Backlog {
  /** Whether written records or signals wait. */
  readonly hasUnsent: boolean;
  readonly isClockDue: boolean;
  /** Whether no epoch is in flight. */
  readonly isIdle: boolean;
}

export class CutTiming {
  /** What a written record has lately taken on a worker. */
  recordMs = Number.POSITIVE_INFINITY;
  readonly #patienceMs: number;
  readonly #hasFunctions: boolean;
  #lastCutMs = Number.NEGATIVE_INFINITY;
  #timer: { readonly waitMs: number; readonly timeout: NodeJS.Timeout } | undefined;

  /** `wake` has the coordinator step soon. */
  constructor(
    plan: Plan,
    parallelism: number,
    private readonly bytes: ByteFeed,
    private readonly pushes: PushFeed,
    private readonly lull: Lull,
    private readonly wake: () => void,
  ) {
    this.#patienceMs = PATIENCE_MS_PER_WORKER * parallelism;
    this.#hasFunctions = hasFunctions(plan);
  }

  /** Whether it will wake the coordinator at the end of a lull. */
  get isInLull(): boolean {
    return this.#timer?.waitMs === LULL_MS;
  }

  /** How long the input that is waiting now may wait in all. */
  get longestWaitMs(): number {
    return this.isInLull ? LULL_MS : this.#patienceMs;
  }

  /** Adds a written record to those that wait. Returns whether a batch is now full. */
  add(split: PushedSplit, record: unknown, timeMs: number): boolean {
    return this.lull.isBroken ? this.pushes.add(split, record, timeMs) : this.#addInLull(split, record, timeMs);
  }

  /** Whether to cut an epoch now. If it is only too early, the coordinator is woken when it is time. */
  isDue({ hasUnsent, isClockDue, isIdle }: Backlog): boolean {
    const { bytes, lull } = this;
    const { hasScanned } = bytes;
    const isUrgent = hasScanned || isClockDue;
    if (!(isUrgent || hasUnsent)) return false;
    if (isIdle) return isUrgent || !lull.holds || this.#hasWaited(LULL_MS);
    if (hasScanned && !bytes.isTrickling) return true;
    // Without functions a small epoch is over so soon that waiting for it costs a record less than queueing would.
    return (isUrgent || (this.#hasFunctions && lull.isBroken)) && this.#hasWaited(this.#patienceMs);
  }

  /** A signal may bring a result about. */
  noteSignal(): void {
    this.lull.isBroken = true;
  }

  noteCut(): void {
    this.lull.clear();
    this.close();
    this.#lastCutMs = performance.now();
  }

  close(): void {
    clearTimeout(this.#timer?.timeout);
    this.#timer = undefined;
  }

  /** A record that only adds to a lull need not even wake the coordinator. Once the lull is broken, it is awake already. */
  #addInLull(split: PushedSplit, record: unknown, timeMs: number): boolean {
    const { lull } = this;
    const countBefore = split.pendingCount;
    try {
      return this.pushes.add(split, record, timeMs);
    } finally {
      if (split.pendingCount > countBefore) lull.note(split, record, timeMs, this.recordMs);
      else lull.isBroken = true;
      if (!(this.isInLull && lull.holds)) this.wake();
    }
  }

  /** Whether this long has passed since the last epoch was cut. If not, it wakes the coordinator when it has. */
  #hasWaited(waitMs: number): boolean {
    if (this.#timer?.waitMs === waitMs) return false;
    this.close();
    const leftMs = this.#lastCutMs + waitMs - performance.now();
    if (leftMs <= 0) return true;
    const onTime = (): void => {
      this.#timer = undefined;
      this.#lastCutMs = Math.min(this.#lastCutMs, performance.now() - waitMs - 1);
      this.wake();
    };
    this.#timer = { waitMs, timeout: setTimeout(onTime, Math.ceil(leftMs)) };
    return false;
  }
}
