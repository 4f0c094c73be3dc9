import { DAY_MS } from '../../time/duration.js';
import { temporal } from '../../time/zone.js';
import type { Grid } from './grid.js';
import type { CalendarAssigner } from './spec.js';

/** 1 January 1970 was a Thursday, and weeks start on Monday. */
const FIRST_MONDAY = -3;
/** Within the range that dates have, with room for a month on either side. */
const LARGEST_TIME_MS = 8.63e15;
const MOST_REMEMBERED_STARTS = 4096;

/** Local days, weeks or months, numbered from those of 1 January 1970. Each is a single slice. */
export class CalendarGrid implements Grid {
  readonly overlaps = false;
  readonly slidesPerWindow = 1;
  readonly offsetMs = 0;
  readonly slidesPerMs = 1 / DAY_MS;
  readonly #starts = new Map<number, number>();
  #recent = { window: 0, startMs: 0, endMs: 0 };

  constructor(private readonly assigner: CalendarAssigner) {}

  firstWindowOf(timeMs: number): number {
    return this.lastWindowOf(timeMs);
  }

  sliceOf(timeMs: number): number {
    return this.lastWindowOf(timeMs);
  }

  lastWindowOf(timeMs: number): number {
    const recent = this.#recent;
    if (timeMs >= recent.startMs && timeMs < recent.endMs) return recent.window;
    if (!(Math.abs(timeMs) < LARGEST_TIME_MS)) return timeMs * Number.POSITIVE_INFINITY;
    // No zone is more than a day from UTC, so the window is that of UTC or a neighbour.
    let window = this.#utcWindowOf(timeMs);
    while (this.startOf(window) > timeMs) window--;
    while (this.endOf(window) <= timeMs) window++;
    this.#recent = { window, startMs: this.startOf(window), endMs: this.endOf(window) };
    return window;
  }

  startOf(window: number): number {
    if (!Number.isFinite(window)) return window;
    let startMs = this.#starts.get(window);
    if (startMs === undefined) {
      const { unit, zone } = this.assigner;
      const distance =
        unit === 'month' ? { months: window } : { days: unit === 'week' ? window * 7 + FIRST_MONDAY : window };
      startMs = new (temporal().PlainDate)(1970, 1, 1).add(distance).toZonedDateTime(zone).epochMilliseconds;
      if (this.#starts.size === MOST_REMEMBERED_STARTS) this.#starts.clear();
      this.#starts.set(window, startMs);
    }
    return startMs;
  }

  endOf(window: number): number {
    return this.startOf(window + 1);
  }

  #utcWindowOf(timeMs: number): number {
    const day = Math.floor(timeMs / DAY_MS);
    if (this.assigner.unit !== 'month')
      return this.assigner.unit === 'week' ? Math.floor((day - FIRST_MONDAY) / 7) : day;
    const date = new Date(timeMs);
    return (date.getUTCFullYear() - 1970) * 12 + date.getUTCMonth();
  }
}
