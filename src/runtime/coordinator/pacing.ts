/*
 * How long input that does not fill an epoch may wait for more. An epoch that calls every worker costs something for
 * each, so the longest waits grow with their number, and the cost of a second's epochs does not.
 *
 * These waits are in real time, whatever the run's clock is, since they never change an answer.
 */

/** Input waits for the epoch before it, because only then can its own leave workers asleep. A slow one is not waited for. */
const PATIENCE_MS_PER_WORKER = 1;
/** Input that can put nothing out waits until the statistics would grow stale. */
const LULL_MS_PER_WORKER = 10;
const LONGEST_LULL_MS = 250;

export class Pacing {
  readonly patienceMs: number;
  readonly lullMs: number;
  #lastCutMs = Number.NEGATIVE_INFINITY;
  #timer: { readonly waitMs: number; readonly timeout: NodeJS.Timeout } | undefined;

  constructor(
    parallelism: number,
    private readonly wake: () => void,
  ) {
    this.patienceMs = PATIENCE_MS_PER_WORKER * parallelism;
    this.lullMs = Math.min(LONGEST_LULL_MS, LULL_MS_PER_WORKER * parallelism);
  }

  /** Whether it will wake the coordinator at the end of a lull. */
  get isInLull(): boolean {
    return this.#timer?.waitMs === this.lullMs;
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
