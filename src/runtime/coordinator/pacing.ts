/*
 * How long input that does not fill an epoch may wait for more. These waits are in real time, whatever the run's clock
 * is, since they never change an answer.
 */

/**
 * An epoch can leave workers asleep only if no other is in flight. So input waits this long for the running one to end.
 * The wait grows with the number of workers, as does the cost of an epoch that wakes them all.
 */
const PATIENCE_MS_PER_WORKER = 1;
/** How long records wait that cannot bring a result about (./input/lull.ts). Any longer, and the stats would be stale. */
export const LULL_MS = 200;

export class Pacing {
  readonly patienceMs: number;
  #lastCutMs = Number.NEGATIVE_INFINITY;
  #timer: { readonly waitMs: number; readonly timeout: NodeJS.Timeout } | undefined;

  constructor(
    parallelism: number,
    private readonly wake: () => void,
  ) {
    this.patienceMs = PATIENCE_MS_PER_WORKER * parallelism;
  }

  /** Whether it will wake the coordinator at the end of a lull. */
  get isInLull(): boolean {
    return this.#timer?.waitMs === LULL_MS;
  }

  /** Whether this long has passed since the last epoch was cut. If not, it wakes the coordinator when it has. */
  hasWaited(waitMs: number): boolean {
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

  noteCut(): void {
    this.close();
    this.#lastCutMs = performance.now();
  }

  close(): void {
    clearTimeout(this.#timer?.timeout);
    this.#timer = undefined;
  }
}
