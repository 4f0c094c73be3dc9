import type { RegularAssigner } from './spec.js';

/** Windows whose bounds do not depend on the data, numbered in the order of time. */
export interface Grid {
  /** Whether a time can be in more than one window. */
  readonly overlaps: boolean;
  /** The fewest windows that cover any time, or 1 if that is 0. */
  readonly slidesPerWindow: number;
  /** Roughly where and how often windows start. Only the speed of a cache depends on these. */
  readonly offsetMs: number;
  readonly slidesPerMs: number;
  /** The first window that ends after `timeMs`. */
  firstWindowOf(timeMs: number): number;
  /** The last window that starts at or before `timeMs`. It is before the first if the time falls between windows. */
  lastWindowOf(timeMs: number): number;
  /** Numbers the slices, in the order of time. All times of a slice have the same windows. */
  sliceOf(timeMs: number): number;
  startOf(window: number): number;
  endOf(window: number): number;
}

export class RegularGrid implements Grid {
  readonly overlaps: boolean;
  readonly slidesPerWindow: number;
  readonly #sizeMs: number;
  readonly #slideMs: number;
  readonly offsetMs: number;
  readonly slidesPerMs: number;
  readonly #endsMeetStarts: boolean;

  constructor({ sizeMs, slideMs, offsetMs }: RegularAssigner) {
    this.overlaps = sizeMs > slideMs;
    this.slidesPerWindow = Math.max(1, Math.floor(sizeMs / slideMs));
    this.#sizeMs = sizeMs;
    this.#slideMs = slideMs;
    this.offsetMs = offsetMs;
    this.slidesPerMs = 1 / slideMs;
    this.#endsMeetStarts = sizeMs % slideMs === 0;
  }

  firstWindowOf(timeMs: number): number {
    return this.lastWindowOf(timeMs - this.#sizeMs) + 1;
  }

  lastWindowOf(timeMs: number): number {
    return Math.floor((timeMs - this.offsetMs) / this.#slideMs);
  }

  sliceOf(timeMs: number): number {
    const lastWindow = this.lastWindowOf(timeMs);
    return this.#endsMeetStarts ? lastWindow : lastWindow + this.firstWindowOf(timeMs);
  }

  startOf(window: number): number {
    return window * this.#slideMs + this.offsetMs;
  }

  endOf(window: number): number {
    return this.startOf(window) + this.#sizeMs;
  }
}
