/*
 * Finds a key's empty windows between two that have records. Whether a window lies between two is known only when the later
 * one fires, so this remembers each key's first and last window, for as long as a gap after that could still be filled.
 */

import { Float64List } from '../../data/lists.js';
import { quoteValue } from '../../data/quote-value.js';
import { lastMsOf } from '../../kernels/window-rules.js';
import { setting } from '../../setting-names.js';
import { END_OF_TIME } from '../../time/marks.js';
import { KeyDeadlines, NO_DEADLINE } from '../key-deadlines.js';
import type { OperatorContext } from '../operator.js';
import { inParts, type SavedGaps, type StateListing } from '../saved-state.js';
import type { Grid } from './grid.js';

/** No day or month of a calendar is this many times as long as another. */
const MOST_LENGTH_RATIO = 1.25;

export class Gaps {
  /** By key id, two numbers: its first and its last window. */
  readonly #windows = new Float64List();
  readonly #deadlines: KeyDeadlines;

  constructor(
    private readonly grid: Grid,
    private readonly mostWindows: number,
    private readonly allowedLatenessMs: number,
    private readonly context: OperatorContext,
  ) {
    const { keys } = context;
    this.#deadlines = new KeyDeadlines(keys, (keyId) => keys.kernels.run.noteForgottenWindow(keyId, END_OF_TIME));
  }

  get size(): number {
    return this.#deadlines.size;
  }

  get nextMs(): number {
    return this.#deadlines.nextMs;
  }

  /** Notes that the key has records in the window with this end, and calls `fill` for each empty one that this encloses. */
  close(keyId: number, endMs: number, fill: (startMs: number, endMs: number) => void): void {
    const { grid } = this;
    const window = this.#windowEndingAt(endMs);
    if (this.#deadlines.msOf(keyId) === NO_DEADLINE) {
      if (this.context.keys.kernels.run.touchesForgottenWindow(keyId, endMs)) this.#warn(keyId);
      this.#remember(keyId, window, window);
      return;
    }
    const first = this.#windows.items[keyId * 2];
    const last = this.#windows.items[keyId * 2 + 1];
    const from = window < first ? window + 1 : last + 1;
    const to = Math.max(window, first);
    const isTooLong = to - from > this.mostWindows;
    if (isTooLong) this.#warn(keyId);
    else for (let empty = from; empty < to; empty++) fill(grid.startOf(empty), grid.endOf(empty));
    // After a gap that is too long the key starts anew, just as if it had been forgotten meanwhile.
    if (window > last) this.#remember(keyId, isTooLong ? window : first, window);
    else if (window < first && !isTooLong) this.#remember(keyId, window, last);
  }

  expire(watermarkMs: number): void {
    this.#deadlines.expire(watermarkMs);
  }

  listState(): Iterable<StateListing> {
    const { keyIds } = this.#deadlines;
    const endsOf = (indexes: Int32Array, which: number): Float64Array =>
      Float64Array.from(indexes, (index) => this.grid.endOf(this.#windows.items[keyIds[index] * 2 + which]));
    return inParts({
      keyIds,
      select: (indexes) => ({ type: 'gaps', firstEndsMs: endsOf(indexes, 0), lastEndsMs: endsOf(indexes, 1) }),
    });
  }

  restore({ firstEndsMs, lastEndsMs }: SavedGaps, keyIds: Int32Array): void {
    for (let entry = 0; entry < keyIds.length; entry++)
      this.#remember(keyIds[entry], this.#windowEndingAt(firstEndsMs[entry]), this.#windowEndingAt(lastEndsMs[entry]));
  }

  #windowEndingAt(endMs: number): number {
    return this.grid.firstWindowOf(lastMsOf(endMs));
  }

  #remember(keyId: number, first: number, last: number): void {
    const windows = this.#windows;
    if (windows.length <= keyId * 2) windows.extend(keyId * 2 + 2 - windows.length);
    windows.items[keyId * 2] = first;
    windows.items[keyId * 2 + 1] = last;
    const endMs = this.grid.endOf(last);
    const longestGapMs = (this.mostWindows + 1) * (this.grid.endOf(last + 1) - endMs) * MOST_LENGTH_RATIO;
    this.#deadlines.extend(keyId, endMs + longestGapMs + this.allowedLatenessMs);
  }

  #warn(keyId: number): void {
    const { label, warn, keys } = this.context;
    warn({
      topic: `gaps in ${label}`,
      text: `"${label}" has left a gap of more than ${this.mostWindows.toLocaleString('en')} empty windows unfilled, for the key ${quoteValue(keys.keyOf(keyId))}. If no time there is wrong, raise ${setting('--max-empty-windows')}.`,
    });
  }
}
